"""Files written whole or not at all."""

import errno
import os
import re
import stat
import sys
import tempfile
import time
from pathlib import Path

from tolcli.errors import InputError, Problem

_STREAMS = {"/dev/stdout": 1, "/dev/stderr": 2}
_PAUSES = (0.01, 0.03, 0.1, 0.3, 0.6, 1.0, 1.0, 2.0)  # seconds; a virus scanner soon lets go


def _descriptor(path: str) -> int | None:
    """Of a stream that the shell opened, perhaps to append to a log, which must not be replaced."""
    match = re.fullmatch(r"/(?:dev|proc/self)/fd/([0-9]{1,6})", path)
    return int(match[1]) if match else _STREAMS.get(path)


def _handed_over(temporary: str, old: os.stat_result) -> bool:
    """Whether the new file could be given the old one's owner and group."""
    new = os.stat(temporary)
    if sys.platform != "win32" and (new.st_uid, new.st_gid) != (old.st_uid, old.st_gid):
        try:
            os.chown(temporary, old.st_uid, old.st_gid)
        except OSError:
            return False
    return True


def _replace(temporary: str, target: Path, name: str) -> None:
    """Windows, and its shared drives, refuse this while any program has the file open."""
    for pause in (0.0, *_PAUSES):
        time.sleep(pause)
        try:
            os.replace(temporary, target)
            return
        except OSError as error:
            if error.errno not in (errno.EACCES, errno.EBUSY) or not target.is_file():
                raise
    raise InputError(
        Problem("is open in another program, such as Excel, and was left as it is; close it there", name)
    )


def _overwrite(target: Path, content: bytes) -> None:
    """For a colleague's file, which a new one would take from them. A failure puts the old content back."""
    with open(target, "r+b", buffering=0) as file:
        old = file.read()
        try:
            file.seek(0)
            if file.write(content) != len(content):
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        except BaseException:
            file.seek(0)
            file.write(old)
            raise
        finally:
            file.truncate()


def write_atomically(path: str | os.PathLike[str], content: bytes, overwrite: bool = True) -> None:
    """A reader sees the old file or the new one, never half of it."""
    target = Path(os.path.realpath(path))
    temporary = None
    try:
        descriptor = _descriptor(os.fspath(path))
        old = os.stat(path) if os.path.exists(path) else None
        is_special = old and not (stat.S_ISREG(old.st_mode) or stat.S_ISDIR(old.st_mode))
        if descriptor is not None or is_special:
            # A pipe or a device cannot be replaced.
            with open(path if descriptor is None else os.dup(descriptor), "wb") as file:
                file.write(content)
            return
        if old and overwrite and not (old.st_mode & 0o222 and os.access(target, os.W_OK)):
            raise InputError(
                Problem(
                    "is read-only and was left as it is; unlock it, or write to another path", os.fspath(path)
                )
            )
        handle, temporary = tempfile.mkstemp(dir=target.parent, prefix=".tol-", suffix=".tmp")
        with os.fdopen(handle, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        umask = os.umask(0)  # it can be read only by setting it
        os.umask(umask)
        os.chmod(temporary, old.st_mode & 0o777 if old else 0o666 & ~umask)
        if not overwrite:
            target.touch(exist_ok=False)
        if old is None or _handed_over(temporary, old):
            _replace(temporary, target, os.fspath(path))
        else:
            _overwrite(target, content)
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
