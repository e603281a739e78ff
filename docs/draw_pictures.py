"""Draws the manual's pictures from the examples and their results. `make docs` runs it.

The pages are photographed by Chromium, which must be on PATH.
"""

import io
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon, Rectangle
from PIL import Image

import tolcli
from tolcli.render import rounding
from tolcli.render.html.plots import BLUE, GREY, PALE, RED, draw_area, outline

STACKS = Path(__file__).parents[1] / "stacks"
PICTURES = Path(__file__).with_name("pictures")
INK, LIGHT, GREEN = "#111827", "#e5e7eb", "#047857"
STYLE = {
    "font.size": 9.5,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "svg.fonttype": "none",
    "svg.hashsalt": "tol",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
}


def normal_curve(sizes, mean, sigma):
    return np.exp(-0.5 * ((sizes - mean) / sigma) ** 2) / sigma


def arrow(axes, start, end, colour=INK, style="->"):
    shape = {"arrowstyle": style, "color": colour, "shrinkA": 0, "shrinkB": 0, "linewidth": 1}
    axes.annotate("", end, start, arrowprops=shape)


def pointer(axes, words, tip, place, colour=INK, start=(0.5, 0.5), **text):
    """Words with a leader, which leaves from `start` within their box."""
    leader = {"arrowstyle": "-", "color": colour, "linewidth": 0.6, "relpos": start}
    axes.annotate(words, tip, place, color=colour, arrowprops=leader, va="center", **text)


def drift():
    """The starter's shaft: where its batches may lie, and three of them between its limits."""
    stack = tolcli.load(STACKS / "starter.yaml")
    shaft = stack.assembly.dimensions["shaft"]
    (domain,), _ = shaft.variability
    required = shaft.capability
    batches = {
        "centred, widest": (0.0, domain.largest_sigma, BLUE),
        "drifted": (-0.7 * domain.corner.mean_shift, 1.07 * domain.smallest_sigma, GREEN),
        "worst for this assembly": (*tolcli.bound(stack).batches["shaft"], RED),
    }
    figure = Figure((8.6, 3.3), layout="constrained")
    plane, sizes = figure.subplots(1, 2, width_ratios=[1.15, 1])
    draw_area(plane, *outline(shaft.conformity_area, 1, from_zero=True))
    plane.fill(*outline(domain, 1), facecolor=PALE, edgecolor=BLUE, linewidth=0.8)
    top, bottom, low = domain.largest_sigma, domain.smallest_sigma, 0.5 * domain.smallest_sigma
    pointer(plane, f"Cp = {required.cp:g}", (0.006, top), (0.02, 1.1 * top))
    pointer(plane, f"Cpk = {required.cpk:g}", (domain.reach(low), low), (0.036, 1.35 * low))
    pointer(plane, f"cp_max = {required.cp_max:g}", (0, bottom), (0, 0.8 * bottom), ha="center")
    pointer(plane, "variability\ndomain", (-0.006, 0.95 * top), (-0.05, top), BLUE)
    plane.text(0, 0.3 * top, "conformity area", ha="center", color=GREY)
    plane.set(xlabel="shift δ of the batch mean, mm", ylabel="sigma σ of the batch, mm", ylim=(0, 1.2 * top))
    plane.set(title="Each batch is a point", xlim=(-0.055, 0.06))
    along = shaft.target + np.linspace(-1.1, 1.1, 150) * shaft.half_width
    for name, (shift, sigma, colour) in batches.items():
        plane.plot(shift, sigma, "o", color=colour)
        sizes.plot(along, normal_curve(along, shaft.target + shift, sigma), color=colour, label=name)
    for side in (-1, 1):
        sizes.axvline(shaft.target + side * shaft.half_width, color=GREY, linestyle="--", linewidth=1)
    sizes.set(
        title="The same three batches", xlabel="size of the shaft, mm", yticks=[], ylim=(0, 1.5 / bottom)
    )
    sizes.set_xticks(shaft.target + np.array([-1, 0, 1]) * shaft.half_width)
    sizes.spines["left"].set_visible(False)
    sizes.legend(loc="upper center", frameon=False, labelspacing=0.2, borderaxespad=0)
    return figure


