"""The figures of an earlier check."""

import json
import os

from tolcli.errors import InputError, Problem
from tolcli.files.paths import from_here
from tolcli.files.source import decode, read_bytes

_MAX_BYTES = 64 * 2**20


def key_of(path: str) -> str:
    return from_here(path.replace("\\", "/"))


def read_baseline(path: str | os.PathLike[str]) -> dict[str, float | None]:
    source = decode(*read_bytes(path, _MAX_BYTES))
    try:
        return {
            key_of(each["path"]): None if each["ppm"] is None else float(each["ppm"])
            for each in json.loads(source.text)["files"]
        }
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise InputError(
            Problem("is not a baseline; make one with 'tol check PATH --json > old.json'", source.name)
        ) from None
