"""Every command on every kind of stack: it works, or is refused where and why it should be."""

from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest

from tests.helpers import text_of

TWO = {"A": "10 ±0.3", "B": "4 ±0.2"}
SUM = {"y": {"expr": "A - B", "min": 5.5, "max": 6.5}}
COMMON = {"max_ppm": 500, "defaults": {"cost": "reciprocal", "tol_range": [0.01, 1]}}


def kind(dimensions=TWO, requirements=SUM, defaults=None, **others):
    return text_of(
        dimensions, requirements, **COMMON | others | {"defaults": COMMON["defaults"] | (defaults or {})}
    )


KINDS = {
    "plain": kind(),
    "drifting": kind(defaults={"batches": "uniform", "cp_max": 2}),
    "taguchi": kind(defaults={"batches": {"kind": "normal", "shift_sd": 0.02, "sigma": 0.03}, "cpm": 1.1}),
    "uniform": kind(defaults={"distribution": "uniform"}),
    "screened": kind(defaults={"screened": True, "batches": "uniform", "cp": 0.7, "cp_max": 1.5}),
    "skewed": kind(defaults={"distribution": "lognormal"}),
    "no limits": kind({"A": {"mean": 10, "sigma": 0.1}, "B": {"mean": 4, "sigma": 0.05}}),
    "atoms": kind(
        {
            "A": "10 ±0",
            "B": {"size": "4 ±0.2", "batches": {"kind": "observed", "points": [[0.1, 0], [-0.1, 0]]}},
        }
    ),
    "correlated": kind(
        defaults={"batches": "uniform", "cp_max": 2}, correlations=[{"between": ["A", "B"], "rho": -0.5}]
    ),
    "curved": kind(
        {"A": "10 ±0.3", "B": "4 ±0.2 deg"},
        {"y": {"expr": "A*cos(B)", "max": 10.35, "worst_case": True}},
        {"cp_max": 2},
    ),
    "flat at the mean": kind(requirements={"y": {"expr": "hypot(A - 10, B - 4)", "max": 0.4}}),
    "undefined": kind(requirements={"y": {"expr": "sqrt(A - 9.75) + B", "max": 5}}),
    "constant": kind(requirements={"y": {"expr": "A - A", "min": -1}}),
    "always fails": kind(requirements={"y": {"expr": "A - B", "min": 50}}),
    "several": kind(requirements=SUM | {"z": {"expr": "A + B", "max": 14.45, "max_ppm": 200}}),
    "gaps": kind(
        requirements={"y": {"expr": "A - B + g", "min": 5.8, "max": 6.2}},
        gaps={"g": {"min": -0.2, "max": "B/20"}},
    ),
    "free gap": kind(requirements={"y": {"expr": "A - B + g", "min": 6}}, gaps={"g": {}}),
    "loop": kind(
        requirements={"y": {"expr": "phi", "min": "21.5 deg", "max": "25.5 deg"}},
        defaults={"batches": "uniform", "cp_max": 2},
        unknowns={"phi": "20 deg"},
        equations=["A*sin(phi) = B"],
    ),
}
LINES = [
    "analyze {} --compare --details",
    "apta {} --sweep A.cp_max=2:3:2",
    "bound {}",
    "sensitivity {}",
    "sensitivity {} --model shifted",
    *(
        f"analyze {{}} --method {method} --samples 5000"
        for method in ("form", "sorm", "monte-carlo", "importance", "subset", "nested")
    ),
    *(
        f"allocate {{}} --method {method} -o new.yaml"
        for method in ("scale", "cost", "worst-case", "dynamic-rss")
    ),
    "allocate {} --weights 1,10,0.001",
    "risk {} --part A=10.2",
    "fit {} data.csv -o new.yaml",
    "check {}",
    "report {}",
]
# A digit for each of the LINES: the studies, the methods on request, the allocations, and the rest.
# 5000 crude samples cannot tell a rare failure from a limit of 500 ppm, so most of those exit 3.
EXITS = {
    "plain": "00100 003000 00010 0000",
    "drifting": "00000 003000 00010 0000",
    "taguchi": "00000 003003 00000 0000",
    "uniform": "00000 003003 00010 0000",
    "screened": "00001 003003 00010 0000",
    "skewed": "00000 003003 00010 0000",
    "no limits": "00000 003000 12001 0000",
    "atoms": "00000 003033 10000 0000",
    "correlated": "00100 003000 00010 0000",
    "curved": "00000 003000 00111 0000",
    "flat at the mean": "00100 003003 00220 0000",
    "undefined": "11111 111113 00111 0011",
    "constant": "00000 000000 10111 0000",
    "always fails": "11111 331111 11111 1111",
    "several": "00100 003000 00010 0000",
    "gaps": "11111 113111 00010 1011",
    "free gap": "00000 000000 10111 0000",
    "loop": "00000 003000 00000 0000",
}
REFUSALS = {
    "no limits": "no dimension with a cost has a tolerance",
    "flat at the mean": "a handbook method needs sensitivities",
}
# Re-sharing takes seconds for each kind, and treats most of them alike, since it makes every part uniform.
RESHARING = "allocate {} --weights 1,10,0.001"
RESHARED_IN_EVERY_RUN = ("plain", "no limits", "atoms", "undefined", "constant", "always fails", "free gap")


