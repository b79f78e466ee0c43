"""Decodes one JSON record, in any supported format, into the posts and notices that it holds."""

import codecs
import re
import reprlib
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress

import msgspec
from msgspec import Raw, Struct, field

from tvgeo_schemas import limits
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import Event, Post
from tvgeo_schemas.formats.by_name.records import NamedRecord, posts_in_records
from tvgeo_schemas.formats.context import Context
from tvgeo_schemas.formats.recognition import format_of
from tvgeo_schemas.formats.record import Handles, Meaning, Members, Parts, Record, Remarked, Skipped
from tvgeo_schemas.formats.twitter import v1, v2, v2_pages
from tvgeo_schemas.formats.wrappers import Housekeeping
from tvgeo_schemas.geotag import untagged
from tvgeo_schemas.unwrapping import records_inside, unquoted

TOO_LARGE = f"the record is over the limit of {limits.RECORD_BYTES // limits.MB} MB"
PERSONAL_ARCHIVE = (
    "this is one account's own archive from X, whose posts name no author; "
    "tvgeo needs posts by many users, each with its author"
)

_WRAPPERS = 5  # a string in a frame in an envelope in a row of a listing
_parse_v1 = msgspec.json.Decoder(v1.Message).decode
_parse_members = msgspec.json.Decoder(dict[str, Raw]).decode
_UP_TO_LONE_SURROGATE = re.compile(
    rb"(?:[^\\]++|\\ud[89ab]..\\ud[c-f]..|\\(?!ud[89a-f]).)*+\\ud[89a-f][0-9a-f]{2}", re.IGNORECASE
)
_NOT_A_NUMBER = re.compile(rb"[:,\[] ?(NaN|-?Infinity)[],}]")
_ROW_NUMBER = re.compile(rb'\{\s*"[0-9]+"\s*:')
_LF, _CR = b"\n\r"


class Refused(Struct, frozen=True):
    """A post that cannot be read, on a page whose other posts can."""

    cause: str
    record: bytes


class Findings(Struct):
    """What decoding has found beside the events."""

    skipped: Counter[str] = field(default_factory=Counter)
    """Sound records with no event in them, by reason."""
    unresolved: int = 0
    """Mentions whose user could not be identified."""
    opted_out: set[str] = set()
    """The authors who have asked not to be located."""
    columns: set[tuple[str, str]] = set()
    """The role and name of each column or key that was read by its name."""
    warnings: set[str] = set()

    def include(self, more: "Findings") -> None:
        self.skipped.update(more.skipped)
        self.unresolved += more.unresolved
        self.opted_out |= more.opted_out
        self.columns |= more.columns
        self.warnings |= more.warnings


class Decoded(Findings):
    """The result of decoding one or more records."""

    events: list[Event] = []
    originals: list[bytes] = []
    """For each Post in `events`, in order: a JSON object on one line, without a `geotag`."""
    refused: list[Refused] = []


