"""Describes what programs can use of the installed release: its names, signatures and flags.

Run it with a release's Python, and keep the output as that release's `surface.json`.
"""

import ast
import inspect
import json
import pkgutil
import re
import subprocess
import sys
from importlib import import_module

WHOLE_PACKAGES = "ovsf_model", "ovsf_specs"
SINGLE_MODULES = "ovsf_checks", "ovsf_checks.api", "ovsf_checks.hypothesis"


def public_modules():
    yield from SINGLE_MODULES
    for package in WHOLE_PACKAGES:
        yield package
        for module in pkgutil.walk_packages(import_module(package).__path__, f"{package}."):
            yield module.name


def public_names(module):
    """The names in the module's `__all__`, or else those that it defines itself."""
    if hasattr(module, "__all__"):
        return module.__all__
    names = []
    for statement in ast.parse(inspect.getsource(module)).body:
        match statement:
            case ast.FunctionDef(name) | ast.ClassDef(name) | ast.AnnAssign(ast.Name(name)):
                names.append(name)
            case ast.Assign([target]):
                names += [node.id for node in ast.walk(target) if isinstance(node, ast.Name)]
    return [name for name in names if not name.startswith("_")]


def is_ours(value):
    return str(getattr(value, "__module__", "")).startswith("ovsf_")


def parameters(value):
    """Each parameter as [name, kind] and its default, if any. None if it is not ours to call."""
    if not (is_ours(value) and callable(value)):
        return None
    try:
        signature = inspect.signature(value)
    except ValueError:  # an exception class
        return None
    described = []
    for name, parameter in signature.parameters.items():
        default = parameter.default
        entry = [name, parameter.kind.name]
        if default is not parameter.empty:
            is_plain = type(default) in (type(None), bool, int, float, str)
            entry.append(repr(default) if is_plain else "...")
        described.append(entry)
    return described


def members(owner):
    """The public attributes that a class has from the project's own classes."""
    classes = filter(is_ours, owner.__mro__)
    return sorted({name for one in classes for name in vars(one) if not name.startswith("_")})


def python_names():
    """The parameters of each name, by `module:name` or `module:Class.member`."""
    found = {}
    for module in map(import_module, public_modules()):
        for name in public_names(module):
            value = getattr(module, name)
            is_enum = hasattr(value, "__members__")
            found[f"{module.__name__}:{name}"] = None if is_enum else parameters(value)
            for member in members(value) if inspect.isclass(value) else ():
                found[f"{module.__name__}:{name}.{member}"] = parameters(getattr(value, member))
    return found


def _help(*command):
    words = [sys.executable, "-m", "ovsf_checks", *command, "--help"]
    return subprocess.check_output(words, text=True)


def flags():
    """For each command, its flags, each with the placeholder for its value or with None."""
    commands = re.findall(r"^  ([a-z-]+) ", _help().partition("Commands:")[2], re.M)
    option = re.compile(r"^  (--[a-z0-9-]+)(?: ([A-Z<]\S*))?", re.M)
    return {
        command: {flag: value or None for flag, value in option.findall(_help(command))}
        for command in commands
    }


def _one_per_line(entries):
    lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    return "{\n" + ",\n".join(lines) + "\n}"


if __name__ == "__main__":
    print(f'{{"names": {_one_per_line(python_names())}, "flags": {_one_per_line(flags())}}}')
