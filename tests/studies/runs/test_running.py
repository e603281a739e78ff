import csv
import json
import os
import shlex
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import tolcli
from tests.helpers import ROOT
from tests.outside_programs import TRUE_PPM, beam, held_open, is_gone, sag, until
from tolcli.cli.app import run
from tolcli.studies.runs.program import Program
from tolcli.studies.runs.running import attempt

MODEL = """
import json, os, sys, time
sizes = json.load(sys.stdin)
with open(sys.argv[1], "a") as log:
    print(os.getpid(), os.getppid(), len(sys.argv), file=log)
with open(sys.argv[1]) as log:
    calls = len(log.readlines())
{trouble}
print(json.dumps({{"sag": 4e-4 * sizes["load"] * (sizes["span"] / sizes["height"]) ** 3}}))
"""
posix = pytest.mark.skipif(os.name != "posix", reason="signals")


def command(folder, trouble=""):
    (folder / "my model.py").write_text(MODEL.format(trouble=trouble))
    return shlex.join([sys.executable, "-S", str(folder / "my model.py"), str(folder / "log")])


def calls(folder):
    return (
        [line.split() for line in (folder / "log").read_text().splitlines()]
        if (folder / "log").exists()
        else []
    )


def rows(folder):
    with open(folder / "sag.csv", newline="") as file:
        return list(csv.DictReader(file))


def tol(capsys, *arguments):
    return run([*map(str, arguments), "--json"]), json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("jobs", [pytest.param(1, marks=pytest.mark.validation), 3])
def test_the_command_samples_and_then_needs_no_more(tmp_path, capsys, jobs):
    arguments = "sample", beam(tmp_path).path, "--run", command(tmp_path), "--jobs", jobs
    code, first = tol(capsys, *arguments)
    assert (code, first["settled"], first["ppm"]) == (0, True, pytest.approx(TRUE_PPM, rel=0.05))
    assert first["runs"] == first["added"] == len(rows(tmp_path)) == len(calls(tmp_path))
    assert {each[2] for each in calls(tmp_path)} == {"2"}  # no size is on its command line
    assert tol(capsys, *arguments)[1]["added"] == 0
    assert (
        tol(capsys, "analyze", arguments[1])[1]["outside"]["sag"]["runs"] == len(calls(tmp_path)) - 1
    )  # the repeat


def test_jobs_run_side_by_side(tmp_path):
    meet = "while len(open(sys.argv[1]).readlines()) < 3: time.sleep(0.01)"
    assert tolcli.sample(beam(tmp_path), command(tmp_path, meet), jobs=3, timeout=60, max_runs=3).failed == 0


def test_max_runs_counts_the_table(tmp_path, capsys):
    arguments = "sample", beam(tmp_path).path, "--run", command(tmp_path), "--max-runs", 4
    assert [tol(capsys, *arguments)[0] for _ in range(2)] == [3, 3]
    assert (len(rows(tmp_path)), len(calls(tmp_path))) == (4, 5)  # one is repeated
    code, said = tol(capsys, "analyze", arguments[1])
    assert code == 3
    assert "tol sample" in said["doubts"][0]


def test_the_round_trip_by_hand(tmp_path, capsys):
    path = beam(tmp_path).path
    for _ in range(4):
        code, said = tol(capsys, "sample", path)
        if said["settled"]:
            break
        assert (code, said["waiting"]) == (0, said["added"])
        assert tol(capsys, "sample", path)[1]["added"] == 0
        sizes = [{name: float(row[name]) for name in ("span", "height", "load")} for row in rows(tmp_path)]
        lines = [",".join(map(str, [*each.values(), round(sag(each)["sag"], 6)])) for each in sizes]
        (tmp_path / "sag.csv").write_text("\n".join(["span,height,load,sag", *lines]))
    assert (code, said["settled"], said["ppm"]) == (0, True, pytest.approx(TRUE_PPM, rel=0.05))


