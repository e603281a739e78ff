"""What a program prints, how its command is read, and how it is ended. Nothing here runs on Windows."""

import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

import tolcli
from tests.helpers import ROOT
from tests.outside_programs import beam, is_gone, until
from tolcli.errors import NoAnswer
from tolcli.studies.runs import cluster, ending
from tolcli.studies.runs.command_line import for_windows, words_of
from tolcli.studies.runs.printed import as_text, values_in
from tolcli.studies.runs.program import Program
from tolcli.studies.runs.running import attempt

RESULT, LOG = '{"sag": 0.5}', '{"level": "info", "detail": {"sag": 9}}'
posix = pytest.mark.skipif(os.name != "posix", reason="signals")
# It gives back its licence when asked. Its children ignore that, and two have lost their parent.
SOLVER = """
import os, signal, sys, time
def note(name):
    with open(os.path.join(sys.argv[1], name), "a") as file:
        print(os.getpid(), file=file)
signal.signal(signal.SIGTERM, signal.SIG_IGN)
for kind in sys.argv[2:]:
    if not os.fork():
        if kind != "child" and os.fork():
            os._exit(0)
        if kind == "daemon":
            os.setsid()
        note("pids")
        os.execve("/bin/sleep", ["sleep", "60"], os.environ if kind == "daemon" else {})
signal.signal(signal.SIGTERM, lambda *_: (time.sleep(0.1), note("returned"), sys.exit()))
note("pids")
time.sleep(60)
"""


def solver(folder, *children):
    (folder / "solver.py").write_text(SOLVER)
    return sys.executable, "-S", str(folder / "solver.py"), str(folder), *children


def pids(folder):
    return (folder / "pids").read_text().split() if (folder / "pids").exists() else []


def read(content, code_page="cp1252"):
    return attempt(lambda _: values_in(as_text(content, code_page)), {}, ["sag"])


@pytest.mark.parametrize(
    "text",
    [
        f"{LOG}\n{RESULT}\n{LOG}\n[INFO] done",
        f"{RESULT}\r\n" + f"{LOG}\r\n" * 3000,
        f"{LOG}{RESULT} {LOG}",
        f"{RESULT}\n{RESULT}",
        f" 50%\r100%\r{RESULT}",
        f"\r 50% [#  ]\r100% [###]{RESULT}\r\n",
        f"solving |\b/\b{RESULT}",
        '\x1b[2K\x1b[1;32m{\x1b[34m"sag"\x1b(B\x1b[m: 0.5}\x1b[0m',
        json.dumps({"steps": [{"sag": n} for n in range(999)], "note": "x" * 9999, "sag": 0.5}, indent=1),
        json.dumps([{"sag": 1}, {"sag": 2}], indent=1) + f"\n{RESULT}",
        '{"cut off": \n' * 999 + f'oops\n{{"open": "\n{RESULT}',
        f'defaults: {{"sag": 0}}\r\n{RESULT}',
    ],
    ids=range(12),
)
def test_the_result_is_found_among_logs_bars_and_colours(text):
    assert read(text.encode()).results == {"sag": 0.5}


@pytest.mark.parametrize("other", ["0.25", "null", '"pending"'])
def test_two_objects_that_differ_in_a_result_are_an_error(other):
    found = read(f'{RESULT}\n{LOG}\n{{"sag": {other}}}\n{RESULT}'.encode())
    assert (found.results, found.error[:15]) == ({}, "gave both '0.5'")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252", "cp932"])
def test_the_encodings_of_consoles(encoding):
    name = "たわみ" if encoding == "cp932" else "Höhe"
    content = f'{{"{name}": 1}}\r\n'.encode(encoding)
    assert values_in(as_text(content, encoding if encoding.startswith("cp") else "cp437")) == {name: 1}


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (r"C:\new\py.exe \\server\m.py", (r"C:\new\py.exe", r"\\server\m.py")),
        (r'"C:\Program Files\s.exe" --in="D:\a b\" ""', (r"C:\Program Files\s.exe", "--in=D:\\a b\\", "")),
        (r"py C:\O'Brien\m.py D:\O'Neil", ("py", r"C:\O'Brien\m.py", r"D:\O'Neil")),
        (r"py 'C:\my models\m.py' -x='a b'", ("py", r"C:\my models\m.py", "-x=a b")),
        ('py -c "print(""a"")"', ("py", "-c", 'print("a")')),
    ],
)
def test_a_windows_command_is_split_into_words(command, words):
    assert words_of(command, is_windows=True, is_local=False) == words
    with pytest.raises(tolcli.InputError, match="left open"):
        words_of(command + ' "a', is_windows=True, is_local=False)


