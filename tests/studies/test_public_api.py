"""Every public name is documented in full, and its examples run."""

import doctest
import inspect
import re

import pytest

import tolcli
from tests.released.surface import RESULTS
from tolcli.stackfile.starters import NewFile
from tolcli.studies.allocate import Allocation
from tolcli.studies.fit import Fit
from tolcli.studies.shared.setup import StudyKeywords

PUBLIC = {name: getattr(tolcli, name) for name in tolcli.__all__} | {
    each.__qualname__: each for each in (tolcli.Stack.with_set, Allocation.write, Fit.write, NewFile.write)
}


def sections(documented):
    """The text under each underlined title, and under "Summary" what comes before the first."""
    summary, *rest = re.split(r"(?m)^([A-Z][\w ]+)\n-{3,}\n", inspect.getdoc(documented))
    return {"Summary": summary} | dict(zip(rest[::2], rest[1::2], strict=True))


def entries(section):
    """The names of the entries that have a description, such as `min, max : float` or `**options`."""
    headings = re.findall(r"(?m)^\**(\w[\w, ]*?)(?: : .*)?\n    \S", section)
    return [name for heading in headings for name in heading.split(", ")]


@pytest.mark.parametrize("name", PUBLIC)
def test_it_has_every_section(name):
    needed = ("Attributes",) if inspect.isclass(PUBLIC[name]) else ("Parameters", "Returns", "Raises")
    found = sections(PUBLIC[name])
    assert [title for title in ("Summary", *needed, "Examples") if not found.get(title, "").strip()] == []


@pytest.mark.parametrize("name", [name for name in PUBLIC if name != "Stack"])  # users do not make a Stack
def test_it_describes_every_parameter(name):
    parameters = [each for each in inspect.signature(PUBLIC[name]).parameters if each != "self"]
    assert entries(sections(PUBLIC[name])["Parameters"]) == parameters


def test_the_package_describes_the_shared_options():
    assert entries(sections(tolcli)["Shared options"]) == list(StudyKeywords.__annotations__)


@pytest.mark.parametrize("name", RESULTS)
def test_it_names_what_its_result_offers(name):
    found = sections(PUBLIC[name])
    text = found.get("Returns") or found["Attributes"]
    named = set(re.findall(r"\w+", text))
    if "shared attributes" in text:
        named |= set(entries(sections(tolcli)["Shared attributes"]))
    released = set(re.findall(r"[a-z_]+", RESULTS[name].replace("measured.with_set", "measured")))
    assert released - named == set()


@pytest.mark.parametrize("name", PUBLIC)
def test_its_examples_run(name, tol):
    """In a scratch folder that has the example stacks."""
    text = inspect.getdoc(PUBLIC[name])
    examples = doctest.DocTestParser().get_doctest(text, {"tolcli": tolcli}, name, None, 0)
    result = doctest.DocTestRunner(verbose=False).run(examples)
    assert result.attempted and not result.failed
