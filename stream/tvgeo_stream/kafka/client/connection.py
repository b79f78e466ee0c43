"""Where the brokers are, how to talk to them, and what the topics are called."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Self

from tvgeo_schemas.errors import InputError

RESERVED_PROPERTIES = frozenset(
    {
        "acks",
        "allow.auto.create.topics",
        "auto.commit.enable",
        "auto.offset.reset",
        "bootstrap.servers",
        "delivery.report.only.error",
        "enable.auto.commit",
        "enable.idempotence",
        "enable.partition.eof",
        "group.id",
        "group.protocol",
        "isolation.level",
        "metadata.broker.list",
        "partition.assignment.strategy",
        "request.required.acks",
        "transactional.id",
    }
)
"""The librdkafka properties that the guarantees rest on."""

_TOPIC_NAME = re.compile(r"[A-Za-z0-9._-]{1,249}")


@dataclass(frozen=True)
class Topics:
    """A deployment's topics. The prefix also names its consumer groups and transactions."""

    prefix: str
    tweets: str
    enriched: str
    locations: str
    dead_letters: str
    inbox: str
    corrections: str
    changelog: str
    sweeps: str
    more_tweets: tuple[str, ...] = ()
    """The input topics after the first."""

    @classmethod
    def roles(cls) -> list[str]:
        return [each.name for each in fields(cls) if each.name not in ("prefix", "more_tweets")]

    @classmethod
    def named(cls, prefix: str = "tvgeo", overrides: Mapping[str, str] | None = None) -> Self:
        """`PREFIX.tweets` and so on, but for the roles given a name of their own.

        `tweets` may be given several, with commas between.
        """
        names = {role: f"{prefix}.{role.replace('_', '-')}" for role in cls.roles()}
        names["enriched"] = f"{prefix}.tweets-enriched"
        for role, name in (overrides or {}).items():
            if role.replace("-", "_") not in names:
                raise InputError(f"no topic has the role {role!r}; the roles are {', '.join(names)}")
            names[role.replace("-", "_")] = name
        names["tweets"], *more = map(str.strip, names["tweets"].split(","))
        for name in (every := [*names.values(), *more]):
            if not _TOPIC_NAME.fullmatch(name):
                raise InputError(f"{name!r} cannot name a topic; use letters, digits, '.', '_' and '-'")
        if len(set(every)) < len(every):
            raise InputError("two topics have the same name; give each role its own")
        return cls(prefix, **names, more_tweets=tuple(more))

    @property
    def inputs(self) -> tuple[str, ...]:
        return self.tweets, *self.more_tweets

    @property
    def router_group(self) -> str:
        return f"{self.prefix}.routers"

    @property
    def engine_group(self) -> str:
        return f"{self.prefix}.engines"

    @property
    def settings_group(self) -> str:
        return f"{self.prefix}.settings"

    @property
    def replay_group(self) -> str:
        return f"{self.prefix}.replay"


@dataclass(frozen=True)
class Connection:
    """All that a client needs to reach one deployment. Properties that tvgeo must set itself are refused."""

    brokers: str
    properties: dict[str, str] = field(default_factory=dict, repr=False)
    """The user's librdkafka properties, which may hold secrets."""
    topics: Topics = field(default_factory=Topics.named)

    def __post_init__(self) -> None:
        if not self.brokers.strip(", "):
            raise InputError("--brokers is empty; give HOST:PORT, or several with commas between")
        given = {name.removeprefix("topic.") for name in self.properties}
        if reserved := sorted(given & RESERVED_PROPERTIES):
            raise InputError(f"the Kafka property {reserved[0]} is set by tvgeo and cannot be changed")

    @property
    def addresses(self) -> set[str]:
        return set(self.brokers.replace(",", " ").split())

    @property
    def client_config(self) -> dict[str, str]:
        """What any librdkafka client needs to reach the brokers."""
        return {"bootstrap.servers": self.brokers} | self.properties
