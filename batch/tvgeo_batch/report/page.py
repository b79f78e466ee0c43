"""Sets some sections out as one page, which needs nothing from outside."""

from importlib.resources import files

from tvgeo_batch.report.markup import Content, Markup, tag

TITLES = {
    "home": "Where the users live",
    "sent": "Where the posts were sent from",
    "named": "The places that posts name",
}
_NOTHING_FROM_OUTSIDE = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_FOOTER = (
    "These are estimates for aggregate study, not for finding a person. Made by tvgeo, after Compton, "
    "Jurgens and Allen (2014). Place names are from GeoNames (CC BY 4.0), and outlines and "
    "populations also from Natural Earth and the US Census Bureau."
)


def page(title: str, lead: str, note: str, *sections: Content) -> str:
    """A page of these sections. A note, such as that the data is synthetic, stands out below the title."""
    header = tag("header", tag("h1", title), tag("p", lead, class_="lead"))
    body = tag(
        "main", header, tag("p", note, class_="notice") if note else "", sections, tag("footer", _FOOTER)
    )
    return f"<!doctype html>\n{tag('html', _head(title), tag('body', body), lang='en')}\n"


def _head(title: str) -> Markup:
    return tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", http_equiv="Content-Security-Policy", content=_NOTHING_FROM_OUTSIDE),
        tag("link", rel="icon", href="data:,"),
        tag("title", title),
        tag("style", Markup(files(__package__).joinpath("style.css").read_text("utf-8"))),
    )
