"""Pieces of HTML. Text is escaped unless it is Markup already, so that a name can never become a tag."""

import base64
import hashlib
import html
from collections.abc import Iterable, Sequence
from importlib.resources import files

from tolcli.render.printable import printable
from tolcli.render.rounding import ABSENT

_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


class Markup(str):
    __slots__ = ()


def joined(pieces: Iterable[str]) -> Markup:
    return Markup(
        "".join(piece if isinstance(piece, Markup) else html.escape(printable(piece)) for piece in pieces)
    )


def tag(name: str, *content: str, style: str = "") -> Markup:
    attribute = f' class="{style}"' if style else ""
    ending = "" if name in ("td", "th", "b", "code", "span") else "\n"
    return Markup(f"<{name}{attribute}>{joined(content)}</{name}>{ending}")


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> Markup:
    """A heading that starts with > is over figures. Columns that are empty throughout are left out."""
    body = list(rows)
    shown = [
        (index, "figure" if heading.startswith(">") else "")
        for index, heading in enumerate(headings)
        if any(row[index] not in ("", ABSENT) for row in body)
    ]
    head = tag("tr", *(tag("th", headings[index].lstrip(">"), style=style) for index, style in shown))
    lines = (tag("tr", *(tag("td", row[index], style=style) for index, style in shown)) for row in body)
    return tag("div", tag("table", tag("thead", head), tag("tbody", *lines)), style="wide")


def facts(rows: Iterable[tuple[str, str]]) -> Markup:
    return tag(
        "div",
        tag("table", *(tag("tr", tag("th", label), tag("td", text)) for label, text in rows), style="facts"),
        style="wide",
    )


def figure(svg: str, description: str, caption: str = "") -> Markup:
    labelled = svg.replace("<svg ", f'<svg role="img" aria-label="{joined([description])}" ', 1)
    return tag("figure", Markup(labelled), tag("figcaption", caption) if caption else "")


def verdict(badge: str, sentence: str) -> Markup:
    return tag("div", tag("b", badge), " ", sentence, style=f"verdict {badge}")


def warnings(messages: Sequence[str]) -> Markup:
    if not messages:
        return Markup()
    return joined([tag("h3", "Warnings"), tag("ul", *(tag("li", each) for each in messages))])


def document(title: str, pieces: Iterable[str], scripts: Sequence[str] = ()) -> str:
    """A whole page, which loads nothing. The browser lets it run these scripts alone."""
    digests = (base64.b64encode(hashlib.sha256(each.encode()).digest()).decode() for each in scripts)
    allowed = " ".join(f"'sha256-{digest}'" for digest in digests)
    policy = f"{_POLICY}; script-src {allowed}" if scripts else _POLICY
    code = (Markup(f"<script>{each}</script>\n") for each in scripts)
    style = files("tolcli.render.html").joinpath("report.css").read_text(encoding="utf-8")
    return (
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"{tag('title', title)}<style>\n{style}</style>\n</head>\n"
        f"{tag('body', *pieces, *code)}</html>\n"
    )
