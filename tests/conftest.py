import gc
import io
import json
import os
import shlex
from dataclasses import dataclass

# As the command line does: the matrices are thin, and parallel test workers would fight over cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

from tolcli.cli.app import run

gc.set_threshold(200_000)  # as the command line does

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile(
    "long", deadline=None, max_examples=5000, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "seeded"))


@dataclass
class Run:
    code: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not strict JSON")

        return json.loads(self.out, parse_constant=refuse)

    @property
    def words(self):
        """Both streams, with wrapped lines joined again."""
        return " ".join((self.out + self.err).split())


@pytest.fixture
def tol(capfd, monkeypatch, tmp_path):
    """Runs a command line in a scratch folder that has the examples under stacks/.

    File descriptors are captured, so that what a compiled solver prints is seen too.
    """
    from shutil import copytree

    from tests.helpers import STACKS

    copytree(STACKS, tmp_path / "stacks")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TOL_DEBUG", "1")

    def command(line, stdin=""):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(stdin.encode())))
        code = run(shlex.split(line))
        return Run(code, *capfd.readouterr())

    return command
