"""Parses a nested value that was written into text, as JSON or as Python or R prints it. Nothing is run."""

import ast
import re
import warnings

import msgspec

from tvgeo_schemas import limits

MAY_BE_NESTED = r"^([{\[]|[A-Za-z]+\()"
"""How every text starts that spells a list or an object."""
_START = re.compile(r"""\s*(\{\s*["'}]|\[|[A-Za-z]+\((\w+ ?=|\[)|list\()""")
_OPAQUE = re.compile(r"(?<=[=\[ ])<[\w.]+[ :][^<>]*>")
"""How Python prints an object that has no literal."""


def nested(text: object) -> object:
    """Return the list or object that a text spells. Anything else is returned as it is."""
    if type(text) is not str or not (text[:1] in "{[" or "(" in text) or not _START.match(text):
        return text
    try:
        return msgspec.json.decode(text)
    except (ValueError, msgspec.DecodeError, RecursionError):
        value = python_literal(text)
        return value if isinstance(value, dict | list) else text


def python_literal(text: str) -> object:
    """Return the value that Python printed as this text, or None. `Name(key=…)` is read as an object."""
    if len(text) > limits.LITERAL_CHARACTERS:
        return None
    for attempt in dict.fromkeys((text, _OPAQUE.sub("None", text) if "<" in text else text)):
        try:
            with warnings.catch_warnings(action="ignore"):
                return _value(ast.parse(attempt.strip(), mode="eval").body)
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            continue
    return None


def _value(node: ast.expr | None) -> object:
    match node:
        case ast.Constant(str() as text):
            return text if text.isascii() else text.encode(errors="replace").decode()
        case ast.Constant(bytes() as encoded):
            return encoded.decode(errors="replace")
        case ast.Name("TRUE" | "FALSE" as flag):
            return flag == "TRUE"
        case ast.Constant(int() as number):
            return number if number.bit_length() < 256 else None
        case ast.Constant(float() as fraction):
            return fraction
        case ast.UnaryOp(ast.USub(), operand) if isinstance(size := _value(operand), int | float):
            return -size
        case ast.Dict(keys, values):
            return {str(_value(key)): _value(value) for key, value in zip(keys, values, strict=True)}
        case ast.List(items) | ast.Tuple(items) | ast.Call(ast.Name("list" | "c"), items, []):
            return list(map(_value, items))
        case ast.Call(args=[only]):  # NumPy's array([…]) and int64(…)
            return _value(only)
        case ast.Call(args=[], keywords=keywords):
            return {str(each.arg): _value(each.value) for each in keywords}
    return None
