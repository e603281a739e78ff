"""The charts of a measured part."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from tolcli.arrays import Floats
from tolcli.model import normal
from tolcli.model.dimension import Dimension
from tolcli.render import phrases
from tolcli.render.html.plots import (
    BLUE,
    GREY,
    PALE,
    RED,
    Plotter,
    axis_label,
    draw_area,
    draw_limit,
    outline,
    point_to_limit,
)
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
        if chart.of_batches:
            axes.set(xlabel="batch", ylabel=axis_label("mean", dimension.unit))
        else:
            axes.set(xlabel="part", ylabel=phrases.unit(dimension.unit))
        axes.locator_params(axis="x", integer=True, nbins=6)
        if batches:
            _in_area(figure.add_subplot(1, 2, 2), dimension, batches)
        return plotter.svg(figure)


def _in_area(axes: Axes, dimension: Dimension, batches: Sequence[MeasuredBatch]) -> None:
    scale = dimension.unit.scale
    measured = [each for each in batches if each.sigma is not None]
    if dimension.only_limit:
        draw_area(axes, *(_open_area(dimension, measured) / scale))
    elif area := dimension.conformity_area:
        draw_area(axes, *outline(area, scale, from_zero=True))
    conforming = [each for each in measured if each.conforms is not False]
    others = [each for each in measured if each.conforms is False]
    for colour, group in ((BLUE, conforming), (RED, others)):
        points = np.array([(each.shift, each.sigma) for each in group[:_MOST_BATCHES]]).reshape(-1, 2)
        axes.plot(*(points.T / scale), ".", color=colour, markersize=4, clip_on=False)
    axes.set(
        xlabel=axis_label("shift δ", dimension.unit), ylabel=axis_label("σ", dimension.unit), ylim=(0, None)
    )
    axes.locator_params(nbins=5)


def _open_area(dimension: Dimension, batches: Sequence[MeasuredBatch]) -> Floats:
    """With one limit the conformity area has no far side. This is its triangle out to the farthest batch."""
    side = 1 if dimension.only_limit == "max" else -1
    to_limit = dimension.half_width or 0.0
    farthest = min([-to_limit, *(side * each.shift for each in batches)])
    shifts = [side * farthest, side * to_limit, side * farthest]
    return np.array([shifts, [0, 0, (to_limit - farthest) / (3 * dimension.capability.cpk)]])
