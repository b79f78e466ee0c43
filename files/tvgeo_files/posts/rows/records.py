"""Plans a file of JSON that is in no known format as a table is planned, with its paths for columns."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, groupby
from typing import TypeVar

import msgspec
from msgspec import Raw

from tvgeo_files.buffer import Fault, Framed, Remark
from tvgeo_files.lines import Lines
from tvgeo_files.posts.rows.choices import Choices, with_members
from tvgeo_files.posts.rows.stretches import stretches_of
from tvgeo_files.posts.rows.users import A_USER, Users
from tvgeo_schemas import limits, unwrapping
from tvgeo_schemas.decoding import Decoded, Decoder, refuse_data_frame
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import Post
from tvgeo_schemas.formats.by_name.records import NamedRecord, cells_in, holds_statuses
from tvgeo_schemas.formats.by_name.roles import HINTS_KEY, Hints
from tvgeo_schemas.formats.by_value.author import DoubtError
from tvgeo_schemas.formats.by_value.column import share, spread
from tvgeo_schemas.formats.by_value.decision import Decision, sample_of
from tvgeo_schemas.formats.recognition import format_of
from tvgeo_schemas.formats.twitter import v1, v2
from tvgeo_schemas.formats.wrappers import Housekeeping

_HELD_BYTES, _HELD_FRAMES, _SAMPLE_BYTES, _SAMPLE_ROWS = 8 << 20, 10_000, 400_000, 500
_parse_members = msgspec.json.Decoder(dict[str, Raw]).decode
_parse_object = msgspec.json.Decoder(dict[str, object]).decode
_LOOSE = (Housekeeping, v1.Message, v2.Tweet)
"""The formats that are recognised by a key or two which any JSON may have.

The minimal record is not among them, as it allows any other keys, and its ids are as they were written.
"""
_Frame = TypeVar("_Frame")
_TOGETHER_BYTES = limits.MB
_Unwrap = Callable[[bytes], list[bytes]]
_UNSOUND = (ValueError, msgspec.DecodeError, RecursionError)


def planned_records(
    frames: Iterable[Framed], choices: Choices, rows_in: _Unwrap = unwrapping.rows_in, path: str = ""
) -> Iterator[Framed | Remark]:
    """Give each record the hints that the file's values call for. Most files need none."""
    rest, held, size = iter(frames), list[Framed](), 0
    for frame in rest:
        firsts = frame.take(slice(3)) if isinstance(frame, Lines) else frame
        if not held:
            sound = [row for _, record in _numbered(firsts) if _is_sound(row := rows_in(record)[0])]
            if not (sound and _needs_plan(sound[0])):
                yield frame
                if sound:
                    break
                continue
        held.append(frame)
        size += (
            len(frame.text) if isinstance(frame, Lines) else sum(len(each) for _, each in _numbered(frame))
        )
        if frame is None or size > _HELD_BYTES or len(held) >= _HELD_FRAMES:
            break
    records = _some([record for frame in held for _, record in _numbered(frame)])
    if size > _HELD_BYTES:
        records = _with_later_ones(records, path)
    try:
        decision, kinds, is_wrapped = _decided(records, choices, rows_in)
    except DoubtError as error:
        yield Fault(1, str(error), breaks_off=True)
        return
    yield from map(Remark, decision.remarks if decision else ())
    users = choices.users
    are_read = all(kind is NamedRecord or _decoded(record) for kind, record in kinds.items())
    is_plain = decision and decision.plan.hints == Hints() and are_read
    if not decision or (is_plain and not (decision.holds_users or (users and users.columns_for(decision)))):
        yield from chain(held, rest)
        return
    for some in some_at_a_time(chain(held, rest)):
        yield from () if isinstance(some[0], tuple | Lines) else some
        numbered = (each for frame in some for each in _numbered(frame))
        rows = [
            (line, row) for line, record in numbered for row in (rows_in(record) if is_wrapped else [record])
        ]
        for is_planned, group in groupby(rows, lambda each: _kind(each[1]) in kinds):
            alike = list(group)
            yield from _under(decision, users, alike) if is_planned else alike


