"""An assembly in three views and an isometric one, as SVG."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Floats
from tolcli.render import rounding
from tolcli.render.html.markup import joined
from tolcli.studies.shared.picture import Outline, Picture

_WIDTH, _HEIGHT = 600, 400  # of one view
_COLUMN = 165  # of labels, on either side
_HEAD = 30
_LINE = 15
_MOST_LABELS = 2 * (_HEIGHT - 2 * _HEAD) // _LINE - 2
_LETTERS, _LETTER_WIDTH = 27, 5.9
_COLOURS = ("#1d4ed8", "#047857", "#7c3aed", "#0e7490", "#4d7c0f", "#a21caf", "#475569")
_BLAMED, _JOINT, _MEASURE, _INK = "#dc2626", "#b45309", "#111827", "#4b5563"
_VIEWS = {
    "Front": ((1, 0, 0), (0, 0, 1)),
    "Side": ((0, 1, 0), (0, 0, 1)),
    "Top": ((1, 0, 0), (0, 1, 0)),
    "Isometric": (np.array([1, 1, 0]) / math.sqrt(2), np.array([-1, 1, 2]) / math.sqrt(6)),
}


@dataclass(frozen=True, eq=False)
class _Label:
    text: str
    points: Floats  # on the page; the leader goes to the one nearest its side
    colour: str
    is_boxed: bool = False
    second_line: str = ""


def _text(x: float, y: float, words: str, colour: str = _INK, anchor: str = "start", extra: str = "") -> str:
    return (
        f'<text x="{x:.1f}" y="{y:.1f}" fill="{colour}" '
        f'text-anchor="{anchor}"{extra}>{joined([words])}</text>'
    )


def _path(lines: list[Floats], colour: str, width: float, extra: str = "") -> str:
    steps = " ".join("M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in line) for line in lines)
    return f'<path d="{steps}" fill="none" stroke="{colour}" stroke-width="{width}"{extra}/>'


def _short(text: str) -> str:
    return text if len(text) <= _LETTERS else f"{text[:10]}…{text[11 - _LETTERS :]}"


def _two_lines(measure: str) -> tuple[str, str]:
    """A long measure is broken between its two arguments."""
    if len(measure) <= _LETTERS or ", " not in measure:
        return measure, ""
    first, second = measure.split(", ", 1)
    return f"{first},", second


def _colour(picture: Picture, feature: Outline) -> str:
    return _BLAMED if feature.blame else _COLOURS[picture.parts.index(feature.part) % len(_COLOURS)]


def _view(picture: Picture, name: str) -> Iterator[str]:
    axes = np.array(_VIEWS[name], dtype=float).T * [1, -1]
    flat = np.vstack([line for each in picture.features for line in each.lines]) @ axes
    low, high = flat.min(axis=0), flat.max(axis=0)
    available = np.array([_WIDTH - 2 * _COLUMN - 24, _HEIGHT - 2 * _HEAD - 16])
    scale = float(np.min(available / np.maximum(high - low, 1e-12)))

    def placed(points: Floats) -> Floats:
        return (points @ axes - (low + high) / 2) * scale + [_WIDTH / 2, _HEIGHT / 2]

    yield f'<rect x="2" y="2" width="{_WIDTH - 4}" height="{_HEIGHT - 4}" fill="none" stroke="#d1d5db"/>'
    yield _text(12, 20, name, _MEASURE, extra=' font-weight="bold" font-size="13"')
    yield from _bearings(axes, scale, picture.unit)
    labels = []
    for each in sorted(picture.features, key=lambda each: bool(each.blame)):
        lines, colour = [placed(line) for line in each.lines], _colour(picture, each)
        yield _path(lines, colour, 1.8 if each.blame else 0.9)
        text = each.name + (f" ×{each.members}" if each.members > 1 else "")
        if name != "Isometric" or each.blame:
            labels.append(_Label(text, np.vstack(lines), colour, each.is_datum, each.blame))
    labels.sort(key=lambda each: (not each.second_line, not each.is_boxed))
    marks = []
    for mark in picture.joints:
        diamond = np.array([(0, -4), (4, 0), (0, 4), (-4, 0), (0, -4)])
        yield _path([point + diamond for point in placed(mark.points)], _JOINT, 1.4)
        marks.append(_Label(mark.label, placed(mark.points), _JOINT))
    for mark in picture.measures:
        ends = placed(mark.points)
        yield _path([ends], _MEASURE, 1.2, ' stroke-dasharray="4 3"')
        yield from (f'<circle cx="{x:.1f}" cy="{y:.1f}" r="2.5" fill="{_MEASURE}"/>' for x, y in ends)
        first, second = _two_lines(mark.label)
        marks.insert(0, _Label(first, ends.mean(axis=0, keepdims=True), _MEASURE, second_line=second))
    yield from _labels(labels + marks if name == "Isometric" else labels)


def _bearings(axes: Floats, scale: float, unit: str) -> Iterator[str]:
    """The axes that can be seen, and a bar of a round length."""
    origin = np.array([_WIDTH / 2 - 70.0, _HEIGHT - 16.0])
    for letter, direction in zip("xyz", axes, strict=True):
        if direction.any():
            yield _path([np.array([origin, origin + 15 * direction])], _INK, 1)
            x, y = origin + 21 * direction
            yield _text(x, y + 3, letter, anchor="middle")
    decade = 10.0 ** math.floor(math.log10(80 / scale))
    length = max(step * decade for step in (1, 2, 5) if step * decade * scale <= 80.001)
    bar = origin + np.array([(45, -3), (45, 0), (45 + length * scale, 0), (45 + length * scale, -3)])
    yield _path([bar], _INK, 1)
    yield _text(bar[-1, 0] + 5, origin[1] + 2, f"{rounding.typed(length)} {unit}")


def _labels(labels: list[_Label]) -> Iterator[str]:
    """In a column on either side, in the order of what they point at, so that none covers another."""
    most = _MOST_LABELS - sum(bool(each.second_line) for each in labels)
    if len(labels) > most:
        yield _text(_WIDTH - 12, 20, f"{len(labels) - most} more are not labelled", anchor="end")
    shown = sorted(labels[:most], key=lambda each: round(float(each.points[:, 0].mean())))
    left = len(shown) // 2
    for side, column in ((-1, shown[:left]), (1, shown[left:])):
        rows = sorted(((_tip(each, side), each) for each in column), key=lambda pair: float(pair[0][1]))
        heights = [2 * _LINE if each.second_line else _LINE for _, each in rows]
        below = float(_HEAD)
        for index, (tip, each) in enumerate(rows):
            y = max(below, min(float(tip[1]), _HEIGHT - 12 - sum(heights[index:]) + _LINE / 2))
            below = y + heights[index]
            yield from _label(each, tip, side, y)


def _tip(label: _Label, side: int) -> Floats:
    """The point nearest the label's column; of several, the highest."""
    across, down = label.points.T
    return label.points[np.lexsort((down, np.round(-side * across)))[0]]