def chain():
    """The tutorial's gearbox: its parts end to end, and the end float that they leave."""
    stack = tolcli.loads(tolcli.import_sheet(STACKS / "gearbox-sheet.csv", min=0.05).text)
    gap = tolcli.analyze(stack).requirements["gap"]
    housing, *inside = stack.assembly.dimensions.values()
    figure = Figure((8.6, 2.9), layout="constrained")
    parts, spread = figure.subplots(1, 2, width_ratios=[1.3, 1])
    depth = housing.nominal + 4  # the gap is drawn far too wide, so that it shows
    walls = [(-3, 12), (-3, -3), (depth + 3, -3), (depth + 3, 12), (depth, 12), (depth, 0), (0, 0), (0, 12)]
    parts.add_patch(Polygon(walls, facecolor=LIGHT, edgecolor=GREY))
    arrow(parts, (0, 20), (depth, 20), GREEN)
    parts.text(depth / 2, 21, f"+ housing bore depth, {housing.nominal:g}", ha="center", color=GREEN)
    start = 0.0
    for part in inside:
        end = start + part.nominal
        parts.add_patch(Rectangle((start, 0), part.nominal, 10, facecolor=PALE, edgecolor=BLUE))
        parts.text((start + end) / 2, 5, part.name.replace("_", "\n"), ha="center", va="center", size=8.5)
        arrow(parts, (end, 14), (start, 14), BLUE)
        parts.text((start + end) / 2, 15, f"− {part.nominal:g}", ha="center", color=BLUE)
        start = end
    arrow(parts, (start, 14), (depth, 14), RED, "<->")
    parts.text((start + depth) / 2, 15.3, "gap", ha="center", color=RED)
    parts.set(xlim=(-4, depth + 4), ylim=(-5, 25), title="The chain")
    parts.axis("off")

    limit = gap.requirement.minimum
    along = np.linspace(*gap.worst_case, 200)
    height = normal_curve(along, gap.mean, gap.sigma) * gap.sigma
    spread.fill_between(along, height, facecolor=PALE, edgecolor=BLUE)
    spread.fill_between(along, height, where=along <= limit, color=RED)
    spread.plot([limit, limit], [0, 1], color=RED, linestyle="--", linewidth=1)
    spread.text(limit - 0.01, 0.92, f"min {limit:g}", color=RED, ha="right")
    pointer(spread, f"{rounding.ppm(gap.probability)} ppm\nfail", (limit - 0.015, 0.02), (-0.19, 0.35), RED)
    for level, name, (low, high) in ((-0.2, "RSS", gap.rss), (-0.42, "worst case", gap.worst_case)):
        arrow(spread, (low, level), (high, level), style="<->")
        spread.text(gap.mean, level + 0.04, name, ha="center")
    spread.set(xlabel="gap, mm", yticks=[], ylim=(-0.52, 1.05), title="The gap that it leaves")
    spread.spines["left"].set_visible(False)
    return figure


def zone():
    """The axis of the mast's bore in its position zone, seen from the side."""
    stack = tolcli.load(STACKS / "sensor-mast.yaml")
    callout = tolcli.explain(stack).callouts["base.bore.position"]
    shift, tilt = (stack.assembly.dimensions[f"base.bore.{name}"] for name in ("x", "tilt_x"))
    half, ends = callout.half_zone, np.array([-1, 1])
    figure = Figure((8.6, 2.8), layout="constrained")
    shifted, tilted, both = figure.subplots(1, 3)
    for axes, title in ((shifted, "A shift"), (tilted, "A tilt"), (both, "40 bores, each with both")):
        axes.add_patch(Rectangle((-half, -1), 2 * half, 2, facecolor="#f3f4f6", edgecolor=GREY))
        axes.plot([0, 0], 1.12 * ends, color=GREY, linestyle="-.", linewidth=0.8)
        arrow(axes, (-half, -1.25), (half, -1.25), GREY, "<->")
        axes.text(0, -1.52, f"zone Ø{2 * half:g}", ha="center", color=GREY)
        axes.set(xlim=(-1.4 * half, 1.4 * half), ylim=(-1.6, 1.5), title=title)
        axes.axis("off")
    shifted.plot([shift.half_width] * 2, ends, color=BLUE, linewidth=2)
    tilted.plot(tilt.half_width * ends, ends, color=BLUE, linewidth=2)
    for axes, name, width in ((shifted, "x", shift.half_width), (tilted, "tilt_x", tilt.half_width)):
        arrow(axes, (0, 1.1), (width, 1.1), RED)
        axes.text(width / 2, 1.22, f"{name} ±{width:.3g}", ha="center", color=RED)
    sigmas = [each.distribution.sigma for each in (shift, tilt)]
    for middle, lean in np.random.default_rng(1).normal(0, sigmas, (40, 2)):
        both.plot(middle + lean * ends, ends, color=BLUE, linewidth=0.6, alpha=0.7)
    return figure


