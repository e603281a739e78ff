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
    ".csv",
    ".tsv",
    ".txt",
    ".dat",
    ".xlsx",
    ".xlsm",
    ".xlsb",
    ".xls",
    ".ods",
    ".dfq",
    ".dfd",
    ".dfx",
    ".qif",
    ".xml",
)
_BESIDE_CALYPSO = ("_hdr.txt", "_fet.txt")


def _naturally(path: str) -> list[tuple[int, str]]:
    """So that part 10 follows part 9."""
    return [(len(piece) * piece.isdigit(), piece) for piece in re.split(r"([0-9]+)", path.lower())]


def _under(folder: str) -> list[str]:
    found: list[str] = []
    for parent, folders, files in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        found += [os.path.join(parent, name) for name in files if not name.startswith((".", "~$"))]
        if len(found) > MAX_FILES:
            raise InputError(Problem(f"holds over {MAX_FILES} files; name a smaller folder", folder))
    return sorted(found, key=_naturally)


def data_files(paths: Iterable[str | os.PathLike[str]]) -> tuple[list[str], list[str]]:
    """And warnings. A Q-DAS description gives way to its files of values."""
    files, others = list[str](), list[str]()
    for path in expanded(os.fspath(each) for each in paths):
        if not os.path.isdir(path):
            files.append(path)
            continue
        before = len(files)
        for file in _under(path):
            is_data = file.lower().endswith(_SUFFIXES) and not file.lower().endswith(_BESIDE_CALYPSO)
            (files if is_data and os.path.isfile(file) else others).append(file)
        if len(files) == before:
            raise InputError(
                Problem(
                    f"holds no file of measurements, such as {', '.join(_SUFFIXES[:5])}; check the path", path
                )
            )
    values = [file for file in files if file.lower().endswith(".dfx")]
    for file in [file for file in files if file.lower().endswith(".dfd") and os.path.isfile(file)]:
        beside = sorted(str(each) for each in Path(file).parent.glob("*") if each.suffix.lower() == ".dfx")
        if own := [each for each in beside if description_of(each) == Path(file)]:
            named = any(Path(each) in map(Path, values) for each in own)
            files[files.index(file) : files.index(file) + 1] = [] if named else own
    return files, [f"files that hold no measurements were passed over: {listing(others, 3)}"] * bool(others)
