"""A file's bytes as text, however it was saved, and back again."""

import codecs
import os
import re
import sys
from dataclasses import dataclass

from tolcli.errors import InputError, Problem

STANDARD_INPUT = "-"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
FALLBACK_ENCODING = "cp1252"


@dataclass(frozen=True)
class Source:
    name: str
    text: str
    encoding: str = "utf-8"
    mark: bytes = b""

    def encoded(self, text: str) -> bytes:
        """Other text, saved the way this was."""
        try:
            return self.mark + text.encode(self.encoding)
        except UnicodeEncodeError:
            return text.encode()


def read_bytes(path: str | os.PathLike[str], max_bytes: int) -> tuple[str, bytes]:
    """The name to show, and the content."""
    name = os.fspath(path)
    try:
        if name == STANDARD_INPUT:
            name, content = "<stdin>", sys.stdin.buffer.read(max_bytes + 1)
        else:
            with open(name, "rb") as file:
                content = file.read(max_bytes + 1)
    except FileNotFoundError:
        raise InputError(Problem("no such file; check the path", name)) from None
    except IsADirectoryError:
        raise InputError(Problem("this is a folder; name a file in it", name)) from None
    except (OSError, ValueError) as error:
        raise InputError(Problem(f"cannot be read: {getattr(error, 'strerror', error)}", name)) from None
    if len(content) > max_bytes:
        raise InputError(Problem(f"the file is over the limit of {max_bytes // 2**20} MB; split it", name))
    return name, content


def decode(name: str, content: bytes, encoding: str | None = None) -> Source:
    """By the byte-order mark; else as UTF-16 if zeros alternate, as UTF-8 if it is valid, or
    as Windows-1252.
    """
    mark, marked = next(((m, e) for m, e in _MARKS if content.startswith(m)), (b"", None))
    body = content[len(mark) :]
    even, odd = body[:400:2].count(0), body[1:400:2].count(0)
    if not marked and max(even, odd) > len(body[:400]) / 6 and min(even, odd) < max(even, odd) / 8:
        marked = "utf-16-be" if even > odd else "utf-16-le"
    chosen = marked or encoding
    for candidate in [chosen] if chosen else ["utf-8", FALLBACK_ENCODING]:
        try:
            text = body.decode(candidate)
        except LookupError:
            raise InputError(f"unknown encoding '{candidate}'; try utf-8, cp1250, cp1251 or cp932") from None
        except UnicodeError as error:
            line = body[: getattr(error, "start", 0)].count(b"\n") + 1
            if not chosen and _is_mostly_utf8(body):
                raise InputError(
                    Problem("a byte here is not UTF-8, as the rest is; retype the line", name, line)
                ) from None
            continue
        if "\0" in text:
            raise InputError(Problem("this is not a text file; save it as plain text in UTF-8", name))
        return Source(name, text, candidate, mark)
    raise InputError(
        Problem("some bytes are not text in any encoding tried; save the file as UTF-8", name, line)
    )


def _is_mostly_utf8(content: bytes) -> bool:
    text = content[: 2**20].decode(errors="replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - broken > broken


def split_lines(text: str) -> list[str]:
    """With their ends, broken only where an editor breaks them."""
    return re.findall(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+", text)
