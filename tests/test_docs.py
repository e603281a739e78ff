"""The manual is true: its commands print what it shows, and it leaves out no key, flag or word."""

import doctest
import re
import runpy
import sys
from pathlib import Path

import pytest

import tolcli
from tolcli.cli.app import COMMANDS

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}


def text_of(*pages):
    return "\n".join(PAGES[page].read_text(encoding="utf-8") for page in pages)


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", text_of(page))


def named_in(*pages):
    return {
        word for span in re.findall(r"`([^`\n]+)`", text_of(*pages)) for word in re.findall(r"[\w-]+", span)
    }


def labels_in(output):
    """Such as PASS, Method or To blame: the words in the first column of a result's opening."""
    return re.findall(r"(?m)^([A-Z][A-Za-z]*(?: [a-z]+)?)  +\S", output)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "console")])
def test_commands_print_what_is_shown_in_the_words_of_the_glossary(page, tol):
    for stack in blocks(page, "yaml"):
        if named := re.match(r"# (\S+\.yaml)\n", stack):
            Path(named[1]).write_text(stack, encoding="utf-8")
    terms = " ".join(re.findall(r"(?m)^\| (.*?) \|", text_of("glossary.md"))).lower()
    for step in re.split(r"(?m)^\$ ", "".join(blocks(page, "console")))[1:]:
        line, *shown = step.splitlines()
        program, arguments = line.replace("'python ", f"'{Path(sys.executable).as_posix()} ").split(" ", 1)
        printed = Path(arguments).read_text(encoding="utf-8") if program == "cat" else tol(arguments).out
        pattern = "".join(r"(?:.*\n)*?" if each == "..." else re.escape(each) + r" *\n" for each in shown)
        assert shown
        assert re.match(pattern, printed), f"{line}\n{printed}"
        assert not [label for label in labels_in(printed) if label.lower() not in terms], line


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_is_described(command, tol):
    flags = set(re.findall(r"(?m)^  (?:-\w, )?(--[\w-]+)", tol(f"{command} --help").out)) - {"--help"}
    assert flags
    assert not flags - named_in("commands.md", "measurements.md", "ci.md")


def test_every_key_of_a_stack_file_is_described(tol):
    schema = tol("schema").json
    keys = set(re.findall(r"'(\w+)': \{(?=[^{}]*'(?:description|anyOf)')", str(schema))) - {"properties"}
    keys = {key for key in keys if key.islower()} - {"items"}
    assert {"cp_max", "shift_sd", "rho"} <= keys
    assert not keys - named_in("stack-file.md", "geometry.md")


@pytest.mark.parametrize(
    "line",
    [
        "analyze stacks/two-part.yaml --compare --details",
        "apta stacks/two-part.yaml --sweep X1.cp_max=2:3:2",
        "bound stacks/two-part.yaml",
        "sensitivity stacks/two-part.yaml",
        "allocate stacks/two-part.yaml --method rss",
        "fit stacks/two-part.yaml stacks/two-part-synthetic.csv",
        "risk stacks/two-part.yaml --part X1=6",
        "check stacks/two-part.yaml",
        "explain stacks/sensor-mast.yaml",
        "sample stacks/outside/latch.yaml",
        "import stacks/gearbox-sheet.csv",
        "view stacks/sensor-mast.yaml",
        "analyze missing.yaml",
    ],
)
def test_every_json_key_is_described(line, tol):
    keys = set(re.findall(r'"([a-z_0-9]+)":', tol(f"{line} --json").out))
    users_own = {"length", "lot", "serial", "lean", "force", "strain"}
    undescribed = keys - users_own - named_in("json.md", "commands.md", "stack-file.md")
    assert keys
    assert not {key for key in undescribed if not (key.endswith("_ci") and key[:-3] in keys)}


def test_the_reference_shows_sound_stacks_sizes_and_kinds():
    for page in ("stack-file.md", "mechanisms.md", "geometry.md"):
        for text in blocks(page, "yaml"):
            assert tolcli.analyze(tolcli.loads(text)).ppm is not None

    def worst_case(dimension):
        stack = tolcli.loads(f"dimensions:\n  A: {dimension}\nrequirements: {{y: {{expr: A, min: 0}}}}")
        return tolcli.analyze(stack).requirements["y"].worst_case

    page = text_of("stack-file.md")
    sizes = re.findall(r"(?m)^\| (`.*`) \| ([\d.]+) to ([\d.]+) \|$", page)
    assert len(sizes) > 5
    for spellings, low, high in sizes:
        for size in re.findall("`(.*?)`", spellings):
            assert worst_case(size) == pytest.approx((float(low), float(high)))
    tables = re.findall(r"(?m)^\| `(distribution|batches|cost)` \|.*\n\| ---.*\n((?:\|.*\n)+)", page)
    assert len(tables) == 3
    for key, rows in tables:
        for value in re.findall("`(.*?)`", " ".join(row.split("|")[1] for row in rows.splitlines())):
            assert worst_case(f"{{size: 6 ±0.3, {key}: {value}}}") == pytest.approx((5.7, 6.3))


def test_every_picture_is_drawn_and_shown(tmp_path):
    """All but the photographs, which need a browser."""
    script = runpy.run_path(str(ROOT / "docs" / "draw_pictures.py"))
    script["draw_figures"](tmp_path)
    drawn = {path.name for path in tmp_path.iterdir()} | script["PHOTOGRAPHS"].keys()
    assert drawn == {path.name for path in (ROOT / "docs" / "pictures").iterdir()}
    assert drawn == set(re.findall(r"pictures/([\w.]+)\)", text_of(*PAGES)))


def test_python_examples(tol):
    examples = doctest.testfile(str(PAGES["json.md"]), module_relative=False, encoding="utf-8")
    assert (examples.failed, doctest.testmod(tolcli).failed) == (0, 0)
    assert examples.attempted


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text_of(page)):
        target = PAGES[page].parent / path if path else PAGES[page]
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
