"""The files of measurements that some paths stand for."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from tolcli.errors import InputError, Problem, listing
from tolcli.files.paths import expanded
from tolcli.tables.formats.qdas import description_of

MAX_FILES = 20_000
_SUFFIXES = (
    ".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods",
    ".dfq", ".dfd", ".dfx", ".qif", ".xml",
)  # fmt: skip
_BESIDE_CALYPSO = ("_hdr.txt", "_fet.txt")


def _naturally(path: str) -> list[tuple[int, str]]:
    """So that part 10 follows part 9."""
    pieces = re.split(r"([0-9]+)", path.lower())
    return [(len(piece) if piece.isdigit() else 0, piece) for piece in pieces]


def _under(folder: str) -> list[str]:
    found: list[str] = []
    for parent, folders, files in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        found += [os.path.join(parent, name) for name in files if not name.startswith((".", "~$"))]
        if len(found) > MAX_FILES:
            raise InputError(Problem(f"holds over {MAX_FILES} files; name a smaller folder", folder))
    return sorted(found, key=_naturally)


def _is_data(file: str) -> bool:
    name = file.lower()
    return name.endswith(_SUFFIXES) and not name.endswith(_BESIDE_CALYPSO) and os.path.isfile(file)


def _values_for_descriptions(files: list[str]) -> list[str]:
    """A Q-DAS description (DFD) gives way to its files of values (DFX), or to those that are named."""
    named = {Path(file) for file in files if file.lower().endswith(".dfx")}
    found = []
    for file in files:
        values = []
        if file.lower().endswith(".dfd") and os.path.isfile(file):
            beside = sorted(
                str(each) for each in Path(file).parent.glob("*") if each.suffix.lower() == ".dfx"
            )
            values = [each for each in beside if description_of(each) == Path(file)]
        if not values:
            found.append(file)
        elif named.isdisjoint(map(Path, values)):
            found += values
    return found


def data_files(paths: Iterable[str | os.PathLike[str]]) -> tuple[list[str], list[str]]:
    """The files, and a warning if a folder holds others too."""
    files: list[str] = []
    others: list[str] = []
    for path in expanded(os.fspath(each) for each in paths):
        if not os.path.isdir(path):
            files.append(path)
            continue
        before = len(files)
        for file in _under(path):
            if _is_data(file):
                files.append(file)
            else:
                others.append(file)
        if len(files) == before:
            message = f"holds no file of measurements, such as {', '.join(_SUFFIXES[:5])}; check the path"
            raise InputError(Problem(message, path))
    warning = f"files that hold no measurements were passed over: {listing(others, 3)}"
    return _values_for_descriptions(files), [warning] if others else []
