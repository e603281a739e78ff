"""Stack files to start from: a commented starter, and the examples."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from tolcli.errors import InputError, quoted, suggest
from tolcli.files.atomic import write_atomically

_PACKAGE = Path(__file__).parent.parent


@dataclass(frozen=True)
class NewFile:
    text: str
    warnings: tuple[str, ...] = ()
    written: str | None = None
    exit_code: int = 0

    def write(self, path: str | os.PathLike[str]) -> Self:
        """Save the text as a new stack file.

        Parameters
        ----------
        path : str or path
            Where to save it. A file that is there already is never replaced.

        Returns
        -------
        NewFile
            The same, with the path as `written`.

        Raises
        ------
        InputError
            If the file exists, or cannot be written.

        Examples
        --------
        >>> tolcli.import_sheet("stacks/gearbox-sheet.csv", min=0.1).write("gearbox.yaml").written
        'gearbox.yaml'
        """
        write_atomically(path, self.text.encode(), overwrite=False)
        return replace(self, written=os.fspath(path))


@dataclass(frozen=True)
class Examples:
    titles: dict[str, str]
    warnings: tuple[str, ...] = ()
    exit_code: int = 0


def example_files() -> dict[str, Path]:
    """A wheel carries the examples inside the package; a checkout has them beside it."""
    folder = _PACKAGE / "examples" if (_PACKAGE / "examples").is_dir() else _PACKAGE.parent / "stacks"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def example(name: str) -> NewFile:
    files, stem = example_files(), Path(name).stem
    if stem not in files:
        raise InputError(f"there is no example {quoted(name)}; {suggest(stem, files)}")
    return NewFile(files[stem].read_text(encoding="utf-8"))


def example_titles() -> dict[str, str]:
    """Each example's first comment line."""
    return {
        name: path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
        for name, path in example_files().items()
    }
