"""The charts of a measured part."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from tolcli.model import normal
from tolcli.model.dimension import Dimension
from tolcli.render import phrases
from tolcli.render.html.plots import BLUE, GREY, PALE, RED, Plotter, draw_limit, outline, point_to_limit
from tolcli.studies.fitting.charts import Charts, ControlChart
from tolcli.studies.fitting.parts import MeasuredBatch

_SHARES = {1e-6: "1 ppm", 1e-4: "100 ppm", 0.01: "1%", 0.5: "50%"}
_REACH = 5.0
_MOST_BATCHES = 1000


def _limits(axes: Axes, charts: Charts) -> None:
    low, high = charts.fitted[0][[0, -1]]
    for label, limit in charts.limits.items():
        if low - 1e-9 * abs(low) <= limit <= high + 1e-9 * abs(high):
            draw_limit(axes, label, limit)
        else:
            point_to_limit(axes, label, limit, to_the_right=limit > high)
    axes.set_xlim(low - 0.05 * (high - low), high + 0.05 * (high - low))
    axes.locator_params(axis="x", nbins=5)


def distribution(plotter: Plotter, charts: Charts, unit: str) -> str:
    with plotter.figure(7.4, 2.6) as figure:
        body, paper = figure.subplots(1, 2)
        body.stairs(charts.density, charts.edges, fill=True, color=PALE)
        body.plot(*charts.curve, color=BLUE)
        body.set(
            yticks=[],
            ylabel="density",
            xlabel=unit,
            ylim=(0, min(1.8 * charts.density.max(), body.get_ylim()[1])),
        )
        paper.plot(*charts.fitted, color=BLUE)
        paper.plot(*charts.seen, ".", color="#111827", markersize=3)
        ticks = {
            side * normal.reliability_index(share): text
            for share, text in _SHARES.items()
            for side in (-1, 1)
        }
        paper.set_yticks(list(ticks), list(ticks.values()))
        paper.set(ylim=(-_REACH, _REACH), xlabel=unit, ylabel="share further out")
        paper.grid(axis="y", color="#e5e7eb")
        for axes in (body, paper):
            _limits(axes, charts)
        return plotter.svg(figure)


def over_time(
    plotter: Plotter, chart: ControlChart, dimension: Dimension, batches: Sequence[MeasuredBatch]
) -> str:
    """The control chart; and beside it the batches, if there are any, in their conformity area."""
    unit = phrases.unit(dimension.unit)
    with plotter.figure(7.4, 2.2) as figure:
        axes = figure.add_subplot(1, 2 if batches else 1, 1)
        outside = np.abs(chart.values - chart.centre) > chart.reaches
        axes.plot(chart.places, chart.values, ".-", color=BLUE, linewidth=0.6, markersize=3)
        axes.plot(chart.places[outside], chart.values[outside], "o", color=RED, markersize=3.5)
        axes.axhline(chart.centre, color=GREY, linewidth=0.8)
        for side in (-1, 1):
            axes.step(
                chart.places, chart.centre + side * chart.reaches, where="mid", color=RED, linewidth=0.8
            )
        axes.set(
            xlabel="batch" if chart.of_batches else "part",
            ylabel=("mean, " * chart.of_batches + unit).strip(", "),
        )
        axes.locator_params(axis="x", integer=True, nbins=6)
        if batches:
            _in_area(figure.add_subplot(1, 2, 2), dimension, batches)
        return plotter.svg(figure)


def _in_area(axes: Axes, dimension: Dimension, batches: Sequence[MeasuredBatch]) -> None:
    scale, unit = dimension.unit.scale, phrases.unit(dimension.unit)
    measured = [each for each in batches if each.sigma is not None]
    if dimension.only_limit:
        # The area is open on one side: all that lies under the one line.
        side, room = 1 if dimension.only_limit == "max" else -1, dimension.half_width or 0.0
        farthest = min([-room, *(side * each.shift for each in measured)])
        corners = np.array(
            [
                [side * farthest, side * room, side * farthest],
                [0, 0, (room - farthest) / (3 * dimension.capability.cpk)],
            ]
        )
        axes.fill(*(corners / scale), facecolor="#f3f4f6", edgecolor=GREY, linewidth=0.6)
    elif area := dimension.conformity_area:
        axes.fill(*outline(area, scale, from_zero=True), facecolor="#f3f4f6", edgecolor=GREY, linewidth=0.6)
    for colour, outside in ((BLUE, False), (RED, True)):
        own = [(each.shift, each.sigma) for each in measured if (each.conforms is False) == outside][
            :_MOST_BATCHES
        ]
        axes.plot(*(np.array(own).reshape(-1, 2).T / scale), ".", color=colour, markersize=4, clip_on=False)
    axes.set(xlabel=f"shift δ, {unit}".strip(", "), ylabel=f"σ, {unit}".strip(", "), ylim=(0, None))
    axes.locator_params(nbins=5)
