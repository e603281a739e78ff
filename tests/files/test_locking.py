import errno
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

import tolcli
from tests.helpers import ROOT
from tolcli.files import locking

COUNT = """
import pathlib, sys, time
from tolcli.files.locking import locked
path = pathlib.Path(sys.argv[1])
for _ in range(30):
    with locked(str(path)):
        count = int(path.read_text())
        time.sleep(0.001)
        path.write_text(str(count + 1))
"""
HOLD = """
import sys
from tolcli.files.locking import locked
with locked(sys.argv[1]):
    print("held", flush=True)
    sys.stdin.read()
"""


def test_processes_and_threads_take_turns_and_leave_no_litter(tmp_path, monkeypatch):
    path = tmp_path / "count"
    path.write_text("0")
    monkeypatch.setattr(sys, "argv", ["", str(path)])
    others = [subprocess.Popen([sys.executable, "-c", COUNT, path], cwd=ROOT) for _ in range(3)]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda _: exec(COUNT, {}), range(2)))
    assert [each.wait() for each in others] == [0, 0, 0]
    assert [each.read_text() for each in tmp_path.iterdir()] == ["150"]


def test_a_lock_lasts_as_long_as_its_owner(tmp_path, monkeypatch):
    path, pipes = str(tmp_path / "a"), {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    monkeypatch.setattr(locking, "_PATIENCE", 0.1)
    with subprocess.Popen([sys.executable, "-c", HOLD, path], cwd=ROOT, **pipes) as owner:
        owner.stdout.readline()
        with pytest.raises(tolcli.InputError, match="has held its lock"), locking.locked(path):
            pass
        owner.kill()
    with locking.locked(path):
        pass
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize(
    ("refusals", "expected"),
    [
        ([errno.EACCES] * 2, ["lock", "lock", "lock", "work", "unlock"]),
        ([errno.EINVAL], ["lock", "unlock", "work"]),
    ],
    ids=["taken", "a drive without locks"],
)
def test_the_calls_on_windows(tmp_path, monkeypatch, refusals, expected):
    calls, left = [], list(refusals)

    def lock(descriptor, mode, size):
        calls.append(mode)
        if left:
            raise OSError(left.pop(), "refused")

    monkeypatch.setitem(
        sys.modules, "msvcrt", SimpleNamespace(locking=lock, LK_NBLCK="lock", LK_UNLCK="unlock")
    )
    monkeypatch.setattr(locking, "sys", SimpleNamespace(platform="win32"))
    with locking.locked(str(tmp_path / "a")):
        calls.append("work")
    assert (calls, os.listdir(tmp_path)) == (expected, [])
