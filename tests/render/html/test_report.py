import hashlib
from html.parser import HTMLParser
from pathlib import Path

import pytest
from scipy import special

from tests.helpers import one, standard, text_of
from tolcli.studies.report import report


class Parsed(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.text = [], [], ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.attributes += attrs

    def handle_data(self, data):
        self.text += data


def test_one_self_contained_page(tol):
    assert tol("report stacks/two-part.yaml --seed 7").code == 0
    page, first = Parsed("two-part.html"), Path("two-part.html").read_bytes()
    assert page.tags.count("svg") == 4  # the distribution, the contributors and two domains
    assert all(value.startswith("#") for name, value in page.attributes if name.endswith(("href", "src")))
    ids = [value for name, value in page.attributes if name == "id"]
    assert len(ids) == len(set(ids))
    digest = hashlib.sha256(Path("stacks/two-part.yaml").read_bytes()).hexdigest()
    assert all(said in page.text for said in ("PASS", "23.7 ppm", "22 944", "seed 7", digest))
    tol("report stacks/two-part.yaml --seed 7")
    assert Path("two-part.html").read_bytes() == first


def test_names_stay_text(tol):
    name = '<img src=x>"$\\frac$'
    parts = {name: {"size": "1 ±1", "batches": "uniform", "description": name}, "B": "1 ±1"}
    tol(
        "report - -o page.html",
        text_of(parts, {name: {"terms": {name: 1, "B": 1}, "min": 0}}, name=name, description="<script>"),
    )
    page = Parsed("page.html")
    assert not {"img", "script"} & set(page.tags)
    assert page.text.count(name) >= 7


def test_the_drawn_tails_are_the_true_ones():
    profile = report(one("x1", standard(1), low=-4, high=5)).profiles["y"]
    assert profile.above[:, 1] == pytest.approx(special.ndtr(-profile.above[:, 0]))
    assert profile.below[:, 1] == pytest.approx(special.ndtr(profile.below[:, 0]))
    assert profile.below[-1, 0] < -4 and profile.above[-1, 0] > 5
    assert profile.density.max() == pytest.approx(0.399, abs=0.01)
