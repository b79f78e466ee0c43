"""How an option is declared, and how options that belong together reach a command as one argument.

Such a group is a dataclass whose fields are options. Typer knows only plain parameters, so `spelled_out`
shows it the fields in the group's place.
"""

from collections.abc import Callable
from dataclasses import is_dataclass
from inspect import Parameter, Signature, signature
from typing import Annotated, Any, get_args, get_origin

import typer


def option(usage: str, meaning: str, panel: str | None = None, **more: Any) -> Any:
    """An option with a `usage` as in the help, such as "-o --output FILE". The rest is as for Typer."""
    flags = [word for word in usage.split() if word.startswith("-")]
    metavar = next((word for word in usage.split() if word not in flags), None)
    return typer.Option(*flags, metavar=metavar, help=meaning, rich_help_panel=panel, **more)


def without(*fields: str) -> tuple[str, ...]:
    """In `Annotated[Group, without("name")]`, the fields that are not offered and so keep their defaults."""
    return fields


def spelled_out(command: Callable[..., None]) -> Callable[..., None]:
    """The same command, with a parameter for each option of its groups."""
    offered: list[Parameter] = []
    groups: dict[str, tuple[Any, list[str]]] = {}
    for name, parameter in signature(command).parameters.items():
        hint = parameter.annotation
        kind, left_out = get_args(hint) if get_origin(hint) is Annotated else (hint, ())
        if isinstance(kind, type) and is_dataclass(kind):
            fields = [each for each in signature(kind).parameters.values() if each.name not in left_out]
            groups[name] = kind, [each.name for each in fields]
            offered += fields
        else:
            offered.append(parameter)

    def run(**values: Any) -> None:
        for name, (kind, names) in groups.items():
            values[name] = kind(**{each: values.pop(each) for each in names})
        command(**values)

    run.__name__, run.__doc__ = command.__name__, command.__doc__
    run.__signature__ = Signature([each.replace(kind=each.KEYWORD_ONLY) for each in offered])  # type: ignore[attr-defined]
    return run
