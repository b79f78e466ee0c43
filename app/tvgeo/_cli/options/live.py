"""The options of `tvgeo follow` that say what to follow."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from tvgeo._cli.options.declaring import option

if TYPE_CHECKING:
    from yarl import URL

    from tvgeo_stream.live.feed import LiveSource

_option = partial(option, panel="Source")


@dataclass(frozen=True)
class Stream:
    """A network's server, and the topic to look for there."""

    network: Annotated[
        Literal["bluesky", "mastodon"], typer.Argument(metavar="NETWORK", help="bluesky or mastodon.")
    ]
    match: Annotated[
        list[str] | None, option("--match TEXT", "Write only posts that hold this, in any case. Repeatable.")
    ] = None
    language: Annotated[
        list[str] | None,
        option("--language CODE", "Write only posts in this language, such as pt. Repeatable."),
    ] = None
    url: Annotated[
        str | None,
        _option("--url URL", "The server, such as ws://127.0.0.1:6008.", show_default="Bluesky's own"),
    ] = None
    profiles_url: Annotated[
        str | None,
        _option("--profiles-url URL", "Where Bluesky's profiles are fetched.", show_default="Bluesky's own"),
    ] = None
    server: Annotated[
        str | None, _option("--server HOST", "The Mastodon server. It needs TVGEO_MASTODON_TOKEN.")
    ] = None
    hashtag: Annotated[
        str | None,
        _option("--hashtag TAG", "Read one Mastodon hashtag, with its replies, and not all posts."),
    ] = None
    mastodon_token: Annotated[str | None, typer.Option("--mastodon-token", hidden=True)] = None
    """For the variable and the settings file. As a flag, `ps` would show it."""

    @property
    def token(self) -> str:
        return (self.mastodon_token or "").strip()

    def source(self) -> tuple["LiveSource", "URL | None"]:
        """The source, and where its profiles are fetched if its posts lack them."""
        from tvgeo_stream.live import jetstream, profiles
        from tvgeo_stream.live.feed import Topic
        from tvgeo_stream.live.mastodon import Mastodon
        from tvgeo_stream.live.web import base_url

        languages = [code.strip() for each in self.language or () for code in each.split(",")]
        topic = Topic(self.match or (), languages)
        if self.network == "bluesky":
            if self.hashtag:
                raise typer.BadParameter("on Bluesky, give --match '#TAG'", param_hint="--hashtag")
            stream = jetstream.Jetstream(base_url(self.url or jetstream.DEFAULT_URL, "--url"), topic)
            return stream, base_url(self.profiles_url or profiles.DEFAULT_URL, "--profiles-url")
        if not (address := self.url or self.server):
            raise typer.BadParameter(
                "name the Mastodon server on which you have a token", param_hint="--server"
            )
        url = base_url(address, "--url" if self.url else "--server")
        return Mastodon(url, topic, self.token, self.hashtag), None
