"""Gives every command's options two more sources: `TVGEO_*` variables, and then a TOML file.

Messages name a setting and where it was made, but never quote a variable or the file, which may hold secrets.
"""

import difflib
import os
import re
import sys
import tomllib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import permutations
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup, TyperOption

from tvgeo_schemas.errors import InputError

_PREFIX = "TVGEO_"
_KAFKA_PREFIX = "TVGEO_KAFKA_"
# These options are lists of NAME=VALUE, so their sources add up where others' replace each other.
_ASSIGNMENTS = ("column", "kafka", "set", "topic")
# Where a command takes one source of data or another, a flag sets aside standing settings of the other.
_ALTERNATIVES = [(["state"], ["brokers"]), (["state"], ["edges", "homes"]), (["server"], ["url"])]
# The numbers that `--set` can give, although they have an option of their own.
_OWN_OPTIONS = {"gamma_km": ("gamma",), "steps": ("steps",)}
# Kubernetes describes a Service named tvgeo or tvgeo-kafka to every pod in variables such as these.
_SERVICE_LINK = re.compile(r"\w+_(SERVICE_HOST|SERVICE_PORT\w*|PORT_\d+_\w+)=|\w+_PORT=(tcp|udp|sctp)://")

_Command = TyperCommand | TyperGroup


@dataclass(frozen=True)
class _Setting:
    key: str
    value: str | list[str]
    origin: str


def configure(app: typer.Typer) -> None:
    """Make every command read variables and the file too. Call it once they are all registered."""
    for command in app.registered_commands:
        command.cls = _ConfiguredCommand
    for group in app.registered_groups:
        if group.typer_instance:
            configure(group.typer_instance)


class _ConfiguredCommand(TyperCommand):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.params.append(_config_option())

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        flags, _, _ = self.make_parser(ctx).parse_args(list(args))
        # Help would show the settings as defaults, secrets and all.
        settings = [] if "help" in flags else _settings(ctx, flags.get("config"))
        options = _options(self)
        wanted = options.keys() - set(_set_aside(options, flags))
        if _has_token_of_another_server(settings, wanted, flags):
            wanted.discard("mastodon_token")
        settings = [setting for setting in settings if setting.key in wanted]
        assignments = [
            f"--{setting.key}={assignment}"
            for setting in settings
            if setting.key in _ASSIGNMENTS
            for assignment in _as_list(setting.value)
        ]
        chosen = {options[each.key].name: each for each in settings if each.key not in _ASSIGNMENTS}
        ctx.default_map = {name: _value_for(options[each.key], each) for name, each in chosen.items()}
        try:
            return super().parse_args(ctx, [*assignments, *args])
        except typer.BadParameter as error:
            if error.param and error.param.name in chosen.keys() - flags.keys():
                raise InputError(f"{chosen[error.param.name].origin}: {error.message}") from None
            raise


def _set_aside(options: Mapping[str, TyperOption], flags: Mapping[str, Any]) -> Iterator[str]:
    """The settings to ignore in variables and the file, because they would conflict with a given flag."""
    optional = {key for key, option in options.items() if not option.required and option.default is None}
    for sides in _ALTERNATIVES:
        for chosen, other in permutations(sides):
            if optional >= {*chosen, *other} and any(options[key].name in flags for key in chosen):
                yield from other
    for assignment in flags.get(options["set"].name or "", ()) if "set" in options else ():
        yield from _OWN_OPTIONS.get(assignment.partition("=")[0], ())


def _has_token_of_another_server(
    settings: list[_Setting], wanted: Collection[str], flags: Mapping[str, Any]
) -> bool:
    """A token is for the server that is named beside it, in the file or among the variables."""
    if not (tokens := [each for each in settings if each.key == "mastodon_token"]):
        return False
    is_variable = tokens[-1].origin.startswith(_PREFIX)
    beside = {each.key: each.value for each in settings if each.origin.startswith(_PREFIX) == is_variable}
    used = {each.key: each.value for each in settings if each.key in wanted} | dict(flags)
    own = [beside[key] for key in ("url", "server") if key in beside]
    return "server" in beside and (used.get("url") or used.get("server")) not in own


def _config_option() -> Any:
    """The `--config` option, from a dummy command, as Typer builds options only from signatures."""
    meaning = "A TOML file of settings. Flags win over TVGEO_* variables, which win over the file."
    option = typer.Option("--config", metavar="FILE", help=meaning, expose_value=False)
    holder = typer.Typer(add_completion=False)

    @holder.command()
    def command(config: Annotated[Path | None, option] = None) -> None: ...

    return typer.main.get_command(holder).params[0]


