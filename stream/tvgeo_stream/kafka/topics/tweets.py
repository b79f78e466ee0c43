"""Decodes a batch of records from the input topics, and packs their posts for the inbox."""

import codecs
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import repeat
from typing import TYPE_CHECKING, Annotated

import msgspec
from confluent_kafka import Message
from msgspec import Meta, Raw
from msgspec.structs import replace

from tvgeo_files.posts.rows.choices import Choices, with_choices
from tvgeo_schemas import limits
from tvgeo_schemas.decoding import Decoded, Decoder
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import Authorless, HideUser, Notice, Post, Profile
from tvgeo_schemas.registered import FRAME_BYTES, SCHEMA_HEADER, unframed
from tvgeo_schemas.topics import HANDLES_HEADER, MENTIONS_HEADER, VERSION_HEADER, PublishedNotice
from tvgeo_stream.kafka.client.answers import TopicPart, offset_of
from tvgeo_stream.kafka.client.cluster import TopicSetup
from tvgeo_stream.kafka.topics.dead_letters import DeadLetters
from tvgeo_stream.kafka.topics.envelopes import Envelope, headers_of
from tvgeo_stream.kafka.topics.inbox import Parcel, divided, parcel_record

if TYPE_CHECKING:
    from tvgeo_stream.kafka.client.registry import Registry

_NOTICE_BYTES = 16 * limits.ID_CHARACTERS
_Id = Annotated[str, Meta(min_length=1, max_length=limits.ID_CHARACTERS)]
_decode_mentions = msgspec.json.Decoder(Annotated[list[_Id], Meta(max_length=limits.MENTIONS)]).decode
_decode_notice = msgspec.json.Decoder(PublishedNotice).decode
_UNREADABLE = ValueError, msgspec.DecodeError, RecursionError
_ABOUT_THE_VALUE = {MENTIONS_HEADER, HANDLES_HEADER, VERSION_HEADER, SCHEMA_HEADER}
_ABOUT_KEY_OR_VALUE = _ABOUT_THE_VALUE | {"__key_schema_id"}


@dataclass(frozen=True)
class Pipeline:
    """How a deployment reads other programs' records, and writes for them."""

    choices: Choices = field(default_factory=Choices)
    registry: "Registry | None" = None
    keeps_key: bool = False
    starts_at_end: bool = False
    registers_schemas: bool = False


