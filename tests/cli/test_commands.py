import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest

import tolcli
from tests.helpers import ROOT, text_of
from tolcli.cli import allocate, options
from tolcli.cli.app import COMMANDS
from tolcli.engine.choice import METHODS
from tolcli.model.assumptions import MODELS
from tolcli.studies.allocation.methods import METHODS as ALLOCATIONS


def process(*arguments, **environment):
    return subprocess.run(
        [sys.executable, *arguments], cwd=ROOT, capture_output=True, env=os.environ | environment, check=False
    )


def test_the_main_job(tol):
    run = tol("apta stacks/pin.yaml")
    assert (run.code, run.err) == (0, "")
    assert run.out.startswith("PASS  8.22 ppm")


@pytest.mark.parametrize(
    ("line", "code", "passed"),
    [
        ("analyze stacks/two-part.yaml", 0, True), ("analyze stacks/frame.yaml", 0, None),
        ("analyze stacks/two-part.yaml --model uniform", 1, False),
        (("analyze stacks/two-part.yaml --method monte-carlo "
        "--samples 1e4"), 3, None), ("analyze nowhere.yaml", 2, None), ("analyze stacks", 2, None),
        ("analyze stacks/pin.yaml --model wobbly", 2, None),
        ("analyze stacks/pin.yaml --frobnicate", 2, None), ("analyze", 2, None),
        ("analyze stacks/pin.yaml --set S", 2, None), ("analyze stacks/pin.yaml --set T=1", 2, None),
        ("analyze stacks/pin.yaml --seed x", 2, None), ("analyze stacks/pin.yaml --precision 5", 2, None),
        ("apta stacks/pin.yaml --sweep S=1:2", 2, None), ("bound stacks/pin.yaml", 1, False),
        ("bound stacks/pin.yaml --rate 0", 2, None), ("allocate stacks/wiper.yaml", 2, None),
        ("allocate stacks/pin.yaml --goal 5", 2, None), ("allocate - --write", 2, None),
        ("risk stacks/pin.yaml --part X99=1", 2, None),
        ("report stacks/pin.yaml -o stacks/pin.yaml", 2, None),
    ],
)  # fmt: skip
def test_exit_codes_and_the_keys_that_are_always_there(line, code, passed, tol):
    run = tol(f"{line} --json")
    assert (run.code, run.json["passed"], run.json["schema"], run.json["command"]) == (
        code,
        passed,
        1,
        line.split()[0],
    )
    assert isinstance(run.json["warnings"], list)
    assert ("error" in run.json) == (code == 2) == run.err.startswith("error")


CONTRACT = {
    "analyze stacks/pin.yaml": (
        "ppm ci method requirements.contact.{ppm,ci,method,nominal,mean,sigma,worst_case,rss,mrss}"
    ),
    "apta stacks/pin.yaml --sweep S=1.6:1.9:2": (
        "ppm ci method upper_bound_ppm decision sweep.points requirements.contact.{ppm}"
    ),
    "bound stacks/frame.yaml": "upper_bound_ppm corner_ppm lee_woo_ppm "
    "requirements.misalignment.{balance_d,balance_s1} "
    "requirements.misalignment.half_width.{worst_case,rss,bender,airbus,hoeffding,lipschitz,quadratic,chernov,exact}",
    "sensitivity stacks/pin.yaml": (
        "dimensions.X1.{ppm_per_width,index} requirements.contact.dimensions.X1.{coefficient,variance_share}"
    ),
    "allocate stacks/motor.yaml": "budget z static_rss_z dimensions.C.{tol}",
    "allocate stacks/wiper.yaml --max-ppm 5": "cost ppm dimensions.E1.{tol}",
    "fit stacks/two-part.yaml stacks/two-part-synthetic.csv": (
        "dimensions.X1.{mean,sigma,cp,cpk,ppk} requirements.length.coefficients.{X1}"
    ),
    "risk stacks/two-part.yaml --part X1=6.3": "ppm dimensions.X1.{accept}",
    "check stacks/pin.yaml": "files",
}


@pytest.mark.parametrize("line", CONTRACT)
def test_the_json_keys_that_scripts_rely_on(line, tol):
    result = tol(f"{line} --json").json
    for path in CONTRACT[line].split():
        *parents, last = path.split(".")
        holder = result
        for key in parents:
            holder = holder[key]
        assert all(holder[key] is not None for key in last.strip("{}").split(",")), path


