"""The share of whole commands that goes to the witnesses: python -m tests.benchmarks.witness_cost

Each command runs in a process of its own, with a clock round every witness. That is far steadier than the
difference between two runs.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.benchmarks import workloads
from tests.helpers import STACKS

_TIMED = """
import sys, time
from importlib import import_module
from tolcli.cli import app
spent = 0.0
def clocked(module, name, owner=None):
    holder = import_module(f"tolcli.engine.{module}")
    holder = getattr(holder, owner) if owner else holder
    function = getattr(holder, name)
    def timed(*given):
        global spent
        start = time.perf_counter()
        try:
            return function(*given)
        finally:
            spent += time.perf_counter() - start
    setattr(holder, name, timed)
def run(arguments, real=app.run):
    clocked("witness", "__init__", "Witness")
    clocked("witness", "objection", "Witness")
    clocked("bounds.lowest", "_sampled")
    clocked("play.witness", "agree")
    return real(arguments)
app.run = run
try:
    app.main()
finally:
    print(spent, file=sys.stderr)
"""


def share(arguments):
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", _TIMED, *arguments], capture_output=True, text=True, check=False
    )
    whole = time.perf_counter() - start
    return float(done.stderr.split()[-1]) / whole, whole


def main(folder):
    (folder / "many").mkdir()
    files = {f"many/{seed}.yaml": workloads.drifting(4 + seed % 14, seed) for seed in range(200)}
    files |= {"2000.yaml": workloads.drifting(2000), "holes.yaml": workloads.holes(20, unlike=True)}
    files |= {"tower.yaml": workloads.MECHANISMS["tower of 50"]()}
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    lines = [["check", folder / "many"], *(["analyze", folder / name] for name in list(files)[-3:])]
    lines += [[command, folder / "holes.yaml"] for command in ("risk", "allocate")]
    for name in ("pin", "wiper", "clearance", "four-bar", "true-position", "sensor-mast", "cover"):
        commands = ("analyze", "apta", "sensitivity", "risk") if name != "cover" else ("analyze",)
        lines += [[command, STACKS / f"{name}.yaml", "--max-ppm", "100"] for command in commands]
    shares = []
    for line in lines:
        own, seconds = sorted(share(list(map(str, line))) for _ in range(3))[1]
        shares.append(own)
        print(f"{own:6.1%} of {seconds:5.2f} s  {line[0]} {line[1].name}", flush=True)
    print(f"median {statistics.median(shares):.1%}, most {max(shares):.1%}; the target is 5%")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
