"""Tags posts with all that they show together, as `tvgeo tag` does."""

from collections.abc import Mapping
from typing import Any, overload

from tvgeo._jobs import losses
from tvgeo._jobs.places import namer
from tvgeo._jobs.sweep import Sweeper
from tvgeo._jobs.tag import tag_posts
from tvgeo._library import options
from tvgeo._library.given import Given, Notes, Records, Table
from tvgeo._library.options import Dates, Evidence, Homes, Method, PathLike
from tvgeo._library.settings import Settings
from tvgeo_core.settings import DEFAULT_PRECISION
from tvgeo_stream.engine import Stats


@overload
def tag(
    posts: Table,
    *,
    evidence: Evidence | None = None,
    method: Method | None = None,
    homes: Homes | None = None,
    places: PathLike | None = None,
    columns: Mapping[str, str] | None = None,
    dates: Dates | None = None,
    require_indexable: bool = False,
    named_places: bool = False,
    min_confidence: float | None = None,
    precision: int = DEFAULT_PRECISION,
    settings: Settings | None = None,
) -> Table: ...
@overload
def tag(
    posts: Records,
    *,
    evidence: Evidence | None = None,
    method: Method | None = None,
    homes: Homes | None = None,
    places: PathLike | None = None,
    columns: Mapping[str, str] | None = None,
    dates: Dates | None = None,
    require_indexable: bool = False,
    named_places: bool = False,
    min_confidence: float | None = None,
    precision: int = DEFAULT_PRECISION,
    settings: Settings | None = None,
) -> list[dict[str, Any]]: ...
def tag(
    posts: object,
    *,
    evidence: Evidence | None = None,
    method: Method | None = None,
    homes: Homes | None = None,
    places: PathLike | None = None,
    columns: Mapping[str, str] | None = None,
    dates: Dates | None = None,
    require_indexable: bool = False,
    named_places: bool = False,
    min_confidence: float | None = None,
    precision: int = DEFAULT_PRECISION,
    settings: Settings | None = None,
) -> Any:
    """The posts, in their order, each with its author's location. The argument is not changed.

    A table comes back as a table of its kind with `geotag_` columns. Dicts and paths give a list of dicts
    with a `geotag` key. A row that is not a post gets a null geotag, and a warning says which and why.

    Args:
        posts: One or more paths, an iterable of dicts, or a pandas, Polars or Arrow table.
        evidence: "all", the default, or "paper" for only users who mention each other, and no levels.
        method: A learned choice, or the paper's median, which is the default with the paper's evidence.
        homes: Known homes: {user: (lat, lon)}, (user, lat, lon) rows, or the path of a table.
        places: The path of a table of place names to add to the gazetteer, or to block.
        columns: The column or key for a role, such as {"user": "who"}, where its name does not tell.
        dates: How to read a table's dates such as 01/02/2024, where its other dates do not tell.
        require_indexable: Locate only the Mastodon accounts that have opted in to search.
        named_places: Also add `named_places`, a list of the places that each post's text names.
        min_confidence: What is less sure gives way to a coarser level, or to null. By default 0.7, and 0
            with the paper's evidence.
        precision: Decimals of latitude and longitude; 2 is about 1 km.
        settings: The method's other numbers.

    Raises:
        InputError: An argument cannot be used, or the files hold no post.
    """
    engine = options.engine(evidence, method, settings, precision, min_confidence, places)
    known, choices = options.homes(homes), options.choices(columns, dates, require_indexable)
    given = Given(posts, choices, namer(named_places, engine.gazetteer))
    with given.explaining():
        tagged, *_ = tag_posts(given.posts, known, given.writer, engine, Sweeper(Notes()))
    given.posts.warnings.update(losses.in_bulk(tagged.settings, Stats(), tagged.stats))
    return given.result(tagged.settings.uses.geotag)