class Decoder:
    """Reads records of any format, in any mixture.

    Without a `context`, what a record means never depends on the others. With `notes_authors`, the context is
    told each author's handle. With `require_indexable`, a Mastodon account must have opted in to be located.
    """

    def __init__(
        self, context: Context | None = None, *, notes_authors: bool = False, require_indexable: bool = False
    ) -> None:
        self.handles = Handles(context or Context(), require_indexable, is_scan=notes_authors)
        self._notes_authors = notes_authors
        self._expects_v1 = True
        self._coming: Iterable[bytes] = ()
        self._read_ahead: dict[bytes, NamedRecord] = {}
        self._only_gathers = False

    def expect(self, records: Iterable[bytes]) -> None:
        """Name the records that come next. Those that are read by name are then read together, as a table."""
        self._coming, self._read_ahead = records, {}

    def decode(self, record: bytes) -> Decoded:
        """Return the events in one record. Raises InputError, with the cause, if it cannot be read."""
        decoded = Decoded()
        if record := record.removeprefix(codecs.BOM_UTF8).strip():
            self.decode_into(decoded, record)
        else:
            decoded.skipped["blank"] += 1
        return decoded

    def decode_into(self, decoded: Decoded, record: bytes, wrappers: int = 0) -> None:
        """Add a record's events to `decoded`. The record must have no white space around it.

        If InputError is raised, nothing was added.
        """
        if len(record) > limits.VALUES:
            check_size(record)
        if not record.isascii():
            check_utf8(record)
        parsed, meaning = self._understand(record)
        if type(meaning) is Remarked:
            meaning = with_remarks(decoded, meaning)
        if type(meaning) is Post:
            if _LF in record or _CR in record:
                record = b"".join(map(bytes.strip, record.splitlines()))
            decoded.originals.append(untagged(record) if parsed.geotag else record)
            decoded.events.append(meaning)
            if self.handles.unresolved:
                decoded.unresolved += self.handles.unresolved
                meaning.handles, self.handles.unknown = tuple(self.handles.unknown), []
            if self._notes_authors:
                handle, user = parsed.account()
                if handle and user:
                    self.handles.context.note("handle", handle.lower(), user)
        elif isinstance(meaning, tuple):
            decoded.events += meaning
        elif isinstance(meaning, Skipped):
            decoded.skipped[meaning.reason] += 1
        elif isinstance(meaning, Parts):
            self._decode_parts(decoded, meaning, wrappers + 1)

    def _understand(self, record: bytes) -> tuple[Record, Meaning]:
        """Parse a record and return it with its meaning.

        API v1.1 is the bulk of most archives, so after one such record the next is tried as v1.1 straight
        away. As scrapers' records resemble it, that stands only for a delete or a tweet with its usual keys.
        """
        if self._expects_v1:
            self.handles.unresolved = 0
            try:
                message = _parse_v1(record)
                if (message.created_at and message.entities is not None) or message.delete is not None:
                    return message, message.meaning(self.handles)
            except (msgspec.DecodeError, InputError, RecursionError):
                pass
        try:
            if self._read_ahead and not self._only_gathers and (named := self._read_ahead.get(record)):
                self._expects_v1 = False
                with suppress(InputError):  # it may yet be a wrapper
                    return named, named.meaning(self.handles)
            return self._recognise(record)
        except RecursionError:
            raise InputError(
                f"the record is nested deeper than the limit of {limits.NESTING} levels"
            ) from None

    def _recognise(self, record: bytes) -> tuple[Record, Meaning]:
        if record.startswith(b'"') and (inner := unquoted(record)):
            return Record(), Parts([inner])
        record, members = _members(record)
        refuse_data_frame(members)
        kind = format_of(members)
        self._expects_v1 = kind is v1.Message
        if kind is Housekeeping and (posts := _unwrapped(record, members)):
            return Record(), Parts(posts)
        try:
            if kind is None:
                raise InputError(_why_unknown(members))
            if kind is v2.Tweet and "author" not in members and "includes" not in members:
                whole = v2_pages.completed(record, self.handles.context)
                if whole != record:
                    return Record(), Parts([whole])
            return self._read_as(kind, record)
        except InputError:
            inside = _unwrapped(record, members) if kind in (None, v2.StreamLine, NamedRecord) else None
            if inside is None:
                raise
            return Record(), Parts(inside) if inside else Skipped("empty page")

    def _read_together(self) -> None:
        """Find the coming records that are read by name, in any wrappers, and read them as one table."""
        coming, self._coming, scout = self._coming, (), Decoder()
        scout._only_gathers = True
        for record in coming:
            with suppress(InputError):
                scout.decode_into(Decoded(), record)
        with suppress(RecursionError):  # each is then read alone
            read = posts_in_records([each.content for each in scout._read_ahead.values()], None, self.handles)
            for row, each in enumerate(scout._read_ahead.values()):
                each.together = read, row
            self._read_ahead = scout._read_ahead

    def _read_as(self, kind: type[Record], record: bytes) -> tuple[Record, Meaning]:
        self.handles.unresolved, self.handles.unknown = 0, []
        try:
            if type(parsed := _parsed(kind, record)) is NamedRecord:
                if self._only_gathers:
                    return self._read_ahead.setdefault(record, parsed), ()
                if self._coming:
                    self._read_together()
                parsed = self._read_ahead.get(record, parsed)
            return parsed, parsed.meaning(self.handles)
        except (msgspec.DecodeError, InputError) as error:
            prefix = "" if kind is NamedRecord else f"{kind.NAME} record: "
            raise InputError(f"{prefix}{_uncapitalised(error)}") from None

    def _decode_parts(self, decoded: Decoded, parts: Parts, wrappers: int) -> None:
        if wrappers > _WRAPPERS:
            raise InputError(f"the post is inside more than {_WRAPPERS} wrappers")
        if len(parts.records) > limits.PAGE_POSTS:
            raise InputError(f"the page is over the limit of {limits.PAGE_POSTS:,} posts")
        refused, before = [], len(decoded.refused)
        for number, part in enumerate(parts.records, 1):
            try:
                self.decode_into(decoded, part, wrappers=wrappers)
            except InputError as error:
                where = f"post {number} of the page: " if len(parts.records) > 1 else ""
                refused.append(Refused(f"{where}{error}", part))
        if len(refused) == len(parts.records):
            raise InputError(refused[0].cause)
        decoded.refused[before:before] = refused


