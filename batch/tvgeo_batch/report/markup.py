"""Builds the report's HTML and SVG: single elements, and the sections, cards and tables made of them.

Any string that did not come from here is escaped. `style.css` gives the pieces their look.
"""

from collections.abc import Iterable
from html import escape
from typing import TypeAlias

from tvgeo_batch.text_tables import TextTable

Content: TypeAlias = "str | Iterable[Content]"


class Markup(str):
    """Text that is already safe to put in a page."""


def tag(name: str, /, *children: Content, **attributes: str | float) -> Markup:
    """An element. In an attribute's name `_` stands for `-`, and is dropped at the end, as in `class_`."""
    listed = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(_text(value))}"' for key, value in attributes.items()
    )
    closing = "" if name in ("meta", "link") else f"{joined(children)}</{name}>"
    return Markup(f"<{name}{listed}>{closing}")


def joined(content: Content) -> Markup:
    if isinstance(content, Markup):
        return content
    return Markup(escape(content) if isinstance(content, str) else "".join(map(joined, content)))


def _text(value: str | float) -> str:
    return value if isinstance(value, str) else f"{round(value, 1):g}"


def section(title: str, lead: str, *content: Content) -> Markup:
    return tag("section", tag("h2", title), tag("p", lead, class_="lead"), content, id=title.lower())


def card(title: str, lead: str, *content: Content, wide: bool = False) -> Markup:
    style = "card wide" if wide else "card"
    return tag("div", tag("h3", title), tag("p", lead, class_="lead"), content, class_=style)


def tiles(*figures: tuple[str, str, str]) -> Markup:
    """Headline figures, each a value, what it measures, and a detail."""
    listed = [
        tag("li", tag("b", value), tag("span", name), tag("small", detail)) for value, name, detail in figures
    ]
    return tag("ul", listed, class_="tiles")


def legend(labels_by_style: dict[str, str], remark: str = "", title: str = "") -> Markup:
    heading = tag("li", tag("b", title)) if title else ""
    keys = [tag("li", tag("i", class_=style), label) for style, label in labels_by_style.items()]
    return tag("ul", heading, keys, tag("li", remark) if remark else "", class_="legend")


def table(figures: TextTable) -> Markup:
    head = tag("thead", tag("tr", (tag("th", name, scope="col") for name in figures.header)))
    body = tag("tbody", (tag("tr", (tag("td", cell) for cell in row)) for row in figures.rows))
    return tag("div", tag("table", head, body, aria_label=figures.title), class_="table")


def bar_row(label: Content, segments: dict[str, float], value: str, tooltip: str = "") -> Markup:
    """A labelled bar. Segments are shares of its full length, by style."""
    filled = [
        tag("i", class_=style, style=f"width:{share:.2%}") for style, share in segments.items() if share
    ]
    bar = tag("span", filled, class_="bar", title=tooltip or value)
    return tag("li", tag("span", label, class_="name"), bar, tag("span", value, class_="figure"))
