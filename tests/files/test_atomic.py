import os

import pytest

import tolcli
from tests.outside_programs import held_open
from tolcli.files.atomic import write_atomically


def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "a").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(tolcli.InputError, match="No space"):
        write_atomically(tmp_path / "a", b"new")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a", "old")]


def test_a_link_and_its_permissions_survive(tmp_path):
    (tmp_path / "real").write_text("old")
    (tmp_path / "real").chmod(0o640)
    (tmp_path / "link").symlink_to("real")
    write_atomically(tmp_path / "link", b"new")
    assert ((tmp_path / "real").read_text(), (tmp_path / "real").stat().st_mode & 0o777) == ("new", 0o640)


def test_a_read_only_file_is_left(tmp_path):
    (tmp_path / "a").write_text("old")
    (tmp_path / "a").chmod(0o444)
    with pytest.raises(tolcli.InputError, match="read-only"):
        write_atomically(tmp_path / "a", b"new")
    assert (tmp_path / "a").read_text() == "old"


def test_an_open_log_is_added_to_and_a_pipe_is_written(tmp_path):
    (tmp_path / "log").write_text("old ")
    with (tmp_path / "log").open("a") as log:
        write_atomically(f"/dev/fd/{log.fileno()}", b"new")
    reading, writing = os.pipe()
    write_atomically(f"/dev/fd/{writing}", b"piped")
    assert ((tmp_path / "log").read_text(), os.read(reading, 9)) == ("old new", b"piped")


def test_a_file_whose_owner_cannot_be_given_back_stays_the_same_file(tmp_path, monkeypatch):
    (tmp_path / "a").write_text("a longer text")
    before = (tmp_path / "a").stat().st_ino
    monkeypatch.setattr("tolcli.files.atomic._handed_over", lambda *_: False)
    write_atomically(tmp_path / "a", b"new")
    assert [(path.read_text(), path.stat().st_ino) for path in tmp_path.iterdir()] == [("new", before)]


@pytest.mark.parametrize("refusals", [3, 99])
def test_a_file_that_is_open_elsewhere_is_tried_again_and_then_named(tmp_path, monkeypatch, refusals):
    (tmp_path / "a").write_text("old")
    held_open(monkeypatch, tmp_path / "a", refusals)
    if refusals == 3:
        write_atomically(tmp_path / "a", b"new")
    else:
        with pytest.raises(tolcli.InputError, match="open in another program, such as Excel"):
            write_atomically(tmp_path / "a", b"new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["new" if refusals == 3 else "old"]
