"""Calls LLVM, through llvmlite: no other module does.

Run as a program, this reads LLVM text on standard input and writes object code on standard output.
"""

import ctypes
import sys

import llvmlite
from llvmlite import binding

binding.initialize_native_target()
binding.initialize_native_asmprinter()


def _processor() -> dict[str, str]:
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell them on every system
        features = ""
    return {"cpu": binding.get_host_cpu_name(), "features": features}


def target() -> str:
    """Describe the compiler and the processor, on both of which object code depends."""
    versions = llvmlite.__version__, binding.llvm_version_info
    return f"{versions} {binding.get_process_triple()} {_processor()}"


def _machine() -> binding.TargetMachine:
    kind = binding.Target.from_triple(binding.get_process_triple())
    return kind.create_target_machine(**_processor(), opt=2, jit=True)


def _object_code(text: str) -> bytes:
    machine, module = _machine(), binding.parse_assembly(text)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    options = binding.create_pipeline_tuning_options(speed_level=2)
    options.loop_vectorization = options.slp_vectorization = options.loop_unrolling = False
    passes = binding.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
    return bytes(machine.emit_object(module))


def check_executable_memory() -> None:
    """Raise `OSError` where the system forbids new machine code, as calling it would crash."""
    binding.check_jit_execution()


class MachineCode:
    """A compiled function, loaded into this process. It holds no interpreter lock while it runs."""

    def __init__(self, code: bytes, name: str) -> None:
        self._engine = binding.create_mcjit_compiler(binding.parse_assembly(""), _machine())
        self._engine.add_object_file(binding.ObjectFileRef.from_data(code))
        self._engine.finalize_object()
        signature = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p)
        self._function = signature(self._engine.get_function_address(name))

    def __call__(self, address: int) -> bool:
        """Run it on the `Memory` at this address. The answer is False if it halted."""
        return bool(self._function(address))


if __name__ == "__main__":
    sys.stdout.buffer.write(_object_code(sys.stdin.buffer.read().decode()))
