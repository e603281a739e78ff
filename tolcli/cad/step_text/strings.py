"""The escapes by which a STEP file spells what is not ASCII."""

import re

from tolcli.files.source import FALLBACK_ENCODING

_ESCAPE = re.compile(
    r"\\\\"
    r"|\\X2\\(?P<two>(?:[0-9A-F]{4})*)\\X0\\"
    r"|\\X4\\(?P<four>(?:[0-9A-F]{8})*)\\X0\\"
    r"|\\X\\(?P<one>[0-9A-F]{2})"
    r"|\\S\\(?P<shifted>[ -~])"
    r"|\\P(?P<page>[A-I])\\"
)


def unescaped(written: bytes) -> str:
    """What stands between two apostrophes, as text. A backslash that starts no escape stays, as in a path."""
    # Exporters wrap long lines anywhere, and the breaks are not part of the text.
    written = written.translate(None, b"\r\n").replace(b"''", b"'")
    try:
        text = written.decode()
    except UnicodeDecodeError:
        text = written.decode(FALLBACK_ENCODING, "replace")
    page = "iso8859-1"

    def meaning(escape: re.Match[str]) -> str:
        nonlocal page
        match escape.lastgroup:
            case "two":
                return bytes.fromhex(escape["two"]).decode("utf-16-be", "replace")
            case "four":
                return bytes.fromhex(escape["four"]).decode("utf-32-be", "replace")
            case "one":
                return chr(int(escape["one"], 16))
            case "shifted":
                return bytes([ord(escape["shifted"]) + 128]).decode(page, "replace")
            case "page":
                page = f"iso8859-{ord(escape['page']) - ord('A') + 1}"
                return ""
        return "\\"

    return _ESCAPE.sub(meaning, text)