class Tweets:
    """Decodes one batch's records. Those that cannot be read, or are too large, go to `letters`."""

    def __init__(self, setup: TopicSetup, pipeline: Pipeline) -> None:
        self._setup, self._pipeline = setup, pipeline
        self._decoder = Decoder(require_indexable=pipeline.choices.require_indexable)
        self._decoded = Decoded()
        self.parcel = Parcel(self._decoded.events, self._decoded.originals)
        self.letters = DeadLetters(setup, require_indexable=pipeline.choices.require_indexable)

    @property
    def skipped(self) -> int:
        """How many records were valid but held no event."""
        return self._decoded.skipped.total()

    def add_taken(self, taken: Mapping[TopicPart, list[Message]]) -> None:
        keeps_key = self._pipeline.keeps_key
        for (topic, partition), records in taken.items():
            envelopes = [
                Envelope(
                    topic,
                    partition,
                    offset_of(it),
                    it.timestamp()[1],
                    headers_of(it),
                    it.key() if keeps_key else None,
                )
                for it in records
            ]
            self.add(envelopes, [record.value() or b"" for record in records])

    def add(self, envelopes: list[Envelope], values: list[bytes]) -> None:
        decoded, origins = self._decoded, self.parcel.origins
        texts = list(map(self._json_in, envelopes, values))
        self._decoder.expect(filter(None, texts))
        for envelope, value, text in zip(envelopes, values, texts, strict=True):
            if not text:
                continue
            try:
                self._decoder.decode_into(decoded, text)
            except InputError as error:
                try:
                    decoded.events.append(_notice_in(text))
                except _UNREADABLE:
                    self.letters.unreadable(envelope, value, str(error))
            posts = len(decoded.originals) - len(origins)
            if envelope.headers:
                if decoded.unresolved and posts == 1:
                    self._take_mentions_from(dict(envelope.headers))
                envelope = _to_pass_on(envelope)
            origins += repeat(envelope, posts)
            while decoded.refused:
                refused = decoded.refused.pop(0)
                self.letters.unreadable(envelope, refused.record, refused.cause)
            decoded.unresolved = 0

    def packed(self) -> list[tuple[int, bytes]]:
        """The inbox records, each with its partition."""
        shares = divided(self.parcel, self._setup.partitions)
        return [(partition, record) for partition, share in shares for record in self._fitted(share)]

    def _json_in(self, envelope: Envelope, value: bytes) -> bytes:
        """A record's JSON, marked with the chosen columns. It is empty if there is nothing to decode."""
        try:
            if envelope.headers and SCHEMA_HEADER in dict(envelope.headers) and value:
                value = self._registered(envelope, value, value)
            elif value[:1] in FRAME_BYTES:
                value = self._registered(envelope, value, unframed(value))
        except InputError as error:
            self.letters.unreadable(envelope, value, str(error))
            return b""
        if not (text := value.removeprefix(codecs.BOM_UTF8).strip()):  # such as a tombstone
            self._decoded.skipped["blank"] += 1
        return with_choices(text, self._pipeline.choices) if self._pipeline.choices.columns else text

    def _registered(self, envelope: Envelope, value: bytes, payload: bytes) -> bytes:
        """JSON needs no schema to be read. But Avro may begin as JSON does, so it is parsed first."""
        registry = self._pipeline.registry
        with suppress(*_UNREADABLE):
            if payload.lstrip()[:1] in (b"{", b"["):
                return bytes(msgspec.json.decode(payload, type=Raw)) if registry else payload
        if not registry:
            raise InputError("not JSON, in a schema registry's frame; if it is Avro, give --schema-registry")
        try:
            return registry.as_json(envelope.topic, value, envelope.headers)
        except InputError:
            if payload.startswith(b'{"'):  # the decoder mends such JSON, or says what is wrong with it
                return payload
            raise

    def _take_mentions_from(self, headers: dict[str, bytes | None]) -> None:
        post = self._decoded.events[-1]
        with suppress(*_UNREADABLE):
            if (header := headers.get(MENTIONS_HEADER)) and isinstance(post, Post):
                mentions = _decode_mentions(header)
                unknown = _decode_mentions(headers.get(HANDLES_HEADER) or b"[]")
                post.mentions = tuple(dict.fromkeys(user for user in mentions if user != post.user))
                post.handles = tuple(handle for handle in post.handles if handle in unknown)

    def _fitted(self, parcel: Parcel) -> list[bytes]:
        """The parcel's record or, in the rare case that the inbox would refuse it, those of its halves."""
        inbox, record = self._setup.topics.inbox, parcel_record(parcel)
        if len(record) <= self._setup.record_bytes(inbox):
            return [record]
        if len(parcel.events) > 1:
            return [record for half in parcel.halves() for record in self._fitted(half)]
        self.letters.too_large(parcel.origins[0], parcel.originals[0], len(record), inbox)
        return []


def _to_pass_on(envelope: Envelope) -> Envelope:
    """Without the headers that would be untrue of the record that is made from this one."""
    stale = _ABOUT_THE_VALUE if envelope.key else _ABOUT_KEY_OR_VALUE
    return replace(envelope, headers=tuple(each for each in envelope.headers if each[0] not in stale))


def _notice_in(record: bytes) -> Notice:
    """Decode a published notice. Any producer can write one, so it is held to the post formats' limits."""
    notice = _decode_notice(record[:_NOTICE_BYTES]).notice
    if not (isinstance(notice, Authorless) or 0 < len(notice.user) <= limits.ID_CHARACTERS):
        raise ValueError("the notice names no possible user")
    if isinstance(notice, HideUser | Profile) and abs(notice.time_ms or 0) > limits.LATEST_TIME_MS:
        raise ValueError("the notice's time is out of range")
    return notice