def play():
    """The cover on two screws, from above: at its middle sizes, and as it is likeliest to jam."""
    stack = tolcli.load(STACKS / "fastener-float.yaml")
    result = tolcli.analyze(stack, details=True)
    middle = {name: each.target for name, each in stack.assembly.dimensions.items()}
    points = (middle | each.sizes for each in result.reliability.points)
    jam = next(each for each in points if each["cover_pitch"] > each["base_pitch"] + 0.1)
    magnified, radius = 16, 6
    figure = Figure((8.6, 2.4), layout="constrained")
    free, jammed = figure.subplots(1, 2)
    for axes, sizes in ((free, middle), (jammed, jam)):
        axes.add_patch(Rectangle((-44, -15), 88, 30, facecolor=PALE, edgecolor=BLUE))
        offset = (sizes["cover_pitch"] - sizes["base_pitch"]) / 2
        for side, number in ((-1, 1), (1, 2)):
            clearance = (sizes[f"hole{number}"] - sizes[f"screw{number}"]) / 2
            centre = side * (26 + magnified * offset)
            axes.add_patch(Circle((centre, 0), radius + magnified * clearance, facecolor="white", ec=BLUE))
            axes.add_patch(Circle((side * 26, 0), radius, facecolor=GREY))
            axes.text(side * 26, 0, "pin", color="white", ha="center", va="center")
        axes.text(0, 10, "cover", color=BLUE, ha="center")
        axes.set(xlim=(-46, 46), ylim=(-27, 17), aspect="equal")
        axes.axis("off")
    arrow(free, (-8, 0), (8, 0), GREEN, "<->")
    free.set_title("These parts assemble")
    slide = (middle["hole1"] - middle["screw1"]) / 2
    words = f"At the middle sizes the cover can slide ±{slide:.2f} mm.\nThe clearance is magnified."
    free.text(0, -18, words, ha="center", va="top")
    jammed.plot([radius - 26, 26 - radius], [0, 0], "o", color=RED)
    jammed.text(0, 0, "both touch", color=RED, ha="center", va="center")
    jammed.set_title("These are about to jam")
    words = (
        f"The pitches differ by {jam['cover_pitch'] - jam['base_pitch']:.2f} mm, and no play is left.\n"
        f"In {rounding.ppm(result.probability)} ppm of assemblies no position fits."
    )
    jammed.text(0, -18, words, ha="center", va="top")
    return figure


def mast():
    """The mast from the front, with its seat tilted far more than it can be."""
    stack = tolcli.load(STACKS / "sensor-mast.yaml")
    explained = tolcli.explain(stack, picture=True)
    front = {each.name: np.vstack(each.lines)[:, [0, 2]] for each in explained.picture.features}
    seat_radius, seat_height = front["base.seat"][:, 0].max(), front["base.seat"][:, 1].min()
    bore_radius, bore_bottom = front["base.bore"][:, 0].max(), front["base.bore"][:, 1].min()
    base_half = front["base.A"][:, 0].max()
    sensor_height = front["mast.sensor"][:, 1].mean()
    pivot = np.array([0, (bore_bottom + seat_height) / 2])
    turn = 0.16

    def leaning(points):
        rotation = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
        return (np.array(points) - pivot) @ rotation + pivot

    right = [(bore_radius, bore_bottom), (bore_radius, seat_height), (seat_radius, seat_height)]
    right += [(seat_radius, seat_height + 6), (4, seat_height + 6), (4, sensor_height)]
    body = [*right, *((-x, z) for x, z in reversed(right))]
    seat = leaning([(seat_radius, seat_height), (-seat_radius, seat_height)])
    base = [(-base_half, seat_height), (-base_half, 0), (base_half, 0), (base_half, seat_height), *seat]
    (tip,) = leaning([(0, sensor_height)])
    figure = Figure((6.4, 3.7), layout="constrained")
    axes = figure.subplots()
    axes.add_patch(Polygon(base, facecolor=LIGHT, edgecolor=GREY))
    axes.add_patch(Polygon(leaning(body), facecolor=PALE, edgecolor=BLUE))
    axes.plot([0, 0], [-6, sensor_height + 16], color=GREY, linestyle="-.", linewidth=0.8)
    axes.plot(*seat.T, color=RED, linewidth=2)
    axes.plot(*tip, "o", color=INK)
    arrow(axes, (0, tip[1] + 10), (tip[0], tip[1] + 10), RED)
    axes.text(tip[0] / 2, tip[1] + 16, "lean", color=RED, ha="center")
    arrow(axes, (-55, pivot[1]), (-55, sensor_height), GREY, "<->")
    axes.text(-59, sensor_height / 2, f"{sensor_height - pivot[1]:g}", color=GREY, ha="right")
    coefficients = explained.requirements["lean"].coefficients

    def effect(component):
        width, lever = stack.assembly.dimensions[component].half_width, abs(coefficients[component])
        return f"±{width:.3g} × {lever:g} = ±{width * lever:.3g} at the sensor"

    pointer(axes, "mast.sensor", tip, (65, tip[1]))
    words = f"base.seat tilts at its edge, {seat_radius:g} from the axis:\n{effect('base.seat.tilt_x')}"
    pointer(axes, words, seat[0], (65, 70), RED, start=(0, 0.5))
    pointer(axes, f"base.bore shifts:\n{effect('base.bore.x')}", pivot, (65, 22), BLUE, start=(0, 0.5))
    pointer(axes, "base.A", (25, 0), (65, -10), GREY)
    axes.set(xlim=(-90, 330), ylim=(-20, sensor_height + 28), aspect="equal")
    axes.axis("off")
    return figure


