"""The page of a CAD model, and of the stack that two clicks on it give."""

import json
import re
import shlex
from pathlib import Path

import pytest
from OCP.BRepAlgoAPI import BRepAlgoAPI_Cut
from OCP.BRepPrimAPI import BRepPrimAPI_MakeBox
from OCP.gp import gp_Pnt
from OCP.STEPControl import STEPControl_AsIs, STEPControl_Writer

MODEL = "it's a $(model).step"
LABEL = "block <img src=x onerror=alert(1)></script>"


def box(low, high):
    return BRepPrimAPI_MakeBox(gp_Pnt(*low), gp_Pnt(*high)).Shape()


@pytest.fixture
def model(tol):
    """Synthetic: a block of 19.5 in a clamp that is 20 wide, and open toward x."""
    clamp = BRepAlgoAPI_Cut(box((0, 0, 0), (60, 20, 30)), box((10, 0, 5), (60, 20, 25))).Shape()
    writer = STEPControl_Writer()
    for solid in (clamp, box((20, 2, 5), (50, 18, 24.5))):
        writer.Transfer(solid, STEPControl_AsIs)
    writer.Write("model.step")
    labels = iter(["clamp", LABEL])
    text = Path("model.step").read_text(encoding="utf-8")
    named = re.sub(r"PRODUCT\('[^']*',\s*'[^']*'", lambda _: "PRODUCT('{0}','{0}'".format(next(labels)), text)
    Path(MODEL).write_text(named, encoding="utf-8")
    assert tol(f"view {shlex.quote(MODEL)} -o model.html").code == 0
    return "model.html"


def check_that_what_is_named_is_what_is_drawn(viewer):
    """However it is turned, and whatever is hidden."""
    page = viewer.page
    page.mouse.move(*viewer.place())
    page.mouse.down()
    page.mouse.move(*viewer.place(-70, 30))
    page.mouse.up()
    page.mouse.wheel(0, -100)
    page.keyboard.press("ArrowRight")
    assert page.locator("#picked li").count() == 0  # a drag is no click
    pixels, seen = viewer.pixels(), set()
    height, width, _ = pixels.shape
    for x, y in ((x, y) for x in range(50, width, 105) for y in range(90, height - 30, 80)):
        patch = pixels[y - 3 : y + 4, x - 3 : x + 4]
        if (patch == patch[0, 0]).all():  # not at an edge
            red, _, blue = patch[0, 0]
            drawn = None if red == blue else "clamp" if red > blue else "block"
            name = viewer.named_at(x - width / 2, y - height / 2)
            assert (name and name[:5]) == drawn, (x, y)
            seen.add(drawn)
    assert seen == {None, "clamp", "block"}

    page.get_by_label("clamp").uncheck()
    pixels = viewer.pixels()
    assert not (pixels[..., 0] > pixels[..., 2] + 10).any()
    viewer.press("Show all")
    assert page.get_by_label("clamp").is_checked()


def test_two_clicks_give_a_stack_that_is_shown_on_the_model(tol, model, opened):
    viewer = opened(model)
    page = viewer.page
    check_that_what_is_named_is_what_is_drawn(viewer)
    viewer.press("Top")
    assert viewer.named_at().startswith("clamp.plane_")
    page.keyboard.down("Shift")  # the roof is behind the clamp's top
    page.mouse.click(*viewer.place())
    page.keyboard.up("Shift")
    page.keyboard.press("h")
    viewer.settle()
    assert viewer.named_at(5).startswith("block")
    assert LABEL in viewer.text("#tip")
    viewer.press("Front")
    page.mouse.click(*viewer.place())
    assert "90° from parallel" in viewer.text("#advice") and not page.is_visible("#command")
    viewer.press("Top")
    page.mouse.click(*viewer.place())
    assert viewer.text("#advice") == "They face each other, 0.5 mm apart."

    page.fill("#tolerance", "1; rm")
    assert "rm" not in viewer.text("#command").split()
    page.fill("#tolerance", "0,3")
    page.click("#copy")
    page.wait_for_selector("text=Copied")
    line = page.evaluate("navigator.clipboard.readText()")
    assert shlex.split(line)[:3] == ["tol", "import", MODEL]
    assert tol(line.removeprefix("tol ")).code == 0
    stack = shlex.quote(shlex.split(line)[-1])
    assert json.loads(tol(f"view {stack} -o stack.html --json").out)["on_model"]

    viewer = opened("stack.html")
    viewer.press("Worst case, low")
    assert "gap is -0.100 mm" in viewer.text("#sentence")  # 0.5, less 0.3 twice
    viewer.press("Top")
    assert viewer.named_at().startswith("clamp.plane_")
    assert "50% of the variance" in viewer.text("#tip")
