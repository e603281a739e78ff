"""The text of an export, in whichever code page its program used."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from tolcli.errors import InputError
from tolcli.files.source import FALLBACK_ENCODING, Source, decode
from tolcli.tables.grid import Request

_CODE_PAGES = ("cp932", "gb18030", "cp949", "cp950", "cp1251", "cp1250")
_HEAD = 2**16


def head_of(request: Request) -> str:
    """Enough to tell a format by, whatever its encoding."""
    return (
        re.sub(rb"\r\n?", b"\n", request.content[:_HEAD].replace(b"\0", b""))
        .decode("latin-1")
        .lstrip("\xef\xbb\xbf\xff\xfe")
    )


def readings_of(request: Request) -> Iterator[tuple[Source, bool]]:
    """Each way to decode it, and whether that is a guess.

    The one whose headings make sense is the right one.
    """
    failure = None
    try:
        first = decode(request.name, request.content, request.encoding)
        guessed = first.encoding == FALLBACK_ENCODING and not request.encoding
        yield first, guessed
        if not guessed:
            return
    except InputError as error:
        if request.encoding or b"\0" in request.content:
            raise
        failure = error
    # One stray byte in UTF-8 is no reason to read it all as something else.
    for page in () if "as the rest is" in str(failure) else _CODE_PAGES:
        with suppress(UnicodeError):
            yield Source(request.name, codecs.decode(request.content, page), page), True
            failure = None
    if failure:
        raise InputError(
            *(replace(each, message=f"{each.message}, or give --encoding") for each in failure.problems)
        )
