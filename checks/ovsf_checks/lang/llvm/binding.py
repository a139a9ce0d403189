"""All use of llvmlite. As a program, this turns the LLVM text on its input into object code."""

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
    """All that the object code depends on, beside the text and this file."""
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


class Loaded:
    """A function of an address. It holds no interpreter lock while it runs."""

    def __init__(self, code: bytes, name: str) -> None:
        self._engine = binding.create_mcjit_compiler(binding.parse_assembly(""), _machine())
        self._engine.add_object_file(binding.ObjectFileRef.from_data(code))
        self._engine.finalize_object()
        signature = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p)
        self._function = signature(self._engine.get_function_address(name))

    def __call__(self, address: int) -> bool:
        return bool(self._function(address))


if __name__ == "__main__":
    sys.stdout.buffer.write(_object_code(sys.stdin.buffer.read().decode()))