def _label(label: _Label, tip: Floats, side: int, y: float) -> Iterator[str]:
    x = _WIDTH / 2 + side * (_WIDTH / 2 - _COLUMN)
    anchor = "start" if side > 0 else "end"
    text = _short(label.text)
    yield _path([np.array([tip, (x - 8 * side, y), (x - 3 * side, y)])], label.colour, 0.5, ' opacity="0.6"')
    if label.is_boxed:
        width = _LETTER_WIDTH * len(text) + 6
        start = x - 3 if side > 0 else x + 3 - width
        yield (
            f'<rect x="{start:.1f}" y="{y - 6.5:.1f}" width="{width:.1f}" height="13" fill="none" '
            f'stroke="{label.colour}" stroke-width="0.8"/>'
        )
    yield _text(x, y + 3.5, text, label.colour, anchor)
    if label.second_line:
        yield _text(x, y + _LINE + 1, _short(label.second_line), label.colour, anchor)


def svg(picture: Picture) -> str:
    views = (
        f'<g transform="translate({index % 2 * _WIDTH} {_HEAD + index // 2 * _HEIGHT})">\n'
        + "\n".join(_view(picture, name))
        + "\n</g>"
        for index, name in enumerate(_VIEWS)
    )
    width, height = 2 * _WIDTH, 2 * _HEIGHT + 2 * _HEAD
    key = (
        "Boxed: a datum. Diamond: a joint. Dashed: a measure. A tick shows a normal. "
        "Red: a main contributor, with its share of the variance."
    )
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" '
            f'font-family="DejaVu Sans Mono, Consolas, monospace" font-size="9.8">',
            f'<rect width="{width}" height="{height}" fill="#fff"/>',
            _text(4, 20, picture.title[:120], _MEASURE, extra=' font-weight="bold" font-size="15"'),
            *views,
            _text(4, height - 12, key, extra=' font-size="12"'),
            "</svg>\n",
        ]
    )