def test_rows_that_wait_are_run_first(tmp_path):
    waiting = tolcli.sample(beam(tmp_path)).waiting
    before = rows(tmp_path)
    assert tolcli.sample(beam(tmp_path), sag, max_runs=waiting).added == waiting
    assert [(row["span"], bool(row["sag"])) for row in rows(tmp_path)] == [
        (row["span"], True) for row in before
    ]


@pytest.mark.parametrize(
    ("code", "said"),
    [
        ("import sys; sys.exit('=mesh \\x1b failed')", "exit code 1: =mesh ? failed"),
        ("print('Segmentation fault')", "printed 'Segmentation fault', and no JSON object"),
        ("pass", "printed nothing, and no JSON object"),
        ("""print('{"sag": NaN}')""", "gave 'nan' for sag"),
        ("""print('{"sag": true}')""", "gave 'True' for sag"),
        ("""print('{"sag": "0.4"}')""", "gave '0.4' for sag"),
        ("""print('{"sag": 1' + '0' * 400 + '}')""", "gave '1000"),
        ("""print('{"Sag": 1}')""", "gave no sag, only 'Sag'"),
        ("""print('{"sag": 1}'); raise SystemExit(2)""", "exit code 2"),
    ],
)
def test_nonsense_is_recorded_as_an_error(code, said):
    found = attempt(Program((sys.executable, "-S", "-c", code), None), {"span": 1.0}, ["sag"])
    assert not found.results
    assert found.error.startswith(said)


def test_a_result_is_found_among_a_solver_s_chatter():
    code = """print('x' * 3000000, '{step 1}', '{', ' "sag": 0.5, "steps": [', '  {"n": 1}', ']}', 'done',
    sep='\\n')
    """
    assert attempt(Program((sys.executable, "-S", "-c", code), None), {}, ["sag"]).results == {"sag": 0.5}


@posix
def test_a_run_that_hangs_is_ended_with_its_children(tmp_path):
    hang = (
        "if calls == 2: os.fork() or print(os.getpid(), file=open(sys.argv[1], 'a'), "
        "flush=True); time.sleep(99)"
    )
    found = tolcli.sample(beam(tmp_path), command(tmp_path, hang), timeout=2, max_runs=3)
    assert (found.failed, rows(tmp_path)[1]["error"]) == (1, "timed out after 2 s")
    until(lambda: all(is_gone(each[0]) for each in calls(tmp_path)))


def test_a_broken_program_is_given_up_and_a_mended_one_recovers(tmp_path):
    broken = tolcli.sample(beam(tmp_path), command(tmp_path, "1/0"))
    assert (broken.exit_code, broken.runs) == (3, 3)
    assert "ZeroDivisionError" in broken.doubts[0]
    mended = tolcli.sample(beam(tmp_path), sag)
    assert (mended.exit_code, mended.ppm) == (0, pytest.approx(TRUE_PPM, rel=0.05))


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--run", "no-such-solver"], "no program that can be started"),
        (["--run", "python a.py | tail"], "needs a shell"),
        (["--run", "python 'a.py"], "left open"),
        (["--timeout", "5"], "add --run"),
        (["--for", "sog"], "did you mean 'sag'"),
        (["--jobs", "0"], "give 1 to"),
    ],
)
def test_bad_flags_change_nothing(tmp_path, capsys, flags, said):
    code, found = tol(capsys, "sample", beam(tmp_path).path, *flags)
    assert (code, said in found["error"], (tmp_path / "sag.csv").exists()) == (2, True, False)


