"""A stack file saved with some entries changed."""

import os
from contextlib import suppress
from pathlib import Path

from tolcli.files.atomic import write_atomically
from tolcli.stackfile.stack import Stack
from tolcli.stackfile.syntax.document import KeyPath
from tolcli.stackfile.syntax.editing import Entries, edited, entry_at


def save(stack: Stack, entries: Entries, path: str | os.PathLike[str]) -> None:
    """A copy in another folder still finds its tables of runs, and its model."""
    document, changed = stack.document, dict(entries)
    home, folder = (os.path.abspath(os.path.dirname(each)) for each in (document.source.name, path))
    if home != folder:
        keys: list[KeyPath] = [("outside", name, "runs") for name in stack.outside]
        for key in [*keys, ("cad", "model")] if stack.cad else keys:
            file = os.path.join(home, entry_at(document.data, key))
            with suppress(ValueError):  # no path leads to another drive
                changed[key] = Path(os.path.relpath(file, folder)).as_posix()
    write_atomically(path, document.source.encoded(edited(document, changed)))
