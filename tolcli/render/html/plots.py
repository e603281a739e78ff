"""The report's figures, as SVG to go inside a page."""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from io import StringIO
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tolcli.arrays import Floats
from tolcli.model.assembly import Requirement
from tolcli.model.dimension import Dimension, Unit
from tolcli.model.domain import Batch, Domain
from tolcli.render import rounding
from tolcli.render.printable import printable
from tolcli.studies.report import Profile
from tolcli.studies.shared.courses import Bands, Course

BLUE, PALE, RED, GREY = "#1f5fa8", "#c5d9f1", "#b3261e", "#6b7280"
MIDDLING = "#8fb4e0"
_STYLE = {
    "font.size": 8.5,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Arial"],
    "svg.fonttype": "none",  # the browser draws the text, in any script
    "text.parse_math": False,  # a $ in a name stays a $
    "axes.formatter.useoffset": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": "#111827",
    "ytick.labelcolor": "#111827",
}


class Plotter:
    """Numbers its figures, since their ids share one page."""

    def __init__(self) -> None:
        self._count = 0

    @contextmanager
    def figure(self, width: float, height: float) -> Iterator[Figure]:
        self._count += 1
        with matplotlib.rc_context(), warnings.catch_warnings():
            matplotlib.rcdefaults()
            style: Any = {**_STYLE, "svg.hashsalt": f"figure{self._count}"}
            matplotlib.rcParams.update(style)
            warnings.filterwarnings("ignore", category=UserWarning)  # glyphs that only the browser has
            yield Figure(figsize=(width, height), layout="constrained")

    def svg(self, figure: Figure) -> str:
        buffer = StringIO()
        figure.savefig(buffer, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
        text = buffer.getvalue()
        return re.sub(r'<g id="[^"]*"', "<g", text[text.index("<svg") :])

    def profile(self, profile: Profile, unit: str) -> str:
        with self.figure(7.4, 2.5) as figure:
            body, tails = figure.subplots(1, 2)
            body.stairs(profile.density, profile.edges, fill=True, color=PALE)
            body.stairs(profile.density, profile.edges, color=BLUE, linewidth=0.8)
            body.set(yticks=[], ylabel="density")
            for rows in (profile.below, profile.above):
                seen = rows[rows[:, 1] > 0]
                tails.plot(seen[:, 0], 1e6 * seen[:, 1], color=BLUE)
            at_limits = [
                share
                for size, share in np.vstack([profile.below, profile.above])
                if share > 0 and _is_limit(profile, size)
            ]
            lowest = min([1e-9, *(share / 100 for share in at_limits)])
            tails.set(yscale="log", ylim=(max(1e6 * lowest, 1e-6), 2e6), ylabel="ppm beyond this size")
            tails.yaxis.set_major_formatter(lambda value, _: rounding.significant(value, 1))
            tails.minorticks_off()
            tails.grid(axis="y", color="#e5e7eb")
            for axes in (body, tails):
                _limits(axes, profile)
                axes.set_xlabel(unit)
                axes.locator_params(axis="x", nbins=5)
            return self.svg(figure)

    def course(self, course: Course, requirement: Requirement) -> str:
        """A requirement over one operating range."""
        views = [course.whole, course.close_up] if course.close_up else [course.whole]
        with self.figure(7.4, 2.6) as figure:
            panels = figure.subplots(1, len(views), squeeze=False, width_ratios=[3, 2][: len(views)])[0]
            for axes, bands in zip(panels, views, strict=True):
                _bands(axes, bands)
                _level_limits(axes, requirement, bands)
                axes.set_xlabel(axis_label(_short(course.operating.name), course.operating.unit))
                axes.locator_params(nbins=6)
            panels[0].set_ylabel(axis_label(_short(requirement.name), requirement.unit))
            return self.svg(figure)

    def bars(self, values: Mapping[str, float], label: str) -> str:
        """A bar for each share."""
        with self.figure(7.4, 0.55 + 0.2 * len(values)) as figure:
            axes = figure.subplots()
            drawn = axes.barh(
                range(len(values)), [100 * share for share in values.values()], color=BLUE, height=0.65
            )
            axes.set_yticks(range(len(values)), [_short(name) for name in values])
            axes.bar_label(drawn, [rounding.percent(share) for share in values.values()], padding=3)
            axes.set(xlabel=label, xlim=(0, 112 * max(values.values())), ylim=(len(values) - 0.5, -0.5))
            return self.svg(figure)

    def domain(self, dimension: Dimension, worst: Batch | None) -> str:
        """Where a dimension's batches may lie in the (δ, σ) plane."""
        scale = dimension.unit.scale
        domains, points = dimension.variability
        with self.figure(2.4, 1.8) as figure:
            axes = figure.subplots()
            if area := dimension.conformity_area:
                draw_area(axes, *outline(area, scale, from_zero=True))
            for each in domains:
                axes.fill(
                    *outline(each, scale),
                    facecolor=PALE,
                    edgecolor=BLUE,
                    linewidth=2 if each.is_segment else 0.8,
                    clip_on=False,
                )
            if points:
                axes.plot(*(np.array(points[:500]).T / scale), ".", color=BLUE, markersize=3)
            if worst:
                axes.plot(*(np.array(worst) / scale), "D", color=RED, markersize=5, clip_on=False, zorder=5)
            unit = dimension.unit
            axes.set(xlabel=axis_label("shift δ", unit), ylabel=axis_label("σ", unit), ylim=(0, None))
            axes.locator_params(nbins=3)
            if area:
                reach = float(f"{area.reach(0.0) / scale:.3g}")
                axes.set_xticks([-reach, 0, reach], [rounding.typed(each) for each in (-reach, 0, reach)])
            return self.svg(figure)


def _short(name: str) -> str:
    return printable(name if len(name) <= 28 else name[:27] + "…")


def _bands(axes: Axes, bands: Bands) -> None:
    for edges, colour in zip(bands.edges.values(), (PALE, MIDDLING), strict=False):
        axes.fill_between(bands.at, *edges, color=colour, linewidth=0)
    for median in bands.medians[
        : 1 if np.array_equal(bands.medians[0], bands.medians[1], equal_nan=True) else 2
    ]:
        axes.plot(bands.at, median, color=BLUE, linewidth=1)
    if bands.undefined.any():
        shaded = np.convolve(bands.undefined, np.ones(3), "same") > 0
        across = axes.get_xaxis_transform()
        axes.fill_between(bands.at, 0, 1, where=shaded, transform=across, color=GREY, alpha=0.2, linewidth=0)
    axes.set_xlim(bands.at[0], bands.at[-1])


def _level_limits(axes: Axes, requirement: Requirement, bands: Bands) -> None:
    """One so far out that it would flatten the picture is left out."""
    low, high = axes.get_ylim()
    for label, limit in (("min", requirement.minimum), ("max", requirement.maximum)):
        if limit is not None and 2 * low - high <= limit <= 2 * high - low:
            axes.axhline(limit, color=RED, linewidth=1, linestyle="--")
            axes.plot(bands.at[0], limit)  # so that the axis takes it in
            words = f" {label} {rounding.typed(limit)}"
            axes.text(1, limit, words, color=RED, va="center", transform=axes.get_yaxis_transform())


def _is_limit(profile: Profile, size: float) -> bool:
    return any(
        limit is not None and np.isclose(size, limit, rtol=1e-12)
        for limit in (profile.minimum, profile.maximum)
    )


def axis_label(quantity: str, unit: Unit) -> str:
    return quantity if unit.name == "none" else f"{quantity}, {unit.name}"


def draw_area(axes: Axes, shifts: Floats, sigmas: Floats) -> None:
    axes.fill(shifts, sigmas, facecolor="#f3f4f6", edgecolor=GREY, linewidth=0.6)


def draw_limit(axes: Axes, label: str, limit: float) -> None:
    words = f"{label} {rounding.typed(limit)}"
    axes.axvline(limit, color=RED, linewidth=1, linestyle="--")
    axes.text(limit, 1.02, words, color=RED, ha="center", transform=axes.get_xaxis_transform())


def point_to_limit(axes: Axes, label: str, limit: float, to_the_right: bool) -> None:
    """For one that lies off the chart."""
    words = f"{label} {rounding.typed(limit)}"
    if to_the_right:
        axes.text(1, 1.02, f"{words} →", color=RED, ha="right", transform=axes.transAxes)
    else:
        axes.text(0, 1.02, f"← {words}", color=RED, ha="left", transform=axes.transAxes)


def _limits(axes: Axes, profile: Profile) -> None:
    """A limit so far out that it would flatten the picture is named at the edge instead."""
    low, high = profile.below[-1, 0], profile.above[-1, 0]
    span = high - low
    for label, limit in (("min", profile.minimum), ("max", profile.maximum)):
        if limit is None:
            continue
        if profile.below[-1, 0] - span <= limit <= profile.above[-1, 0] + span:
            draw_limit(axes, label, limit)
            low, high = min(low, limit), max(high, limit)
        else:
            point_to_limit(axes, label, limit, to_the_right=limit > high)
    axes.set_xlim(low - 0.05 * span, high + 0.05 * span)


def outline(domain: Domain, scale: float, from_zero: bool = False) -> tuple[Floats, Floats]:
    start = 0.0 if from_zero else domain.smallest_sigma
    sigmas = start + (domain.largest_sigma - start) * np.sin(np.linspace(0, np.pi / 2, 40))
    shifts = domain.largest_shift(sigmas)
    return np.append(shifts, -shifts[::-1]) / scale, np.append(sigmas, sigmas[::-1]) / scale