@contextmanager
def computed_once(study):
    """A second command line gets the result of the first, so that it tests only its own output."""
    module = import_module(f"tolcli.studies.{study}")
    compute = getattr(module, study)
    results = []

    def remembered(*arguments, **options):
        if not results:
            results.append(compute(*arguments, **options))
        return results[0]

    with patch.object(module, study, remembered):
        yield


def works_or_says_why(name, lines, tol):
    Path("s.yaml").write_text(KINDS[name], encoding="utf-8")
    a, b = np.random.default_rng(0).normal([[10], [4]], 0.05, (2, 60))
    Path("data.csv").write_text("lot,A,B\n" + "".join(f"{i // 6},{a[i]},{b[i]}\n" for i in range(60)))
    codes = dict(zip(LINES, EXITS[name].replace(" ", ""), strict=True))
    for line in lines:
        command = f"{line.format('s.yaml')} --precision 10%"
        with computed_once(line.split()[0]):
            run = tol(command)
            if not line.startswith("report") and "--method" not in line:
                assert tol(f"{command} --json").json["schema"] == 1
        assert run.code == int(codes[line]), command
        assert "nan" not in run.out.split(), command
        assert all(len(row) <= 80 for row in run.out.splitlines()), command
        if run.code == 2:
            assert run.err.startswith("error: ") and REFUSALS[name] in run.err, command
        elif run.code == 3:
            assert "Caveat" in run.out or "UNSURE" in run.out, command


SLOW = (
    "screened",
    "loop",
    "skewed",
    "correlated",
    "undefined",
    "uniform",
    "taguchi",
    "several",
    "curved",
    "flat at the mean",
)


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.validation] * (name in SLOW)) for name in KINDS]
)
def test_it_works_or_says_why(name, tol):
    works_or_says_why(
        name, [line for line in LINES if line != RESHARING or name in RESHARED_IN_EVERY_RUN], tol
    )


@pytest.mark.validation
@pytest.mark.parametrize("name", [name for name in KINDS if name not in RESHARED_IN_EVERY_RUN])
def test_resharing_works_or_says_why(name, tol):
    works_or_says_why(name, [RESHARING], tol)


def test_every_command_takes_round_play_under_drift(tol):
    """Apart from the kinds above, with fewer lines, since each assembly is solved."""
    requirements = {
        "in": {"expr": "hypot(u, v) - B/40", "max": 0},
        "at": {"expr": "hypot(A - 10 + u, v + B - 4)", "max": 0.3},
    }
    text = kind(TWO, requirements, {"batches": "uniform", "cp_max": 2}, gaps={"u": {"min": -0.08}, "v": {}})
    Path("s.yaml").write_text(text, encoding="utf-8")
    for line in (
        "apta",
        "bound",
        "sensitivity",
        "allocate --method scale",
        "risk --part A=10.1",
        "check",
        "report",
    ):
        assert tol(f"{line} s.yaml --precision 25%").code == 0, line
    assert "conditions listed" in tol("allocate s.yaml --method rss").err
