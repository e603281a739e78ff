"""The figures of docs/performance.md: python -m tests.benchmarks [peers | growth | modes | mechanisms |
play | commands]
"""

import compileall
import csv
import json
import os
import platform
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import tolcli
from tests.benchmarks import peers, workloads
from tests.benchmarks.contenders import TIMED_COMBINATIONS, TIMED_SOLVES

TOL = str(Path(sys.executable).with_name("tol"))


@dataclass
class Measured:
    seconds: float
    megabytes: float
    ppm: float | None = None

    def __str__(self):
        time = (
            f"{1000 * self.seconds:.3g} ms"
            if self.seconds < 0.9995
            else f"{self.seconds:,.{2 * (self.seconds < 100)}f} s"
        )
        return f"{time:>9} {self.megabytes:5.0f} MB" + ("" if self.ppm is None else f"  {self.ppm:.5g} ppm")


# A child starts with its parent's peak memory, so a parent that is all but empty launches it.
_LAUNCHER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(f"\\n{time.perf_counter() - start} {usage.ru_maxrss} {os.waitstatus_to_exitcode(status)}")
"""


def _run(command, exits=(0,)):
    """Wall time, peak memory and output of one process."""
    done = subprocess.run([sys.executable, "-S", "-c", _LAUNCHER, *command], capture_output=True, check=True)
    output, _, figures = done.stdout.rstrip().rpartition(b"\n")
    seconds, memory, code = map(float, figures.split())
    if code not in exits:
        sys.exit(f"exit {code:g} from {' '.join(command)}\n{done.stderr.decode()}")
    return seconds, memory / (2**20 if sys.platform == "darwin" else 2**10), output


def in_process(rounds=3, **runs):
    """Each contender so many times in each round. They take turns, so that a busy spell hits all alike."""
    found = {name: [] for name in runs}
    for name, count in [*runs.items()] * rounds:
        _, megabytes, output = _run([sys.executable, "-m", "tests.benchmarks.contenders", name, str(count)])
        found[name].append(Measured(megabytes=megabytes, **json.loads(output)))
    return [sorted(each, key=lambda run: run.seconds)[rounds // 2] for each in found.values()]


def whole_processes(*commands, runs):
    rounds = [[_run(command, (0, 1))[:2] for command in commands] for _ in range(runs + 1)][1:]
    return [Measured(*map(statistics.median, zip(*each, strict=True))) for each in zip(*rounds, strict=True)]


def show(title, ours, theirs, target):
    ratio = theirs.seconds / ours.seconds
    verdict = "met" if ratio >= target else "MISSED"
    print(f"\n{title}\n  tol  {ours}\n  peer {theirs}")
    print(f"  {ratio:,.{2 * (ratio < 100)}f} times as fast; target {round(target, 2)}: {verdict}")


def against_peers():
    title = "Pin: P_D to 1e-6, against vectorised nested Monte Carlo to ±1%"
    show(title, *in_process(5, pin=101, pin_peer=1), 500)
    title = "Centred clearance to a 1% coefficient of variation, against FORM + importance sampling"
    show(title, *in_process(5, centred=31, centred_peer=11), 4)
    (drift, part), needed = in_process(drift=7, drift_peer=1), peers.combinations_needed()
    whole = Measured(part.seconds * needed / TIMED_COMBINATIONS, part.megabytes)
    show("Clearance under drift to ±1%, against FORM inside Monte Carlo", drift, whole, 1000)
    print(f"  The peer's time is EXTRAPOLATED from {TIMED_COMBINATIONS} of {needed:,} combinations.")
    crude, peer, single = in_process(crude=1, crude_peer=1, crude_one_core=1)
    show("Crude Monte Carlo, 1e7 clearance samples", crude, peer, 2.5)
    print(f"  On one core: {single}, {'the same' if single.ppm == crude.ppm else 'A DIFFERENT'} result")
    pair = [TOL, "apta", str(peers.STACKS / "pin.yaml"), "--json"], [sys.executable, "-c", "import openturns"]
    show("tol apta pin.yaml --json, against import openturns", *whole_processes(*pair, runs=15), 1 / 1.5)
    for flag in ("--help", "--version"):
        log = subprocess.run(
            [sys.executable, "-X", "importtime", "-m", "tolcli", flag],
            capture_output=True,
            text=True,
            check=True,
        )
        heavy = {"numpy", "scipy"} & {line.rpartition("|")[2].strip() for line in log.stderr.splitlines()}
        print(
            f"\ntol {flag}: {whole_processes([TOL, flag], runs=7)[0]}, imports "
            f"{sorted(heavy) or 'neither NumPy nor SciPy'}"
        )


def growth():
    print("\nLinear drifting parts, read and computed in process")
    for count, measured in zip(
        (20, 200, 2000), in_process(parts_20=21, parts_200=5, parts_2000=2), strict=True
    ):
        print(f"  {count:4} parts {measured}")


def modes():
    from tests.many_modes import MANY_MODES

    print("\nMany ways to fail, read and computed to ±1% in process; target 1 s")
    for name, problem in MANY_MODES.items():
        print(f"  {name:18} {in_process(1, **{f'modes:{name}': 3})[0]}; exact {1e6 * problem.reference:.5g}")
    print("OpenTURNS's subset sampling, to about ±23%")
    for name in ("60 holes", "flat, 49 points"):
        print(f"  {name:18} {in_process(1, **{f'modes_peer:{name}': 3})[0]}")
    print("Whole commands on 20 drifting holes: alike, unlike, and round one datum; target 5 s")
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{index}.yaml") for index in range(3)]
        for path, kind in zip(paths, ({}, {"unlike": True}, {"datum": True}), strict=True):
            path.write_text(workloads.holes(20, **kind), encoding="utf-8")
        for command in ("bound", "sensitivity", "allocate", "risk", "report"):
            page = ["-o", str(Path(folder, "page.html"))] * (command == "report")
            print(
                f"  {command:12}",
                *whole_processes(*([TOL, command, str(path), *page] for path in paths), runs=1),
            )


def mechanisms():
    cover, part = in_process(**{"analysis:cover.yaml": 3, "cover_peer": 1})
    needed = (1.96 / 0.01) ** 2 * 1e6 / cover.ppm
    whole = Measured(part.seconds * needed / TIMED_SOLVES, part.megabytes)
    show(
        "The cover to ±1% (target 2 s), against Monte Carlo with a Clarabel solve for each",
        cover,
        whole,
        2000,
    )
    print(f"  The peer's time is EXTRAPOLATED from {TIMED_SOLVES:,} of {needed:,.0f} samples.")
    pair = in_process(5, **{"analysis:clutch-loop.yaml": 15, "analysis:clutch.yaml": 15})
    show("The clutch as a loop, against its explicit formula", *pair, 1 / 3)
    print("\nRead and analysed in process")
    for name in workloads.MECHANISMS:
        print(f"  {name:18} {in_process(1, **{f'analysis:{name}': 1})[0]}")


def play():
    print("\nWhole commands on drawings with play, in times that of the pin")

    def measure(title, target, *arguments):
        pins, times = [], []
        for _ in range(5):  # in turn, since the machine's speed drifts
            pins += [_run([TOL, "apta", str(peers.STACKS / "pin.yaml")])[0] for _ in range(2)]
            seconds, megabytes, output = _run([TOL, *map(str, arguments), "--json"], (0, 1, 3))
            times.append(seconds)
        found, seconds, pin = json.loads(output), statistics.median(times), statistics.median(pins)
        error, ratio = (found["ci"][1] - found["ci"][0]) / 2 / found["ppm"], seconds / pin
        verdict = "met" if ratio <= target and not found["doubts"] else "MISSED"
        figures = f"{Measured(seconds, megabytes, found['ppm'])} ±{error:.2%}"
        print(f"  {title:27}{figures}; {ratio:.1f} times {pin:.2f} s, target {target}: {verdict}")

    with tempfile.TemporaryDirectory() as folder:
        for example in ("bolted-cover", "gearbox-shaft"):
            for command, target in {"analyze": 8, "sensitivity": 12, "allocate": 16, "report": 25}.items():
                page = ["-o", Path(folder, f"{example}.html")] * (command == "report")
                measure(f"{command} {example}", target, command, peers.STACKS / f"{example}.yaml", *page)
        measure("analyze four-bar-turning", 5, "analyze", peers.STACKS / "four-bar-turning.yaml")
        for name, (text, target) in workloads.MANY_CONTACTS.items():
            Path(folder, "many.yaml").write_text(json.dumps(text), encoding="utf-8")
            measure(f"analyze {name}", target, "analyze", Path(folder, "many.yaml"))


def commands():
    import openpyxl

    print("\nWhole commands")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "many").mkdir()
        files = {
            "2.yaml": workloads.drifting(2),
            "50.yaml": workloads.drifting(50, costed=True),
            "200.yaml": workloads.drifting(200),
        }
        files |= {f"many/{seed}.yaml": workloads.drifting(4 + seed % 14, seed) for seed in range(200)}
        for path, text in files.items():
            (folder / path).write_text(text, encoding="utf-8")
        book = openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet()
        with (folder / "rows.csv").open("w", newline="") as file:
            writer = csv.writer(file)
            for row in workloads.measurements(10**6):
                writer.writerow(row)
                sheet.append(row)
        book.save(folder / "rows.xlsx")
        for title, arguments, target in [
            ("bound, 200 dimensions", ["bound", folder / "200.yaml"], 1),
            (
                "allocate, the wiper",
                ["allocate", peers.STACKS / "wiper.yaml", "--model", "worst-batch", "--max-ppm", 145],
                2,
            ),
            ("allocate, 50 drifting parts", ["allocate", folder / "50.yaml"], 10),
            ("fit, a million rows of CSV", ["fit", folder / "2.yaml", folder / "rows.csv"], 10),
            ("fit, a million rows of xlsx", ["fit", folder / "2.yaml", folder / "rows.xlsx"], 10),
            ("check, 200 drifting stacks", ["check", folder / "many"], 5),
        ]:
            (measured,) = whole_processes([TOL, *map(str, arguments)], runs=3)
            print(
                f"  {title:28} {measured}  target {target} s: "
                f"{'met' if measured.seconds < target else 'MISSED'}"
            )


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    compileall.compile_dir(Path(tolcli.__file__).parent, quiet=1)  # as pip does, and did for the peer
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "openturns"))
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, {packages}")
    print("Median times, and the peak memory of each process.")
    groups = {
        "peers": against_peers,
        "growth": growth,
        "modes": modes,
        "mechanisms": mechanisms,
        "play": play,
        "commands": commands,
    }
    for group in sys.argv[1:] or groups:
        groups[group]()