def test_standard_input_and_the_same_bytes_every_time(tol):
    text = Path("stacks/clutch.yaml").read_text(encoding="utf-8")
    assert (
        tol("analyze - --json", text).out
        == tol("analyze stacks/clutch.yaml --json").out
        != tol("analyze - --json --seed 1", text).out
    )
    runs = [
        process("-m", "tolcli", "bound", "stacks/fastener-float.yaml", "--json", PYTHONHASHSEED=seed).stdout
        for seed in "12"
    ]
    assert runs[0] == runs[1] != b""


@pytest.mark.parametrize("command", COMMANDS)
def test_each_help_has_an_example(command, tol):
    assert f"Example: tol {command}" in tol(f"{command} --help").words


def test_the_help_names_every_choice():
    for text, choices in (
        (options.MODELS, MODELS),
        (options.METHODS, METHODS),
        (allocate.METHODS, ALLOCATIONS),
    ):
        assert sorted(text.replace(" or ", ", ").split(", ")) == sorted(choices)


@pytest.mark.parametrize(
    ("line", "absent"),
    [
        ("--help", "numpy"),
        ("--version", "numpy"),
        ("apta --help", "numpy"),
        ("apta stacks/pin.yaml", "scipy"),
    ],
)
def test_what_is_not_imported(line, absent):
    imports = process("-X", "importtime", "-m", "tolcli", *line.split()).stderr.decode()
    assert "typer" in imports
    assert absent not in imports


def test_a_terminal_that_is_not_utf8():
    for encoding in ("ascii", "cp437", "latin-1"):
        done = process("-m", "tolcli", "bound", "stacks/two-part.yaml", PYTHONIOENCODING=encoding)
        assert (done.returncode, done.stderr) == (1, b"")
        assert "Chernov" in done.stdout.decode(encoding)


def test_names_stay_text(tol):
    name = "[bold]<img src=x>:smile:\x1b[2J"
    run = tol(
        "analyze -", text_of({"A": "1 ±1", name: "1 ±1"}, {name: {"terms": {"A": 1}, "min": 0}}, name=name)
    )
    assert run.words.count("[bold]<img src=x>:smile:\\x1b[2J") == 3
    assert "\x1b" not in run.out + run.err


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_long_run_shows_progress_and_ends_cleanly():
    impatient = "from tolcli.cli import app, output; output._QUIET_IN_LOG = 0.05; app.main()"
    line = "analyze stacks/pin.yaml --method monte-carlo --samples 1e12 --precision 1e-6"
    with subprocess.Popen(
        [sys.executable, "-c", impatient, *line.split()],
        cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as running:  # fmt: skip
        progress = running.stderr.readline()
        running.send_signal(signal.SIGINT)
        out, err = running.communicate()
    assert "samples" in progress
    assert (running.returncode, out, err.splitlines()[-1]) == (130, "", "tol: interrupted")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize(
    "line", ["analyze stacks/pin.yaml", "schema", "examples pin", "check stacks/pin.yaml --json"]
)
def test_output_that_cannot_be_written_is_no_verdict(line):
    def ended(output):
        done = subprocess.run(
            [sys.executable, "-m", "tolcli", *line.split()],
            cwd=ROOT,
            stdout=output,
            stderr=subprocess.PIPE,
            check=False,
        )
        return done.returncode, done.stderr.decode()

    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "wb") as closed, open("/dev/full", "wb") as full:
        assert ended(closed) == (141, "")
        code, message = ended(full)
    assert (code, message.count("\n"), "No space left" in message) == (2, 1, True)


def test_init_never_overwrites(tol):
    assert (tol("init").code, tol("analyze stack.yaml").code) == (0, 0)
    Path("stack.yaml").write_text("mine")
    assert (tol("init").code, tol("import stacks/gearbox-sheet.csv -o stack.yaml").code) == (2, 2)
    assert Path("stack.yaml").read_text() == "mine"


def test_examples_and_the_schema(tol):
    assert tol("apta - --json", tol("examples pin").out).json["ppm"] == pytest.approx(8.22319785)
    assert "wiper" in tol("examples").out
    schema = jsonschema.Draft202012Validator(json.loads(tol("schema").out))
    files = [{"dimensions": {}, "requirements": {}}, {"parts": {}}, {"dimensions": {}}, {"requirements": {}}]
    assert [*map(schema.is_valid, files)] == [True, True, False, False]
    assert tol("processes --units in --json").json["processes"]["turning-length"]["sigma"] == 0.000357


def test_the_public_api_is_all_there():
    assert all(callable(getattr(tolcli, name)) for name in tolcli.__all__)
    with pytest.raises(TypeError, match="modle"):
        tolcli.analyze(tolcli.load(ROOT / "stacks/pin.yaml"), modle="uniform")
