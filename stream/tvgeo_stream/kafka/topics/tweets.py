"""Decodes a batch of records from the tweets topic."""

import codecs
from contextlib import suppress
from itertools import repeat
from typing import Annotated

import msgspec
from confluent_kafka import Message
from msgspec import Meta

from tvgeo_schemas import limits
from tvgeo_schemas.decoding import Decoded, Decoder
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import Authorless, HideUser, Notice, Post, Profile
from tvgeo_schemas.topics import HANDLES_HEADER, MENTIONS_HEADER, Origin, PublishedNotice
from tvgeo_stream.kafka.client.answers import TopicPart, offset_of
from tvgeo_stream.kafka.topics.dead_letters import DeadLetters
from tvgeo_stream.kafka.topics.inbox import Parcel

_NOTICE_BYTES = 16 * limits.ID_CHARACTERS
_Id = Annotated[str, Meta(min_length=1, max_length=limits.ID_CHARACTERS)]
_decode_mentions = msgspec.json.Decoder(Annotated[list[_Id], Meta(max_length=limits.MENTIONS)]).decode
_decode_notice = msgspec.json.Decoder(PublishedNotice).decode
_UNREADABLE = ValueError, msgspec.DecodeError, RecursionError


class Tweets:
    """Decodes one batch's records into `parcel`. Those that cannot be read go to the dead letters."""

    def __init__(self, decoder: Decoder, letters: DeadLetters) -> None:
        self._decoder, self._letters = decoder, letters
        self._decoded = Decoded()
        self.parcel = Parcel(self._decoded.events, self._decoded.originals)

    @property
    def skipped(self) -> int:
        """How many records were valid but held no event."""
        return self._decoded.skipped.total()

    def add(self, part: TopicPart, records: list[Message]) -> None:
        decoded, origins = self._decoded, self.parcel.origins
        self._decoder.expect((record.value() or b"").strip() for record in records)
        for record in records:
            origin = Origin(*part, offset_of(record))
            self._decode(record.value() or b"", origin)
            posts = len(decoded.originals) - len(origins)
            origins += repeat(origin, posts)
            if decoded.unresolved and posts == 1:
                self._take_mentions_from_header(record)
            for refused in decoded.refused:
                self._letters.unreadable(origin, refused.record, refused.cause)
            decoded.unresolved = 0
            decoded.refused.clear()

    def _decode(self, value: bytes, origin: Origin) -> None:
        if not (text := value.removeprefix(codecs.BOM_UTF8).strip()):
            self._decoded.skipped["blank"] += 1
            return
        try:
            self._decoder.decode_into(self._decoded, text)
        except InputError as error:
            try:
                self._decoded.events.append(_notice_in(text))
            except _UNREADABLE:
                self._letters.unreadable(origin, value, str(error))

    def _take_mentions_from_header(self, record: Message) -> None:
        post = self._decoded.events[-1]
        with suppress(*_UNREADABLE):
            headers = dict(record.headers() or ())
            if (header := headers.get(MENTIONS_HEADER)) and isinstance(post, Post):
                mentions, unknown = (
                    _decode_mentions(header),
                    _decode_mentions(headers.get(HANDLES_HEADER) or b"[]"),
                )
                post.mentions = tuple(dict.fromkeys(user for user in mentions if user != post.user))
                post.handles = tuple(handle for handle in post.handles if handle in unknown)


def _notice_in(record: bytes) -> Notice:
    """Decode a published notice. Any producer can write one, so it is held to the post formats' limits."""
    notice = _decode_notice(record[:_NOTICE_BYTES]).notice
    if not (isinstance(notice, Authorless) or 0 < len(notice.user) <= limits.ID_CHARACTERS):
        raise ValueError("the notice names no possible user")
    if isinstance(notice, HideUser | Profile) and abs(notice.time_ms or 0) > limits.LATEST_TIME_MS:
        raise ValueError("the notice's time is out of range")
    return notice
