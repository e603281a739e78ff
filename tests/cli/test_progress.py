import sys

import pytest

from tolcli.cli import output


@pytest.fixture
def run_for(monkeypatch, capsys):
    """What a run of so many seconds leaves on standard error, if it reports every second."""

    def run(seconds, is_terminal):
        monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
        progress = output.Progress()
        for second in range(seconds):
            monkeypatch.setattr(output.time, "monotonic", lambda now=second: now)
            progress.show(str(second))
        progress.clear()
        return capsys.readouterr().err

    return run


def test_a_log_gets_few_lines_and_no_long_silence(run_for):
    assert run_for(10, is_terminal=False) == ""
    seconds = [int(line.removeprefix("progress: ")) for line in run_for(3600, is_terminal=False).splitlines()]
    assert seconds == [10, 30, 70, 150, *range(310, 3600, 300)]


def test_a_terminal_gets_one_line_that_is_wiped(run_for):
    assert run_for(4, is_terminal=True) == "\r2\x1b[K\r3\x1b[K\r\x1b[K"
