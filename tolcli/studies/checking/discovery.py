"""The stack files among some paths."""

import os
import re
from collections.abc import Iterator

from tolcli.errors import InputError, Problem
from tolcli.files.paths import expanded
from tolcli.files.source import decode, read_bytes
from tolcli.stackfile.syntax.document import MAX_BYTES

_SUFFIXES = (".yaml", ".yml")
_SKIPPED_FOLDERS = ("node_modules", "__pycache__", "site-packages")
_SNIFFED_BYTES = 64 * 2**20


def stack_files(paths: list[str], skip_others: bool = False) -> tuple[list[str], list[str]]:
    """Each once; and the other YAML files that were met in folders, or with `skip_others` named."""
    stacks: dict[str, str] = {}
    others = []
    for path in expanded(paths):
        for file in _yaml_under(path) if os.path.isdir(path) else [path]:
            if (file == path and not skip_others) or _may_be_stack(file):
                stacks.setdefault(os.path.realpath(file), file)
            else:
                others.append(file)
    if not (stacks or (skip_others and others)):
        passed_over = f" ({len(others)} other YAML files were passed over)" if others else ""
        raise InputError(
            f"no stack file was found in {', '.join(paths)}{passed_over}; "
            "name a .yaml file, or a folder that holds one"
        )
    return list(stacks.values()), others


def _yaml_under(folder: str) -> Iterator[str]:
    def refuse(error: OSError) -> None:
        raise InputError(Problem(f"cannot be read: {error.strerror}", error.filename))

    for parent, folders, files in os.walk(folder, onerror=refuse):
        folders[:] = sorted(
            name for name in folders if not name.startswith(".") and name not in _SKIPPED_FOLDERS
        )
        for name in sorted(files):
            path = os.path.normpath(os.path.join(parent, name))
            if (
                name.lower().endswith(_SUFFIXES)
                and not name.startswith("._")
                and (os.path.isfile(path) or not os.path.exists(path))
            ):
                yield path


def _may_be_stack(path: str) -> bool:
    """By its words and not its syntax: a broken stack is an error, and another tool's template is not."""
    try:
        text = decode(*read_bytes(path, _SNIFFED_BYTES)).text[:MAX_BYTES]
    except InputError:
        return True

    def has(key: str) -> bool:
        return bool(re.search(rf"(?im)(?:^[ \t]*|[{{,] ?)[\"']?(?:{key})[\"']?[ \t]*:", text))

    signs = [has(r"dim\w{4,9}"), has(r"req\w{6,11}"), has("max_ppm|terms|nominal|cpk?") or "±" in text]
    return sum(signs) >= 2 or bool(re.search(r"(?im)^dimensions[ \t]*:", text))
