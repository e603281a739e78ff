"""The page of a stack with no model, and the report."""

import numpy as np
import pytest

from tests.viewed import ROOFED


def test_the_slider_magnifies_the_lean_of_the_mast(tol, opened):
    tol("view stacks/sensor-mast.yaml -o page.html")
    viewer = opened("page.html")
    assert viewer.text("#shares").split() == ["base.seat.parallelism", "89%", "base.bore.position", "11%"]
    viewer.press("Front")

    def lean():
        """Of the mast's top from the middle of the base, which is 80 wide."""
        is_drawn = viewer.pixels().min(axis=2) < 250
        rows = np.flatnonzero(is_drawn.any(axis=1))
        top, base = (np.flatnonzero(is_drawn[row]) for row in (rows[0] + 18, rows[-1] - 3))
        return ((top[0] + top[-1]) - (base[0] + base[-1])) / 2 * 80 / (base[-1] - base[0])

    assert lean() == pytest.approx(0, abs=1)
    viewer.press("Worst case, high")
    assert "lean is 0.150 mm" in viewer.text("#sentence")
    slider = viewer.page.locator("#magnify").bounding_box()
    viewer.page.mouse.click(slider["x"] + 0.85 * slider["width"], slider["y"] + slider["height"] / 2)
    factor = float(viewer.text("#factor").lstrip("×"))
    assert factor > 100
    assert lean() == pytest.approx(0.15 * factor, rel=0.08)
    viewer.press("As drawn")
    assert lean() == pytest.approx(0, abs=1)


def test_the_report_colours_each_requirement_and_prints(tol, opened):
    name = "<b>height</b>"
    tol("report - -o page.html", ROOFED + f"  '{name}': {{expr: z(block.top), max: 20.35}}\n")
    viewer = opened("page.html")
    page = viewer.page
    page.locator("#stage").scroll_into_view_if_needed()

    def warm(canvas="#plot canvas"):
        pixels = viewer.pixels(canvas)
        return int((pixels[..., 0] > pixels[..., 2] + 30).sum())

    page.select_option("#subject", label="gap")
    of_both = warm()
    page.select_option("#subject", label=name)
    assert viewer.text("#shares").split() == ["block.top.distance", "100%"]
    assert warm() / of_both == pytest.approx(30 * 20 / (60 * 40), rel=0.15)  # the top alone, and not the roof

    assert b"/Subtype /Image" in page.pdf()
    assert warm("#printed") > warm()
    page.emulate_media(media="print")
    assert page.is_visible("#printed") and page.is_visible("#shares") and not page.is_visible("#tools")
