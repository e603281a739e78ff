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


class StrayByte(InputError):
    """The file is UTF-8 but for a few bytes."""


@dataclass(frozen=True)
class Source:
    name: str
    text: str
    encoding: str = "utf-8"
    mark: bytes = b""  # the byte-order mark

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
    """By the first of these that applies: a byte-order mark, UTF-16, `encoding`, UTF-8, Windows-1252."""
    mark, marked = next(((mark, codec) for mark, codec in _MARKS if content.startswith(mark)), (b"", None))
    body = content[len(mark) :]
    chosen = marked or _unmarked_utf16(body[:400]) or encoding
    candidates = [chosen] if chosen else ["utf-8", FALLBACK_ENCODING]
    for candidate in candidates:
        try:
            text = body.decode(candidate)
        except LookupError:
            raise InputError(f"unknown encoding '{candidate}'; try utf-8, cp1250, cp1251 or cp932") from None
        except UnicodeError as error:
            line = body[: getattr(error, "start", 0)].count(b"\n") + 1
            if not chosen and _is_mostly_utf8(body):
                raise StrayByte(
                    Problem("a byte here is not UTF-8, as the rest is; retype the line", name, line)
                ) from None
            continue
        if "\0" in text:
            raise InputError(Problem("this is not a text file; save it as plain text in UTF-8", name))
        return Source(name, text, candidate, mark)
    raise InputError(
        Problem("some bytes are not text in any encoding tried; save the file as UTF-8", name, line)
    )


def _unmarked_utf16(head: bytes) -> str | None:
    """Latin text in UTF-16 has a zero in every other byte."""
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 6 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_mostly_utf8(content: bytes) -> bool:
    """Whether more of the characters beyond ASCII are sound than broken."""
    text = content[: 2**20].decode(errors="replace")
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    broken = text.count("\ufffd")
    return beyond_ascii - broken > broken


def split_lines(text: str) -> list[str]:
    """With their ends, broken only where an editor breaks them."""
    return re.findall(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+", text)
