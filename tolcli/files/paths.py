"""Paths as any shell hands them over."""

import glob
import os
from collections.abc import Iterable
from pathlib import Path


def expanded(paths: Iterable[str]) -> list[str]:
    """Windows shells leave wildcards to the program. A name that exists, or matches nothing, stays."""
    found = []
    for path in paths:
        matches = [] if os.path.lexists(path) else sorted(glob.glob(path, recursive=True))
        found += matches or [path]
    return found


def from_here(path: str) -> str:
    """With forward slashes; relative, unless it is on another drive."""
    try:
        return Path(os.path.relpath(path)).as_posix()
    except ValueError:
        return Path(os.path.abspath(path)).as_posix()
