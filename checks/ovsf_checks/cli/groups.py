"""Lets a command take a group of options as one object.

Typer makes an option of each parameter of a function, so commands that share options would each
have to list them and pass them on. Here a group is a dataclass whose fields are written as Typer's
parameters are, and a command names just the group:

    @dataclass(frozen=True)
    class PoolOptions(OptionGroup):
        sizes: Annotated[str | None, typer.Option(help="The sizes that are served.")] = None

    @grouped
    def adapter(language: str, pool: PoolOptions) -> None: ...

A group may hold other groups. A field that is neither an option nor a group keeps its default.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Annotated, Any, get_origin


class OptionGroup:
    """The base of the dataclasses that hold options."""


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer should see it, with a parameter for each option of its groups."""
    options = list(_options(command))

    @wraps(command, assigned=("__module__", "__name__", "__doc__"))
    def with_groups(**values: object) -> None:
        command(**_arguments(command, values))

    vars(with_groups)["__signature__"] = Signature(options)
    with_groups.__annotations__ = {option.name: option.annotation for option in options}
    return with_groups


def _is_group(parameter: Parameter) -> bool:
    return isinstance(parameter.annotation, type) and issubclass(parameter.annotation, OptionGroup)


def _is_option(parameter: Parameter) -> bool:
    return get_origin(parameter.annotation) is Annotated


def _options(owner: Callable[..., object]) -> Iterator[Parameter]:
    """The options of a command or a group, with those of each group in the place of the group."""
    for parameter in signature(owner).parameters.values():
        if _is_group(parameter):
            yield from _options(parameter.annotation)
        elif _is_option(parameter):
            yield parameter.replace(kind=Parameter.KEYWORD_ONLY)


def _arguments(owner: Callable[..., object], values: Mapping[str, object]) -> dict[str, Any]:
    """What to call a command or a group with, given the value of every option."""
    arguments = {}
    for name, parameter in signature(owner).parameters.items():
        if _is_group(parameter):
            arguments[name] = parameter.annotation(**_arguments(parameter.annotation, values))
        elif _is_option(parameter):
            arguments[name] = values[name]
    return arguments
