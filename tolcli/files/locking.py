"""One writer of a file at a time, among processes and threads."""

import errno
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from tolcli.errors import InputError, Problem

_PATIENCE, _PAUSE = 60.0, 0.01  # seconds
_TAKEN = (errno.EAGAIN, errno.EACCES, errno.EDEADLK)
# On a network drive the system's lock may belong to the whole process, and not part its threads.
_THREADS = threading.RLock()


@contextmanager
def locked(path: str) -> Iterator[None]:
    """The system holds the lock, so it ends with its owner, even one that is killed.

    It is on a file beside this one, which each write replaces.
    """
    folder, name = os.path.split(os.path.realpath(path))
    lock = os.path.join(folder, f".{name}.lock")
    with _THREADS:
        descriptor = _wait_for(lock, path)
        try:
            yield
        finally:
            if descriptor is not None:
                _release(descriptor, lock)


def _wait_for(lock: str, path: str) -> int | None:
    """None where no lock can be had: on a drive without locks, or in a folder that cannot be written."""
    deadline = time.monotonic() + _PATIENCE
    while time.monotonic() < deadline:
        try:
            descriptor = os.open(lock, os.O_RDWR | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0), 0o666)
        except PermissionError:
            # A colleague's lock, or on Windows one that is just being removed.
            if not os.path.exists(lock) and not _takes_files(os.path.dirname(lock)):
                return None
        except OSError:
            return None
        else:
            try:
                _take(descriptor)
                # Its last owner may have removed it since it was opened.
                if os.path.samestat(os.fstat(descriptor), os.stat(lock)):
                    return descriptor
            except OSError as error:
                if error.errno not in (*_TAKEN, errno.ENOENT):
                    _release(descriptor, lock)
                    return None
            os.close(descriptor)
        time.sleep(_PAUSE)
    message = f"another 'tol sample' has held its lock, {lock}, for {_PATIENCE:g} s; resume or end that one"
    raise InputError(Problem(message, path))


def _takes_files(folder: str) -> bool:
    probe = os.path.join(folder, f".tol-{os.urandom(8).hex()}.tmp")
    with suppress(OSError):
        os.close(os.open(probe, os.O_CREAT | os.O_EXCL | os.O_WRONLY))
        os.unlink(probe)
        return True
    return False


def _take(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        with suppress(OSError):
            os.fchmod(descriptor, 0o666)  # for colleagues
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _release(descriptor: int, lock: str) -> None:
    if sys.platform == "win32":
        import msvcrt

        with suppress(OSError):
            msvcrt.locking(descriptor, msvcrt.LK_UNLCK, 1)
        os.close(descriptor)
        # Windows removes no file that is open, so the last to use it does this.
        with suppress(OSError):
            os.unlink(lock)
    else:
        with suppress(OSError):
            os.unlink(lock)
        os.close(descriptor)
