"""64-bit keys for user and post ids, so that graphs are arrays and not Python objects.

An id that is a plain decimal number below 2**63, as Twitter's are, is its own key. Any other id gets a
negative key from SipHash-1-3. Stored state depends on this mapping, and on `partition_of`.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from tvgeo_core.arrays.kernels import Bytes, Ints, inlined, lean_kernel
from tvgeo_schemas.columns import Packed

if TYPE_CHECKING:
    import pyarrow as pa

_U = np.uint64
_Sip = tuple[np.uint64, np.uint64, np.uint64, np.uint64]
_SIGN = _U(1 << 63)
_ZERO, _NINE = ord("0"), ord("9")


def keys_of(ids: Sequence[str]) -> Ints:
    """The key of each id."""
    packed = Packed.of_texts(ids)
    return keys_in(packed.data, packed.bounds())


def keys_in(text: bytes, bounds: Ints) -> Ints:
    """The key of each id in a buffer of UTF-8. `bounds` says where each starts, and where the last ends."""
    keys = np.empty(len(bounds) - 1, np.int64)
    _fill_keys(np.frombuffer(text, np.uint8), bounds, keys)
    return keys


def keys_of_column(ids: "pa.Array") -> Ints:
    """The key of each id in an Arrow string array without nulls."""
    column = ids.cast("large_string")
    if not len(column):
        return np.empty(0, np.int64)
    _, offsets, text = column.buffers()
    bounds = np.frombuffer(offsets, np.int64)[column.offset : column.offset + len(column) + 1]
    return keys_in(text.to_pybytes(), bounds.copy())


def partition_of(keys: Ints, partitions: int) -> Ints:
    """The partition that owns each user. Keys are mixed first, since Twitter's low bits are uneven."""
    mixed = keys.view(_U) * _U(0x9E3779B97F4A7C15) >> _U(32)
    return (mixed * _U(partitions) >> _U(32)).view(np.int64)


@lean_kernel
def _fill_keys(text: Bytes, offsets: Ints, keys: Ints) -> None:
    for i in range(len(keys)):
        one = text[offsets[i] : offsets[i + 1]]
        number = _plain_number(one)
        keys[i] = np.int64(number if number < _SIGN else _siphash(one) | _SIGN)


@inlined
def _plain_number(text: Bytes) -> np.uint64:
    """The value of a decimal with no sign or leading zero; otherwise 2**63 or more."""
    if not 1 <= len(text) <= 19 or (text[0] == _ZERO and len(text) > 1):
        return _SIGN
    number = _U(0)
    for digit in text:
        if not _ZERO <= digit <= _NINE:
            return _SIGN
        number = number * _U(10) + _U(digit - _ZERO)
    return number


@inlined
def _siphash(text: Bytes) -> np.uint64:
    state = _U(0x736F6D6570736575), _U(0x646F72616E646F6D), _U(0x6C7967656E657261), _U(0x7465646279746573)
    for start in range(0, len(text) + 1, 8):
        word = _U(len(text)) << _U(56) if start + 8 > len(text) else _U(0)
        for i in range(start, min(start + 8, len(text))):
            word |= _U(text[i]) << _U(8 * (i - start))
        a, b, c, d = _sip_round((state[0], state[1], state[2], state[3] ^ word))
        state = a ^ word, b, c, d
    state = state[0], state[1], state[2] ^ _U(0xFF), state[3]
    for _ in range(3):
        state = _sip_round(state)
    return state[0] ^ state[1] ^ state[2] ^ state[3]


@inlined
def _sip_round(state: _Sip) -> _Sip:
    a, b, c, d = state
    a, c = a + b, c + d
    b, d = _rotate(b, 13) ^ a, _rotate(d, 16) ^ c
    a, c = _rotate(a, 32) + d, c + b
    return a, _rotate(b, 17) ^ c, _rotate(c, 32), _rotate(d, 21) ^ a


@inlined
def _rotate(word: np.uint64, bits: int) -> np.uint64:
    return word << _U(bits) | word >> _U(64 - bits)
