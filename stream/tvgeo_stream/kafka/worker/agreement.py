"""The settings that a deployment's workers have agreed on, which one with others is refused by at its start.

Each partition's manifest stays the authority, but only a worker that has restored it can read it. So a copy
is kept where any worker can: as the metadata of the one offset of the group `PREFIX.settings`, which nobody
joins. All workers write it under one transactional id, so of two that try at once, Kafka fences the earlier.
"""

import json
import math
import random
import threading
import time
from dataclasses import asdict, dataclass, replace

import msgspec
from confluent_kafka import KafkaException

from tvgeo_core.settings import FOR_NEW_STATE, Settings, with_choices
from tvgeo_schemas.errors import TvgeoError
from tvgeo_stream.engine import EngineOptions
from tvgeo_stream.kafka.client.clients import onlooker, progress_of
from tvgeo_stream.kafka.client.cluster import Cluster, TopicSetup
from tvgeo_stream.kafka.client.connection import Connection
from tvgeo_stream.kafka.client.errors import is_fenced
from tvgeo_stream.kafka.client.producers import TransactionalProducer
from tvgeo_stream.kafka.client.waiting import Pulse
from tvgeo_stream.state.manifest import Manifest, differences

_RENEW_EVERY_S = 3600.0
"""Kafka drops an offset that has not been committed for `offsets.retention.minutes`."""
_TIMEOUT_S = 10
_MOST_PAUSE_S = 1.0


@dataclass(frozen=True)
class _Terms:
    settings: Settings
    places: str
    changelog_id: str
    """Terms that were agreed for a changelog that has since been deleted do not count."""

    @property
    def manifest(self) -> Manifest:
        return Manifest(self.settings, 0, 1, self.places)


class Agreement:
    """One worker's view of the agreed settings. Its methods raise TvgeoError if the worker's own differ."""

    def __init__(self, connection: Connection, options: EngineOptions) -> None:
        self._connection, self._options = connection, options
        self._places = options.gazetteer.digest if options.gazetteer else ""
        self._part = connection.topics.sweeps, 0
        self._known: _Terms | None = None
        self._renewed_at = -math.inf
        self._writing = threading.Lock()

    def check(self, setup: TopicSetup, pulse: Pulse) -> None:
        """Compare this worker's settings with the agreed ones, unless it has done so already.

        So a worker that was let in goes on while a rollout changes the settings around it.
        """
        if self._known is None:
            self._admit(self._read(setup, pulse))

    def options_for_new_partition(self, setup: TopicSetup, pulse: Pulse) -> EngineOptions:
        """The options to start an empty partition with. The first worker to ask decides for all."""
        terms = self._settle(None, setup, pulse)
        return replace(self._options, settings=asdict(terms.settings))

    def record(self, settings: Settings, setup: TopicSetup, pulse: Pulse) -> None:
        """Make a restored partition's settings the agreed ones, if there are none or they are to change."""
        terms = self._terms(settings, setup)
        if self._known is None or (self._options.change_settings and terms != self._known):
            self._settle(terms, setup, pulse)

    def renew_if_due(self, setup: TopicSetup, pulse: Pulse) -> None:
        """Commit the agreed settings again, so that Kafka keeps them."""
        if not self._known or time.monotonic() < self._renewed_at + _RENEW_EVERY_S:
            return
        with self._writing:
            producer = self._producer(setup, pulse)
            if terms := self._read(setup, pulse):
                self._write(terms, producer, pulse)
        self._renewed_at = time.monotonic()

    def _settle(self, own: _Terms | None, setup: TopicSetup, pulse: Pulse) -> _Terms:
        """Agree on `own` terms or, given None, on this worker's choices laid over the agreed ones."""
        while True:
            try:
                with self._writing:
                    return self._try_to_settle(own, setup, pulse)
            except KafkaException as failure:
                if not is_fenced(failure.args[0]):
                    raise
                time.sleep(random.uniform(0, _MOST_PAUSE_S))
                pulse()

    def _try_to_settle(self, own: _Terms | None, setup: TopicSetup, pulse: Pulse) -> _Terms:
        """The terms are read again once the producer has started: from then on, a rival's write fences it."""
        producer = None
        while True:
            self._admit(agreed := self._read(setup, pulse))
            wanted = own or self._terms(self._chosen_over(agreed), setup)
            if agreed and (agreed == wanted or not self._options.change_settings):
                return agreed
            if producer:
                self._write(wanted, producer, pulse)
                self._known = wanted
                return wanted
            producer = self._producer(setup, pulse)

    def _admit(self, agreed: _Terms | None) -> None:
        if agreed and not self._options.change_settings:
            own = replace(agreed, settings=self._chosen_over(agreed), places=self._places)
            if found := differences(agreed.manifest, own.manifest):
                raise TvgeoError(
                    f"the workers of {self._connection.topics.prefix} run with {' and '.join(found)}; "
                    "give this one the same, or add --change-settings to change them for all"
                )
        self._known = agreed or self._known

    def _chosen_over(self, agreed: _Terms | None) -> Settings:
        return with_choices(agreed.settings if agreed else FOR_NEW_STATE, self._options.settings)

    def _terms(self, settings: Settings, setup: TopicSetup) -> _Terms:
        return _Terms(settings, self._places, setup.facts[setup.topics.changelog].id)

    def _read(self, setup: TopicSetup, pulse: Pulse) -> _Terms | None:
        consumer = onlooker(self._connection, self._connection.topics.settings_group)
        note = progress_of(consumer, [self._part], pulse)[self._part].note
        try:
            terms = msgspec.convert(json.loads(note), _Terms)
        except (ValueError, msgspec.DecodeError):  # there is none, or a tool has reset the group's offsets
            return None
        return terms if terms.changelog_id == setup.facts[setup.topics.changelog].id else None

    def _write(self, terms: _Terms, producer: TransactionalProducer, pulse: Pulse) -> None:
        """The offset is the end of its topic, so that the group shows no lag to speak of."""
        end = Cluster(self._connection, pulse).ends([self._part])
        note = json.dumps(asdict(terms))  # msgspec cannot write infinity
        with producer.transaction():
            producer.advance_group(self._connection.topics.settings_group, end, note)
        self._renewed_at = time.monotonic()

    def _producer(self, setup: TopicSetup, pulse: Pulse) -> TransactionalProducer:
        return TransactionalProducer(self._connection, setup, "settings", pulse, timeout_s=_TIMEOUT_S)
