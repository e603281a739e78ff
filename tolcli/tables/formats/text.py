"""The text of an export, in whichever code page its program used."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from tolcli.errors import InputError
from tolcli.files.source import FALLBACK_ENCODING, Source, StrayByte, decode
from tolcli.tables.grid import Request

_CODE_PAGES = ("cp932", "gb18030", "cp949", "cp950", "cp1251", "cp1250")
_HEAD = 2**16


def head_of(request: Request) -> str:
    """Enough to tell a format by, whatever its encoding."""
    head = request.content[:_HEAD].replace(b"\0", b"")  # the zeros of UTF-16
    text = re.sub(rb"\r\n?", b"\n", head).decode("latin-1")
    return text.lstrip("\xef\xbb\xbf\xff\xfe")  # a byte-order mark


def lines_of(text: str) -> list[str]:
    """Not `str.splitlines`, which also breaks at control characters that exports hold."""
    return re.split(r"\r\n|\r|\n", text)


def decodings_of(request: Request) -> Iterator[tuple[Source, str | None]]:
    """Each way to decode it, with its code page if that is a guess.

    The one whose headings make sense is the right one.
    """
    failure = None
    try:
        first = decode(request.name, request.content, request.encoding)
    except InputError as error:
        if request.encoding or b"\0" in request.content:
            raise
        failure = error
    else:
        if request.encoding or first.encoding != FALLBACK_ENCODING:
            yield first, None
            return
        yield first, first.encoding
    # One stray byte in UTF-8 is no reason to read it all as something else.
    pages = () if isinstance(failure, StrayByte) else _CODE_PAGES
    for page in pages:
        with suppress(UnicodeError):
            yield Source(request.name, codecs.decode(request.content, page), page), page
            failure = None
    if failure:
        raise InputError(
            *(replace(each, message=f"{each.message}, or give --encoding") for each in failure.problems)
        )