def with_remarks(decoded: Decoded, remarked: Remarked) -> Meaning:
    """Add what comes with a post, and return the post."""
    decoded.events += remarked.notices
    decoded.columns.update(remarked.columns)
    decoded.warnings.update(remarked.warnings)
    if remarked.opted_out:
        decoded.opted_out.add(remarked.opted_out)
    return remarked.post or ()


def _parsed(kind: type[Record], record: bytes) -> Record:
    """Parse a record, even if it has been through pandas, which makes numbers of ids, or through R."""
    try:
        return kind.parse(record)
    except msgspec.ValidationError as error:
        if kind is v1.Message and str(error).endswith("id_str`") and "got" in str(error):
            return NamedRecord.parse(record)
        if "got `object`" in str(error):
            return kind.parse(v2_pages.without_empty_objects(record))
        raise


def _unwrapped(record: bytes, members: Members) -> list[bytes] | None:
    try:
        return records_inside(record, members)
    except msgspec.DecodeError:
        return None


def _why_unknown(members: Members) -> str:
    if "tweet" in members and len(members) == 1:
        return PERSONAL_ARCHIVE
    return f"not a post in any known format; its keys are {reprlib.repr(list(members))}"


def refuse_data_frame(members: Members) -> None:
    """pandas' `to_json` writes one object of columns by default, whose keys look like a post's."""
    by_column = len(members) > 1 and all(map(_ROW_NUMBER.match, members.values()))
    if by_column or ("index" in members and members.keys() == {"columns", "index", "data"}):
        raise InputError(
            "this is a pandas table saved by columns; save it with to_json(orient='records', lines=True)"
        )


def check_size(record: bytes, separator: bytes = b",") -> None:
    """Raise InputError if a record has too many bytes, or too many values as counted by `separator`."""
    if len(record) > limits.RECORD_BYTES:
        raise InputError(TOO_LARGE)
    if record.count(separator) > limits.VALUES:
        raise InputError(f"the record is over the limit of {limits.VALUES:,} values")


def check_utf8(record: bytes) -> None:
    try:
        record.decode()
    except UnicodeDecodeError as error:
        raise InputError(f"byte {error.start + 1} is not UTF-8; save the file as UTF-8") from None


def _members(record: bytes) -> tuple[bytes, Members]:
    """Split a record into its top-level members. Returns the record, mended if need be, and the members.

    Text cut in the middle of an emoji leaves half a surrogate pair, which the parser refuses. It reads a
    copy with U+FFFD in that place.
    """
    try:
        return record, _parse_members(record)
    except msgspec.ValidationError:
        raise InputError(f"not a JSON object: {_excerpt(record)}") from None
    except msgspec.DecodeError as error:
        if (mended := without_lone_surrogates(record)) != record:
            return _members(mended)
        raise InputError(_why_malformed(record, str(error))) from None


def _why_malformed(record: bytes, complaint: str) -> str:
    if not record.startswith(b"{"):
        return f"not a JSON object: {_excerpt(record)}"
    if "truncated" in complaint:
        return "the JSON is cut off"
    if "invalid" in complaint and (word := _NOT_A_NUMBER.search(record)):
        return f"{complaint}; write null in place of {word[1].decode()}"
    return complaint


def without_lone_surrogates(record: bytes) -> bytes:
    mended, at = bytearray(record), 0
    while lone := _UP_TO_LONE_SURROGATE.match(record, at):
        at = lone.end()
        mended[at - 4 : at] = b"fffd"
    return bytes(mended)


def _excerpt(record: bytes) -> str:
    return repr(record[:30].decode(errors="replace")) + ("..." if len(record) > 30 else "")


def _uncapitalised(error: Exception) -> str:
    return str(error)[:1].lower() + str(error)[1:]
