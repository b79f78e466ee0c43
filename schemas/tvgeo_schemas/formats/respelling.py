"""Undoes what client libraries do to a network's JSON: other spellings of keys, and values boxed in lists."""

import re
from collections.abc import Callable, Collection

import msgspec

_INNER_CAPITAL = re.compile(r"(?<=[a-z])[A-Z]")
_UNDERSCORED = re.compile(r"(?<=[a-z])_([a-z])")


def snake_case(key: str) -> str:
    return _INNER_CAPITAL.sub(r"_\g<0>", key).lower()


def camel_case(key: str) -> str:
    """Bluesky's Python SDK also writes `py_type` for `$type`."""
    return "$type" if key == "py_type" else _UNDERSCORED.sub(lambda letter: letter[1].upper(), key)


def respelled(record: bytes, spell: Callable[[str], str], lists: Collection[str] | None = None) -> bytes:
    """A record with its keys spelled anew. Given `lists`, only those keys keep a list of one or none."""

    def anew(value: object, key: str) -> object:
        match value:
            case [] | [_] if lists is not None and key not in lists:
                return anew(value[0], key) if value else None
            case list():
                return [anew(each, "") for each in value]
            case dict():
                return {spell(name): anew(each, spell(name)) for name, each in value.items()} or None
        return value

    return msgspec.json.encode(anew(msgspec.json.decode(record), ""))