def _settings(ctx: Any, config: str | None) -> list[_Setting]:
    """Every setting that may bear on the command being run, weakest first."""
    root = ctx.find_root().command
    sections: list[str] = []
    while ctx.parent:
        sections.insert(0, ctx.info_name)
        ctx = ctx.parent
    path = config or os.environ.get(f"{_PREFIX}CONFIG")
    from_file = _from_table(_read(path), root, sections, f"{path}: ") if path else ()
    return [*from_file, *_from_variables(os.environ, _keys(root))]


def _read(path: str) -> dict[str, Any]:
    try:
        return tomllib.loads(Path(path).read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: cannot read the settings: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: the settings are not UTF-8 text; save them as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: this is not TOML: {error}; is some text not in quotes?") from None


def _from_table(table: dict[str, Any], command: _Command, sections: list[str], where: str) -> list[_Setting]:
    """Check the whole table. Return its own settings, and then those in the `sections` nested within it."""
    subcommands, keys = _subcommands(command), _keys(command) - {"config"}
    general, specific = [], []
    for name, value in table.items():
        key = name.replace("-", "_")
        if name in subcommands and isinstance(value, dict):
            found = _from_table(value, subcommands[name], sections[1:], f"{where}{name}.")
            specific += found if sections[:1] == [name] else []
        elif key in keys:
            general.append(_Setting(key, _as_typed(key, value, where + name), where + name))
        else:
            raise InputError(f"{where}{name} is not a setting; {_advice(key, [*keys, *subcommands])}")
    return general + specific


def _as_typed(key: str, value: object, origin: str) -> str | list[str]:
    """Spell a TOML value as it would be typed after a flag, so that the same parser judges both."""
    match value:
        case dict() if key in _ASSIGNMENTS:
            return list(_flattened(value))
        case dict():
            raise InputError(f"{origin} takes a value, not a table")
        case list():
            return [_text(each) for each in value]
    return _text(value)


def _flattened(table: dict[str, Any], prefix: str = "") -> Iterator[str]:
    """A table as NAME=VALUE entries with dotted names, as TOML reads `sasl.username` as a nested table."""
    for name, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}={_text(value)}"


def _text(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _from_variables(variables: Mapping[str, str], keys: Collection[str]) -> Iterator[_Setting]:
    """The settings in `TVGEO_*` variables. An unknown one only warns, since others share the environment."""
    for name, value in sorted(variables.items()):
        if not name.startswith(_PREFIX) or not value or _SERVICE_LINK.match(f"{name}={value}"):
            continue
        key = name.removeprefix(_PREFIX).lower()
        if key in keys:
            yield _Setting(key, value, name)
        elif name.startswith(_KAFKA_PREFIX):
            words = name.removeprefix(_KAFKA_PREFIX).lower()
            yield _Setting("kafka", [f"{words.replace('_', '.').replace('..', '_')}={value}"], name)
        else:
            advice = _advice(name, [_PREFIX + each.upper() for each in keys], cutoff=0.8)
            print(f"tvgeo: ignoring {name}, which is not a setting; {advice}", file=sys.stderr)


def _value_for(option: TyperOption, setting: _Setting) -> str | list[str]:
    if option.multiple:
        return _as_list(setting.value)
    if isinstance(setting.value, list):
        raise InputError(f"{setting.origin} takes one value, not a list")
    return setting.value


def _as_list(value: str | list[str]) -> list[str]:
    return value.split() if isinstance(value, str) else value


def _advice(name: str, known: list[str], cutoff: float = 0.6) -> str:
    near = difflib.get_close_matches(name, known, n=1, cutoff=cutoff)
    return f"did you mean {near[0]}?" if near else "settings are named after the options in --help"


def _options(command: _Command) -> dict[str, TyperOption]:
    """A command's options by key: `--memory-mb` is `memory_mb`."""
    options = (each for each in command.params if isinstance(each, TyperOption))
    return {max(each.opts, key=len).lstrip("-").replace("-", "_"): each for each in options}


def _subcommands(command: _Command) -> Mapping[str, Any]:
    return command.commands if isinstance(command, TyperGroup) else {}


def _keys(command: _Command) -> set[str]:
    """The keys that some command at or below this one takes."""
    if isinstance(command, TyperGroup):
        return set().union(*map(_keys, _subcommands(command).values()))
    return set(_options(command))
