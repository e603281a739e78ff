"""Files written whole or not at all."""

import os
import tempfile
from pathlib import Path

from tolcli.errors import InputError, Problem


def write_atomically(path: str | os.PathLike[str], content: bytes, overwrite: bool = True) -> None:
    """A reader sees the old file or the new one, never half of it."""
    target = Path(os.path.realpath(path))
    temporary = None
    try:
        if target.exists() and not (target.is_file() or target.is_dir()):
            target.write_bytes(content)  # a pipe or a device cannot be replaced
            return
        handle, temporary = tempfile.mkstemp(dir=target.parent, prefix=".tol-", suffix=".tmp")
        with os.fdopen(handle, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.umask(umask := os.umask(0))
        os.chmod(temporary, target.stat().st_mode & 0o777 if target.exists() else 0o666 & ~umask)
        if not overwrite:
            target.touch(exist_ok=False)
        os.replace(temporary, target)
    except FileExistsError:
        raise InputError(
            Problem("already exists and was left as it is; choose another name", os.fspath(path))
        ) from None
    except OSError as error:
        raise InputError(
            Problem(f"cannot be written: {error.strerror}; choose another path", os.fspath(path))
        ) from None
    finally:
        if temporary and os.path.exists(temporary):
            os.unlink(temporary)