def notation():
    """Three forms of a drawing, with their zones magnified."""
    figure = Figure((8.6, 2.7), layout="constrained")
    coordinates, composite, vee = figure.subplots(1, 3)
    for axes, title in (
        (coordinates, "± dimensions"),
        (composite, "A composite frame"),
        (vee, "A bar in a V"),
    ):
        axes.set(xlim=(-2, 12), ylim=(-2.2, 8.4), aspect="equal", title=title)
        axes.axis("off")
    for axes in (coordinates, composite):
        axes.add_patch(Rectangle((0, 0), 11, 7.5, facecolor=LIGHT, edgecolor=GREY))
        axes.text(9.5, -0.3, "B", ha="center", va="top")
        axes.text(-0.3, 6.5, "C", ha="right")
    coordinates.add_patch(Rectangle((6, 4.1), 3, 1.5, facecolor=PALE, edgecolor=BLUE))
    coordinates.plot(8.5, 5.1, "o", color=RED, markersize=4)
    arrow(coordinates, (0, 4.85), (7.5, 4.85), GREEN)
    arrow(coordinates, (7.5, 0), (7.5, 4.85), GREEN)
    coordinates.text(3, 5.1, "150 ±0.2 | C", ha="center", color=GREEN)
    coordinates.text(7.2, 1.8, "100 ±0.1 | B", ha="right", color=GREEN)
    coordinates.text(5.5, -2, "The axis stays in a rectangle.", ha="center")
    for x, (dx, dy) in ((2.8, (0.2, 0.15)), (8.2, (-0.1, -0.25))):
        composite.add_patch(Circle((x, 3.6), 2, facecolor=PALE, edgecolor=BLUE))
        composite.add_patch(Circle((x + 0.9, 4.4), 0.5, facecolor="white", edgecolor=GREEN))
        composite.plot(x + 0.9 + dx, 4.4 + dy, "o", color=RED, markersize=4)
        arrow(composite, (x, 3.6), (x + 0.9, 4.4), GREY)
    composite.plot([3.7, 9.1], [4.4, 4.4], color=GREEN, linestyle="--", linewidth=0.8)
    composite.text(5.5, 0.5, "Ø0.8 | A | B | C", ha="center", color=BLUE)
    composite.text(5.5, 6.2, "lower: Ø0.2 | A | B", ha="center", color=GREEN)
    composite.text(5.5, -2, "The small zones slide as one.", ha="center")
    vee.add_patch(
        Polygon([(0, 0), (0, 5), (1, 5), (5, 1), (9, 5), (10, 5), (10, 0)], facecolor=LIGHT, edgecolor=GREY)
    )
    for radius, style in ((2.3, {"facecolor": PALE}), (2.8, {"fill": False, "linestyle": "--"})):
        vee.add_patch(Circle((5, 1 + radius * 2**0.5), radius, edgecolor=BLUE, **style))
        vee.plot(5, 1 + radius * 2**0.5, "o", color=RED, markersize=4)
    vee.text(5, -2, "A larger bar lies higher.", ha="center")
    return figure


