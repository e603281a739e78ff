"""Pages opened in Chromium, from files and with no network. `make test-browser` runs these tests."""

import base64
import io
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import sync_playwright

_FLAGS = ["--enable-unsafe-swiftshader", "--disable-quic"]  # WebGL without a graphics card


class Viewer:
    def __init__(self, page):
        self.page = page

    def settle(self):
        self.page.wait_for_selector("#viewer[aria-busy=false]")

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()
        self.settle()

    def text(self, selector):
        return self.page.locator(selector).inner_text()

    def place(self, across=0.0, down=0.0):
        """On the page, from the middle of the scene."""
        box = self.page.locator("#stage").bounding_box()
        return box["x"] + box["width"] / 2 + across, box["y"] + box["height"] / 2 + down

    def named_at(self, across=0.0, down=0.0):
        self.page.mouse.move(*self.place(across, down))
        return self.text("#tip").splitlines()[0] if self.page.is_visible("#tip") else None

    def pixels(self, canvas="#plot canvas"):
        """What plotly has drawn, on white: rows of red, green and blue."""
        self.settle()
        self.page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
        address = self.page.locator(canvas).evaluate("(canvas) => canvas.toDataURL()")
        drawn = Image.open(io.BytesIO(base64.b64decode(address.partition(",")[2]))).convert("RGBA")
        white = Image.new("RGBA", drawn.size, "white")
        return np.array(Image.alpha_composite(white, drawn))[..., :3].astype(int)


@pytest.fixture(scope="session")
def tab():
    """A page and its list of faults. The tests share it, since each new one takes seconds."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    assert program, "these tests need Chromium on PATH; on Debian, run: apt-get install chromium"
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program, args=_FLAGS).new_page(
            viewport={"width": 860, "height": 520},
            offline=True,
            permissions=["clipboard-read", "clipboard-write"],
        )
        faults = []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.is_navigation_request() or faults.append(request.url))
        yield page, faults


@pytest.fixture
def opened(tab):
    """Opens a page. Any error of its script, breach of its policy, dialogue or request fails the test."""
    page, faults = tab
    faults.clear()

    def open_page(path):
        page.emulate_media(media="null")
        page.goto(Path(path).resolve().as_uri())
        viewer = Viewer(page)
        viewer.settle()
        return viewer

    yield open_page
    assert not faults