def test_a_batch_file_goes_through_cmd_with_its_signs_quoted():
    line = for_windows(("solve", "-n", "a&b", "x=1"), "C:/R&D tools/solve.CMD", "cmd.exe")
    assert line == r'"cmd.exe" /d /v:off /s /c ""C:\R&D tools\solve.CMD" -n "a&b" "x=1""'
    assert for_windows(("solve", "a&b"), r"C:\solve.exe", "cmd.exe") == [r"C:\solve.exe", "a&b"]


def test_on_windows_a_program_gets_a_group_and_that_a_break(monkeypatch):
    sent = []
    monkeypatch.setattr(ending, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(ending, "os", SimpleNamespace(kill=lambda *each: sent.append(each)))
    monkeypatch.setattr(ending, "signal", SimpleNamespace(CTRL_BREAK_EVENT=1))
    monkeypatch.setattr(ending, "subprocess", SimpleNamespace(CREATE_NEW_PROCESS_GROUP=512))
    ending._ask({"a process"}, 77)
    assert (ending._apart(), sent) == ({"creationflags": 512}, [(77, 1)])


@posix
def test_a_program_is_asked_first_and_then_all_its_children_are_killed(tmp_path, monkeypatch):
    monkeypatch.setattr(ending, "GRACE", 1.0)
    program = Program(solver(tmp_path, "child", "orphan", "daemon"), None)
    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(attempt, program, {}, ["sag"])
        until(lambda: len(pids(tmp_path)) == 4)
        with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as bystander:
            program.stop()
            assert (run.result().error, bystander.poll()) == ("was stopped", None)
    assert (tmp_path / "returned").exists()
    assert all(map(is_gone, pids(tmp_path)))


@posix
def test_a_program_does_not_outlive_an_owner_that_is_killed(tmp_path):
    code = "import sys; from tolcli.studies.runs import ending, program; ending.GRACE = 1.0\n"
    code += "program.Program(tuple(sys.argv[1:]), None)({})"
    with subprocess.Popen([sys.executable, "-c", code, *solver(tmp_path, "daemon")], cwd=ROOT) as owner:
        until(lambda: len(pids(tmp_path)) == 2)
        owner.kill()
    until(lambda: all(map(is_gone, pids(tmp_path))))
    assert (tmp_path / "returned").exists()


@posix
def test_what_a_finished_run_leaves_for_the_next_one_stays():
    code = "import json, subprocess; print(json.dumps({'pid': subprocess.Popen(['sleep', '30']).pid}))"
    pid = Program((sys.executable, "-S", "-c", code), None)({})["pid"]
    assert not is_gone(str(pid))
    os.kill(pid, signal.SIGKILL)


def local_cluster(folder, workers):
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": str(folder)}
    return LocalCluster(n_workers=workers, threads_per_worker=1, processes=False, protocol="tcp", **local)


@posix
def test_on_dask_a_program_does_not_outlive_ctrl_c(tmp_path):
    with local_cluster(tmp_path, 1) as own:
        line = [
            beam(tmp_path).path,
            "--run",
            " ".join(solver(tmp_path)),
            "--scheduler",
            own.scheduler_address,
        ]
        with subprocess.Popen(
            [sys.executable, "-m", "tolcli", "sample", *line],
            cwd=ROOT,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as tol:
            until(lambda: pids(tmp_path))
            tol.send_signal(signal.SIGINT)
        until(lambda: all(map(is_gone, pids(tmp_path))))
        assert (tmp_path / "returned").exists()
    assert len((tmp_path / "sag.csv").read_text().splitlines()) == 1


def test_a_scheduler_with_no_workers_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_STARTING", 0)
    with local_cluster(tmp_path, 0) as own, pytest.raises(NoAnswer, match=r"no workers.*--jobs"):
        tolcli.sample(beam(tmp_path), "solver", scheduler=own.scheduler_address)
    said = []
    cluster.watch_of(SimpleNamespace(nthreads=dict), is_patient=True, progress=said.append)()
    assert "no workers" in said[0]