def gearbox():
    """A section of stacks/gearbox.step, with its gap drawn five times as wide."""
    halves = {
        "housing": ([(17, 0), (32, 0), (32, 58.5), (21, 58.5), (21, 6), (17, 6)], LIGHT, (27, 30)),
        "lid": ([(17, 55.5), (21, 55.5), (21, 58.5), (32, 58.5), (32, 63.5), (17, 63.5)], LIGHT, (27, 61)),
        "shaft": (
            [(0, -6), (10, -6), (10, 18), (18, 18), (18, 38), (10, 38), (10, 70), (0, 70)],
            PALE,
            (8, 68),
        ),
        "bearing_1": ([(10, 6), (21, 6), (21, 18), (10, 18)], "white", (16, 12)),
        "spacer": ([(10, 38), (18, 38), (18, 42), (10, 42)], LIGHT, (14, 40)),
        "bearing_2": ([(10, 42), (21, 42), (21, 54), (10, 54)], "white", (16, 48)),
    }
    figure = Figure((6.4, 3.7), layout="constrained")
    axes = figure.subplots()
    for name, (half, colour, (x, z)) in halves.items():
        other = [(-across, up) for across, up in reversed(half)]
        for corners in [half[1:-1] + other[1:-1]] if name == "shaft" else (half, other):
            axes.add_patch(Polygon(corners, facecolor=colour, edgecolor=GREY))
        pointer(axes, name, (-x, z), (-40, z), start=(1, 0.5), ha="right")
    tolerances = tolcli.load(STACKS / "gearbox-float.yaml").assembly.tolerances
    sizes = {name.partition(".")[0]: each.nominal for name, each in tolerances.items()}
    spans = [
        ("bearing_1", 6, 18),
        ("shaft", 18, 38),
        ("spacer", 38, 42),
        ("bearing_1", 42, 54),
        ("lid", 55.5, 58.5),
    ]
    for x, (part, low, high) in [*((40, each) for each in spans), (58, ("housing", 6, 58.5))]:
        axes.plot([x, x], [low, high], color=BLUE, marker="_", linewidth=1)
        axes.text(x + 2, (low + high) / 2, f"{sizes[part]:g}", color=BLUE, va="center")
    for side in (-21, 17):
        axes.add_patch(Rectangle((side, 54), 4, 1.5, facecolor=RED))
    pointer(axes, "the gap, from lid.plane_5 to bearing_2.plane_2", (19, 55), (24, 72), RED, start=(0, 0.5))
    axes.set(xlim=(-65, 105), ylim=(-8, 76), aspect="equal")
    axes.axis("off")
    return figure


def draw_figures(folder):
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(STYLE)
        for draw in (drift, chain, zone, play, mast, notation, gearbox):
            draw().savefig(folder / f"{draw.__name__}.svg", metadata={"Date": None, "Creator": None})


def photograph_pages(folder):
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        sys.exit("the pages need Chromium on PATH; on Debian, run: apt-get install chromium")
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=["--enable-unsafe-swiftshader"])
        for name, (command, (width, height), pose) in PHOTOGRAPHS.items():
            path = Path(scratch, "page.html")
            subprocess.run(
                [sys.executable, "-m", "tolcli", *command.split(), "-o", path], cwd=STACKS.parent, check=True
            )
            page = browser.new_page(viewport={"width": width, "height": height})
            page.goto(path.as_uri())
            if pose:
                pose(page)
                page.wait_for_selector("#viewer[aria-busy=false]")
            with Image.open(io.BytesIO(page.screenshot())) as image:
                image.convert("RGB").save(folder / name, optimize=True)


def show_a_failure(page):
    page.select_option("#subject", label="off_centre")
    page.get_by_role("button", name="Likeliest failure").click()


def click_two_faces(page):
    """Each is sought down the middle of the scene. The lid's looks down, so it is behind another."""
    page.get_by_label("Spread").press("End")
    page.wait_for_selector("#viewer[aria-busy=false]")
    for name, key in (("lid.plane_5", page.keyboard.down), ("bearing_2.plane_2", page.keyboard.up)):
        key("Shift")
        for y in range(120, 600, 3):
            page.mouse.move(420, y)
            if page.inner_text("#tip").startswith(name):
                page.mouse.click(420, y)
                break
    page.fill("#tolerance", "0.05")


PHOTOGRAPHS = {
    "model.png": ("view stacks/gearbox.step", (1180, 680), click_two_faces),
    "report.png": ("report stacks/two-part.yaml", (880, 878), None),
    "failure.png": ("view stacks/bolted-cover.yaml", (1180, 680), show_a_failure),
}

if __name__ == "__main__":
    draw_figures(PICTURES)
    photograph_pages(PICTURES)
