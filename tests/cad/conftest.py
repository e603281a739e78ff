from contextlib import contextmanager

import pytest


@pytest.fixture
def kernel_in_process(monkeypatch):
    """Spares each test the second that a child process takes to load OpenCascade."""
    from tolcli.cad.kernel.solids import contents

    @contextmanager
    def started(path, _):
        yield lambda *_: contents(path, lambda _: None)

    monkeypatch.setattr("tolcli.cad.reading.started", started)