def some_at_a_time(frames: Iterable[_Frame]) -> Iterator[list[_Frame]]:
    """Single records come together, as they are then read by name much more quickly. All else comes alone."""
    records: list[_Frame] = []
    size = 0
    for frame in frames:
        if records and (size > _TOGETHER_BYTES or not isinstance(frame, tuple)):
            yield records
            records, size = [], 0
        if isinstance(frame, tuple):
            records.append(frame)
            size += len(frame[1])
        else:
            yield [frame]
    yield from filter(None, [records])


def _numbered(frame: Framed) -> list[tuple[int, bytes]]:
    return frame.numbered() if isinstance(frame, Lines) else [frame] if isinstance(frame, tuple) else []


def _with_later_ones(firsts: Sequence[bytes], path: str) -> Sequence[bytes]:
    """Replace up to three quarters of a sample of a file's start with sound records from all over it."""
    lines = [line.rstrip(b",") for each in stretches_of(path) for line in each.splitlines()]
    later = list(filter(_is_sound, _some([line for line in lines if line.startswith(b'{"')])))
    return _some([*spread(firsts, max(len(firsts) // 4 + 1, len(firsts) - len(later))), *later])


def _decided(
    records: Sequence[bytes], choices: Choices, rows_in: _Unwrap
) -> tuple[Decision | None, dict[object, bytes], bool]:
    """The plan if there is one, a record of each kind that it is for, and whether those are wrapped."""
    rows = [row for record in records for row in rows_in(record)]
    is_wrapped, rows = rows != list(records), list(_some(rows))
    by_kind: dict[object, list[bytes]] = {}
    for row in filter(_is_sound, rows):
        by_kind.setdefault(_kind(row), []).append(row)
    kinds = {kind: own[0] for kind, own in by_kind.items() if share(map(_needs_plan, spread(own, 10))) > 0.8}
    rows = [row for kind, own in by_kind.items() if kind in kinds for row in own]
    if rows and not holds_statuses(sample := sample_of(map(_parse_object, rows))):
        try:
            return choices.decide(list(_parse_members(rows[0])), sample), kinds, is_wrapped
        except DoubtError:
            raise
        except InputError:
            pass  # each record is refused, with its own cause
    return None, kinds, is_wrapped


def _some(records: Sequence[bytes]) -> Sequence[bytes]:
    fitting = _SAMPLE_BYTES * len(records) // (sum(map(len, records)) + 1)
    return spread(records, min(fitting + 3, _SAMPLE_ROWS))


def _is_sound(record: bytes) -> bool:
    with suppress(*_UNSOUND):
        refuse_data_frame(_parse_members(record))
        return len(record) <= limits.VALUES and bool(_parse_object(record))
    return False


def _needs_plan(record: bytes) -> bool:
    """Whether a record has no hints, and is in no known format, or in one that reads nearly nothing of it."""
    if not _is_sound(record) or HINTS_KEY in (members := _parse_members(record)):
        return False
    is_flat = format_of(members) is NamedRecord and not unwrapping.holds_records(record)
    if is_flat or not (decoded := _decoded(record)):
        return True
    match decoded.events:
        case [Post(time_ms=None, mentions=(), profile="", fix=None, shares=())] | []:
            kind = format_of(members)
            unread = members.keys() - kind.__struct_encode_fields__ if kind and kind in _LOOSE else set()
            return bool(decoded.columns) or bool(unread - {"text"})
    return bool(decoded.columns)


def _decoded(record: bytes) -> Decoded | None:
    with suppress(InputError):
        return Decoder().decode(record)
    return None


def _kind(record: bytes) -> object:
    """What tells the records that a plan is for from those of other formats in the same file."""
    try:
        members = _parse_members(record)
    except _UNSOUND:
        return False
    return bool(members) and HINTS_KEY not in members and format_of(members)


def _under(
    decision: Decision, users: Users | None, rows: list[tuple[int, bytes]]
) -> Iterator[Framed | Remark]:
    """Some records with their hints, and with what the `users` say of their authors."""
    hints, added = decision.plan.hints, dict[str, Sequence[str | None]]()
    if users and (decision.holds_users or users.columns_for(decision)):
        records = [_parse_object(row) if _is_sound(row) else {} for _, row in rows]
        added, hints = users.take(decision, cells_in(records, hints))
    for at, (line, row) in enumerate(rows):
        members = {name: values[at] for name, values in added.items()} | {HINTS_KEY: hints}
        yield A_USER if decision.holds_users else (line, with_members(row, members))