@posix
@pytest.mark.parametrize(
    ("name", "jobs"),
    [
        ("SIGINT", 2),
        ("SIGKILL", 1),
        pytest.param("SIGINT", 1, marks=pytest.mark.validation),
        pytest.param("SIGTERM", 2, marks=pytest.mark.validation),
    ],
)
def test_an_interruption_loses_no_run_and_the_same_command_resumes(tmp_path, name, jobs):
    stall = "if calls > 6 and os.path.exists(sys.argv[1] + '.stall'): time.sleep(30)"
    (tmp_path / "log.stall").touch()
    line = ["sample", beam(tmp_path).path, "--run", command(tmp_path, stall), "--jobs", str(jobs)]
    line += ["--precision", "0.3"]
    process = subprocess.Popen(
        [sys.executable, "-m", "tolcli", *line],
        cwd=ROOT,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    until(lambda: len(calls(tmp_path)) > 6 and len(rows(tmp_path)) == len(calls(tmp_path)) - jobs)
    time.sleep(0.3)
    process.send_signal(getattr(signal, name))
    assert b"Traceback" not in process.communicate(timeout=20)[1]
    until(lambda: all(is_gone(each[0]) for each in calls(tmp_path)))
    kept = rows(tmp_path)
    assert len(kept) >= 5
    assert all(row["sag"] for row in kept)
    (tmp_path / "log.stall").unlink()
    assert run(line) == 0
    after = rows(tmp_path)
    assert after[: len(kept)] == kept
    assert len({(row["span"], row["height"]) for row in after}) == len(after)


def test_a_full_disk_keeps_the_table_and_prints_the_run(tmp_path, monkeypatch):
    tolcli.sample(beam(tmp_path), sag, max_runs=4)
    before = rows(tmp_path)

    calls = iter(range(9))

    def filling(sizes):
        if next(calls) == 0:
            return sag(sizes)
        monkeypatch.setattr(
            os, "fsync", lambda _: (_ for _ in ()).throw(OSError(28, "No space left on device"))
        )
        return {"sag": 0.123}

    with pytest.raises(tolcli.InputError, match=r'(?s)No space left.*add it by hand.*"sag": 0.123'):
        tolcli.sample(beam(tmp_path), filling)
    assert rows(tmp_path) == before


def test_runs_wait_beside_a_table_that_is_open_in_excel(tmp_path, monkeypatch):
    made = []

    def opened_meanwhile(sizes):
        made.append(sizes)
        if len(made) == 3:
            held_open(monkeypatch, tmp_path / "sag.csv", 999)
        return sag(sizes) if len(made) != 4 else 1 / 0

    with pytest.raises(tolcli.InputError, match=r"(?s)such as Excel.*sag.unsaved.csv: keeps 4 finished runs"):
        tolcli.sample(beam(tmp_path), opened_meanwhile, max_runs=6)
    assert len(rows(tmp_path)) == 2
    monkeypatch.undo()
    found = tolcli.sample(beam(tmp_path), sag, max_runs=6)
    assert (found.runs, found.added, sorted(os.listdir(tmp_path))) == (6, 0, ["beam.yaml", "sag.csv"])
    assert [float(row["span"]) for row in rows(tmp_path)] == [each["span"] for each in made]
    assert "ZeroDivisionError" in rows(tmp_path)[3]["error"]
    assert float(rows(tmp_path)[5]["sag"]) == pytest.approx(sag(made[5])["sag"])


@pytest.mark.parametrize(
    ("program", "said"),
    [
        (lambda sizes: 1.002 * sag(sizes)["sag"], "has changed"),
        (lambda sizes: sag(sizes | {"span": 100}), "has changed"),  # the same in the middle
        (lambda sizes: 1 / 0, "fails at sizes"),
    ],
)
def test_a_changed_program_adds_nothing_to_an_old_table(tmp_path, program, said):
    tolcli.sample(beam(tmp_path), sag, max_runs=10)
    before = (tmp_path / "sag.csv").read_bytes()
    found = tolcli.sample(beam(tmp_path).with_set({"max_ppm": 1}), program)
    assert (found.exit_code, found.ppm, found.runs, found.added) == (3, None, 10, 0)
    assert said in found.doubts[0]
    assert (tmp_path / "sag.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("heading", "written", "noise"),
    [("sag", "{:.3f}", 0), ("sag (in)", "{:.3g}", 0), ("sag", "{:.9f}", 0.003)],
)
def test_rounding_and_noise_are_no_change_of_program(tmp_path, heading, written, noise):
    rng, scale = np.random.default_rng(0), 25.4 if "in" in heading else 1

    def noisy(sizes):
        return sag(sizes)["sag"] + noise * rng.standard_normal()

    sizes = [{"span": 100 + s, "height": 10 + s * s / 3, "load": 1} for s in (-0.6, -0.2, 0.1, 0.5)]
    lines = [f"{e['span']},{e['height']},1,{written.format(noisy(e) / scale)}" for e in sizes]
    (tmp_path / "sag.csv").write_text("\n".join([f"span,height,load,{heading}", *lines]))
    assert tolcli.sample(beam(tmp_path), noisy, max_runs=5).added == 1
    assert "has changed" in tolcli.sample(beam(tmp_path), lambda s: noisy(s) + 0.1).doubts[0]


def test_any_executor_will_do(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        assert tolcli.sample(beam(tmp_path), sag, executor=pool).ppm == pytest.approx(TRUE_PPM, rel=0.05)


def test_a_result_that_is_added_later_fills_the_rows_that_are_there(tmp_path):
    before = tolcli.sample(beam(tmp_path), sag).runs
    text = (
        (tmp_path / "beam.yaml")
        .read_text("utf-8")
        .replace("outside:", "outside:\n  mass: {inputs: [span], runs: sag.csv}")
    )
    (tmp_path / "beam.yaml").write_text(text + "  light: {expr: mass, max: 102}", "utf-8")
    found = tolcli.sample(str(tmp_path / "beam.yaml"), lambda sizes: sag(sizes) | {"mass": sizes["span"]})
    assert (found.exit_code, found.waiting) == (0, 0)
    assert found.runs < before + 10
    assert all(row["mass"] == row["span"] for row in rows(tmp_path))


def test_two_programs_take_turns(tmp_path):
    (tmp_path / "s.yaml").write_text(
        "dimensions: {a: 0 ±3, b: 0 ±3}\noutside: {p: {inputs: [a], runs: p.csv}, q: "
        "{inputs: [b], runs: q.csv}}\n"
        "requirements: {r: {expr: 3*p + 4*q, max: 15}}",
        encoding="utf-8",
    )
    stack = tolcli.load(tmp_path / "s.yaml")
    assert "too few runs of q" in tolcli.sample(stack, lambda sizes: sizes["a"], only=["p"]).doubts[0]
    assert tolcli.sample(stack, lambda sizes: sizes["b"], only=["q"]).ppm == pytest.approx(1349.9, rel=0.05)


@posix
@pytest.mark.validation
def test_a_dask_cluster_finishes_although_a_worker_is_killed(tmp_path, capsys):
    from distributed import LocalCluster

    kill = "if calls >= 5 and not os.path.exists(sys.argv[1] + '.killed'):\n"
    kill += "    open(sys.argv[1] + '.killed', 'x'); os.kill(os.getppid(), 9); sys.exit()"
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": str(tmp_path)}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        line = "sample", beam(tmp_path).path, "--run", command(tmp_path, kill)
        code, found = tol(capsys, *line, "--scheduler", cluster.scheduler_address)
    assert (tmp_path / "log.killed").exists()
    assert (code, found["ppm"]) == (0, pytest.approx(TRUE_PPM, rel=0.05))
    assert len(calls(tmp_path)) > found["runs"]
    assert str(os.getpid()) not in {each[1] for each in calls(tmp_path)}


def test_the_example_s_table_is_what_its_program_gives():
    folder = ROOT / "stacks" / "outside"
    program = Program((sys.executable, "-S", str(folder / "latch.py")), None)
    with open(folder / "latch.csv", newline="") as file:
        *_, last = ({name: float(cell) for name, cell in row.items()} for row in csv.DictReader(file))
    assert program(last) == {"force": last["force"], "strain": last["strain"]}
    # A straight cantilever: F = 3EIy/L³, and a strain of 1.5ty/L².
    straight = program({"length": 20, "root": 2, "tip": 2, "push": 1})
    assert straight == pytest.approx({"force": 3 * 2300 * 4 / 8000, "strain": 0.0075}, rel=0.005)
    assert tolcli.check(folder).exit_code == 0
