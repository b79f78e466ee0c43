"""Makes the records that other programs read: enriched posts and locations."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from tvgeo_core.places.named.finder import PlaceFinder
from tvgeo_files.posts.rows.texts import text_of
from tvgeo_schemas import registered
from tvgeo_schemas.events import Post
from tvgeo_schemas.geotag import splice
from tvgeo_schemas.scrubbing import scrubbed
from tvgeo_schemas.topics import VERSION, VERSION_HEADER, location_value
from tvgeo_stream.engine import Effects
from tvgeo_stream.kafka.client.cluster import TopicSetup
from tvgeo_stream.kafka.client.connection import Topics
from tvgeo_stream.kafka.client.producers import Record, Stamped
from tvgeo_stream.kafka.topics.dead_letters import DeadLetters
from tvgeo_stream.kafka.topics.envelopes import lasting_times
from tvgeo_stream.kafka.topics.inbox import Parcel

if TYPE_CHECKING:
    from tvgeo_stream.kafka.client.registry import Registry

_OWN_HEADERS: list[tuple[str, bytes | None]] = [(VERSION_HEADER, b"%d" % VERSION)]


class Output:
    """A `finder` adds the places that posts name. With a `registry`, values are written in its frame."""

    def __init__(self, finder: PlaceFinder | None = None, registry: "Registry | None" = None) -> None:
        self._finder, self._registry = finder, registry
        self._post_frame = self._location_frame = b""

    def register(self, topics: Topics) -> None:
        """Register the schemas, if there is a registry. After this it is not needed for writing."""
        if self._registry:
            self._post_frame = self._registry.frame_for(topics.enriched, registered.ENRICHED)
            self._location_frame = self._registry.frame_for(topics.locations, registered.LOCATION)

    def locations(self, effects: Effects) -> Iterator[Record]:
        for user, geotag in effects.locations:
            value = location_value(user, geotag)
            yield user, value and self._location_frame + value

    def enriched(
        self, parcel: Parcel, effects: Effects, setup: TopicSetup, letters: DeadLetters, sent: list[int]
    ) -> Iterator[Stamped]:
        """The records of a parcel's posts. The index of each is added to `sent`, unless it is too large."""
        topic, answers, frame = setup.topics.enriched, effects.answers, self._post_frame
        limit, times = setup.record_bytes(topic), lasting_times(setup.facts[topic])
        posts, originals = [event for event in parcel.events if isinstance(event, Post)], parcel.originals
        if self._finder and originals:
            named = self._finder.add_to(answers.geotags, list(map(text_of, originals)))
            originals = named.with_named(originals)
        rows = zip(posts, originals, parcel.origins, answers.geotags.json(), strict=True)
        for number, (post, original, envelope, geotag) in enumerate(rows):
            if number in answers.deleted:
                continue
            original = scrubbed(original) if number in answers.scrubbed else original
            value = (
                frame + registered.enriched_value(post, original, geotag)
                if frame
                else splice(original, geotag)
            )
            key, headers = envelope.key or post.user.encode(), _OWN_HEADERS
            size = len(key) + len(value)
            if envelope.headers:
                headers, size = [*envelope.headers, *headers], size + envelope.size_bytes
            if size > limit:
                letters.too_large(envelope, original, size, topic)
            else:
                sent.append(number)
                yield key, value, envelope.time_ms if envelope.time_ms in times else 0, headers
