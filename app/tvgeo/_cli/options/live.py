"""The options of `tvgeo follow`, and the source that they describe."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from yarl import URL

    from tvgeo_stream.live.feed import LiveSource

_SOURCE = "Source"


class Network(StrEnum):
    """The values of `NETWORK`."""

    bluesky = "bluesky"
    mastodon = "mastodon"


class Period(StrEnum):
    """The values of `--rotate`."""

    hour = "hour"
    day = "day"


class GraphName(StrEnum):
    """The values of `--graph`."""

    all = "all"
    matching = "matching"


def _of_source(name: str, metavar: str, meaning: str, default: str | bool = False) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(
        name, metavar=metavar, help=meaning, show_default=default, rich_help_panel=_SOURCE
    )
    return option


NetworkArgument = Annotated[Network, typer.Argument(metavar="NETWORK", help="bluesky or mastodon.")]
Output = Annotated[
    str | None,
    typer.Option(
        "-o",
        "--output",
        metavar="OUT",
        help="Append tagged posts: JSON lines, CSV or TSV, perhaps compressed; - for standard output.",
        show_default="none",
    ),
]
Rotate = Annotated[
    Period | None,
    typer.Option("--rotate", help="Start a file each hour or day, with its time in UTC added to OUT's name."),
]
Match = Annotated[
    list[str] | None,
    typer.Option("--match", metavar="TEXT", help="Write only posts that hold this, in any case. Repeatable."),
]
Language = Annotated[
    list[str] | None,
    typer.Option(
        "--language", metavar="CODE", help="Write only posts in this language, such as pt. Repeatable."
    ),
]
Graph = Annotated[
    GraphName | None,
    typer.Option(
        "--graph",
        help="Which posts feed the graph: all, which locates more, or only those that are written.",
        show_default="all, with --state",
    ),
]
SweepEvery = Annotated[
    str, typer.Option("--sweep-every", metavar="DURATION", help="How often to sweep the state.")
]
Url = Annotated[
    str | None, _of_source("--url", "URL", "The server, such as ws://127.0.0.1:6008.", "Bluesky's own")
]
ProfilesUrl = Annotated[
    str | None, _of_source("--profiles-url", "URL", "Where Bluesky's profiles are fetched.", "Bluesky's own")
]
Server = Annotated[
    str | None, _of_source("--server", "HOST", "The Mastodon server. It needs TVGEO_MASTODON_TOKEN.")
]
Hashtag = Annotated[
    str | None,
    _of_source("--hashtag", "TAG", "Read one Mastodon hashtag, with its replies, and not all posts."),
]
MastodonToken = Annotated[str | None, typer.Option("--mastodon-token", hidden=True)]
"""For the variable and the settings file. As a flag, `ps` would show it."""
Cache = Annotated[
    Path | None,
    typer.Option(
        "--cache",
        metavar="DIR",
        help="With --brokers, where to remember which profiles were fetched.",
        show_default="~/.cache/tvgeo",
        rich_help_panel="Kafka",
    ),
]


def source_of(
    network: Network,
    url: str | None,
    profiles_url: str | None,
    server: str | None,
    hashtag: str | None,
    token: str | None,
    texts: list[str] | None,
    languages: list[str] | None,
) -> tuple["LiveSource", "URL | None"]:
    """The source, and where its profiles are fetched if its posts lack them."""
    from tvgeo_stream.live import jetstream, profiles
    from tvgeo_stream.live.feed import Topic
    from tvgeo_stream.live.mastodon import Mastodon
    from tvgeo_stream.live.web import base_url

    topic = Topic(texts or (), [code.strip() for each in languages or () for code in each.split(",")])
    if network is Network.bluesky:
        if hashtag:
            raise typer.BadParameter("on Bluesky, give --match '#TAG'", param_hint="--hashtag")
        stream = jetstream.Jetstream(base_url(url or jetstream.DEFAULT_URL, "--url"), topic)
        return stream, base_url(profiles_url or profiles.DEFAULT_URL, "--profiles-url")
    if not (address := url or server):
        raise typer.BadParameter("name the Mastodon server on which you have a token", param_hint="--server")
    return Mastodon(
        base_url(address, "--url" if url else "--server"), topic, token and token.strip(), hashtag
    ), None
