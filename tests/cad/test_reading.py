import subprocess
import sys

import numpy as np
import pytest

from tests.cad.modelling import as_splines, at, box, in_halves, ring, rod, solid, write
from tests.helpers import STACKS
from tolcli.cad.reading import read_model

PLATE = solid(box((0, 0, 0), (40, 30, 5)), without=[rod(6, (10, 10, 0), 5), rod(8, (30, 10, 0), 5)])


@pytest.mark.usefixtures("kernel_in_process")
@pytest.mark.parametrize(
    "export", [lambda shape: shape, in_halves, as_splines], ids=["whole", "halves", "splines"]
)
def test_faces_are_the_same_however_they_are_written(tmp_path, export):
    (part,) = read_model(write(tmp_path / "a.step", [("plate", export(PLATE))], "M")).parts.values()
    assert list(part.faces) == ["hole_1", "hole_2", *(f"plane_{n}" for n in range(1, 7))]
    hole, top = part.faces["hole_2"], part.faces["plane_6"]
    assert [*hole.at, hole.diameter, hole.length] == pytest.approx([30, 10, 2.5, 8, 5], abs=1e-4)
    assert [*top.direction, top.at[2]] == pytest.approx([0, 0, 1, 5])
    assert len(hole.entities) == (2 if export is in_halves else 1)
    assert np.ptp(hole.points[hole.edges][..., 2], axis=1).max() < 1e-6  # two rims, and no seam


@pytest.mark.usefixtures("kernel_in_process")
def test_names_can_stand_in_a_formula_and_stay_text(tol):
    labels = ["Distanzring ä.SLDPRT", "6204-2RS", "a\nb: {c}", "", "x", "X", "x_1"]
    write("a.step", [(label, ring(9, 5, 2), at(z=2 * n)) for n, label in enumerate(labels)])
    names = list(read_model("a.step").instances)
    assert len(names) == len(labels) and all(map(str.isidentifier, names))
    assert {"distanzring_ä", "part_6204_2rs", "x_1"} <= set(names)
    run = tol("import a.step --between 3,0,0 3,0,14 --tolerance 0.1 --json")
    assert (run.code, len(run.json["loop"]["parts"])) == (0, 7)


def test_nothing_of_the_kernel_reaches_the_output(tol):
    """It complains on standard output of an entity with too few parameters."""
    text = (STACKS / "gearbox.step").read_text("utf-8")
    end = text.rindex("ENDSEC;")
    with open("odd.txt", "w", encoding="utf-8-sig") as file:
        file.write(text[:end] + "#999999 = PLANE('',,);\n" + text[end:])
    run = tol("explain odd.txt --json")
    assert (run.json["cad"]["solids"], run.err) == (10, "")


@pytest.mark.parametrize(
    ("code", "seconds", "words"),
    [
        ("print('noise'); raise SystemExit(139)", "30", "crashed"),
        ("import time; time.sleep(60)", "0.1", "stopped after 0.1 s"),
        ("", "soon", "number of seconds"),
    ],
)
def test_a_kernel_that_crashes_or_hangs(tol, monkeypatch, code, seconds, words):
    monkeypatch.setattr("tolcli.cad.kernel.running._COMMAND", (sys.executable, "-c", code))
    monkeypatch.setenv("TOL_CAD_SECONDS", seconds)
    run = tol("explain stacks/gearbox.step")
    assert (run.code, run.out) == (2, "")
    assert words in run.words


@pytest.mark.usefixtures("kernel_in_process")
def test_the_limit_of_solids(tmp_path, monkeypatch):
    from tolcli.cad.kernel.solids import contents

    monkeypatch.setattr("tolcli.cad.kernel.solids.MAX_SOLIDS", 9)
    assert "limit of 9 solids" in contents(str(STACKS / "gearbox.step"), lambda _: None).message


def test_without_the_extra_it_is_named_and_a_stack_still_opens():
    script = (
        "import sys; sys.modules.update(OCP=None, shapely=None); from tolcli.cli.app import run\n"
        "for line in ('explain gearbox.step', 'import gearbox.step --between a b', 'sync gearbox-float.yaml',"
        " 'check gearbox-float.yaml'): print('exit', run(line.split()))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=STACKS, capture_output=True, text=True, check=True
    )
    assert [line for line in done.stdout.splitlines() if "exit" in line] == ["exit 2"] * 3 + ["exit 0"]
    assert done.stderr.count("tolcli[cad]") == 3


def test_a_model_where_a_stack_belongs_and_one_in_another_format(tol):
    assert "'tol import' makes one" in tol("analyze stacks/gearbox.step").err
    with open("a.SLDASM", "wb") as file:
        file.write(bytes(range(256)))
    assert "export the model as STEP" in tol("explain a.SLDASM").err
