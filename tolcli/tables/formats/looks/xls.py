"""The looks of an Excel 97-2003 workbook, from its BIFF8 records ([MS-XLS]) in a compound file ([MS-CFB])."""

from collections.abc import Iterator
from struct import unpack_from

from tolcli.tables.formats.looks.marks import GREYS, PERCENT, Looks, affixes_of, is_grey

_BOF, _EOF, _SHEET, _FONT, _FORMAT, _STYLE = 0x809, 0x0A, 0x85, 0x31, 0x41E, 0xE0
_ROW, _MERGED, _FORMULA, _FLAG_OR_ERROR, _SEVERAL_NUMBERS = 0x208, 0xE5, 0x06, 0x205, 0xBD
_PALETTE = 0x92
_CELLS = (0x203, 0x27E, 0xFD, 0x204, _FORMULA, _FLAG_OR_ERROR)  # each starts with row, column and style
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_BUILT_IN_PERCENTAGES = (9, 10)
_LAST_SECTOR = 0xFFFFFFFA  # higher numbers are marks
_SMALL_STREAM, _SMALL_SECTOR = 4096, 64
_Affixes = tuple[str, str] | None


def looks_of(content: bytes) -> list[Looks]:
    """Of each sheet, in order. Raises ValueError, IndexError or struct.error if the file is damaged."""
    stream = _workbook_stream(content)
    formats: dict[int, _Affixes] = dict.fromkeys(_BUILT_IN_PERCENTAGES, PERCENT)
    fonts: list[tuple[bool, int]] = []  # whether struck out, and the colour
    greys = set(GREYS)
    styles: list[tuple[int, int]] = []  # font and number format
    starts = []
    for kind, data in _records(stream, 0):
        if kind == _FONT:
            font = bool(data[2] & 8), unpack_from("<H", data, 4)[0]
            fonts += [font] * (2 if len(fonts) == 3 else 1)  # there is no font 4
        elif kind == _PALETTE:
            colours = (data[at : at + 3].hex() for at in range(2, len(data), 4))
            greys = {index for index, colour in enumerate(colours, 8) if is_grey(colour)}
        elif kind == _FORMAT:
            text = data[5:].decode("utf-16-le" if data[4] & 1 else "latin-1", "replace")
            formats[unpack_from("<H", data)[0]] = affixes_of(text)
        elif kind == _STYLE:
            styles.append(unpack_from("<HH", data))
        elif kind == _SHEET:
            starts.append(unpack_from("<I", data)[0])
    marks = []
    for index, form in styles:
        is_struck, colour = fonts[index] if index < len(fonts) else (False, 0)
        marks.append((formats.get(form), is_struck, colour in greys))
    return [_sheet(_records(stream, start), marks) for start in starts]


def _sheet(records: Iterator[tuple[int, bytes]], styles: list[tuple[_Affixes, bool, bool]]) -> Looks:
    looks = Looks()
    for kind, data in records:
        if kind == _ROW and data[12] & 0x20:
            looks.hidden_rows.append(unpack_from("<H", data)[0] + 1)
        elif kind == _MERGED:
            spans = (unpack_from("<HHH", data, at) for at in range(2, len(data) - 7, 8))
            looks.merged_downward += [
                (column, top + 1, foot + 1) for top, foot, column in spans if foot > top
            ]
        elif kind in (*_CELLS, _SEVERAL_NUMBERS):
            row, first = unpack_from("<HH", data)
            for column, at in enumerate(
                range(4, len(data) - 2, 6) if kind == _SEVERAL_NUMBERS else [4], first
            ):
                affixes, is_struck, is_greyed = styles[unpack_from("<H", data, at)[0]]
                if affixes:
                    looks.affixes[row + 1, column] = affixes
                if is_greyed:
                    looks.grey.add((row + 1, column))
                if is_struck:
                    looks.struck_out.add((row + 1, column))
            if kind == _FORMULA:
                looks.formulas[row + 1, first] = ""
            if kind == _FORMULA and data[6] == 2 and data[12:14] == b"\xff\xff":
                looks.errors[row + 1, first] = _ERRORS.get(data[8], "#N/A")
            elif kind == _FLAG_OR_ERROR and data[7]:
                looks.errors[row + 1, first] = _ERRORS.get(data[6], "#N/A")
    return looks


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Of the part that starts there, without those of a chart within it."""
    depth = 0
    while at + 4 <= len(stream):
        kind, length = unpack_from("<HH", stream, at)
        depth += (kind == _BOF) - (kind == _EOF)
        if depth <= 0:
            return
        if depth == 1:
            yield kind, stream[at + 4 : at + 4 + length]
        at += 4 + length


def _workbook_stream(content: bytes) -> bytes:
    size = 1 << unpack_from("<H", content, 30)[0]
    directory_start, _, _, small_table_start, _, more, _ = unpack_from("<7I", content, 48)
    body = content[size:]
    table_sectors = _numbers(content[76:512])
    for _ in range(len(body) // size):
        if more > _LAST_SECTOR:
            break
        *sectors, more = _numbers(body[more * size : (more + 1) * size])
        table_sectors += sectors
    used = [each for each in table_sectors if each <= _LAST_SECTOR][: len(body) // size]
    table = _numbers(b"".join(body[each * size : (each + 1) * size] for each in used))
    directory = _chain(body, size, table, directory_start)
    entries = [directory[at : at + 128] for at in range(0, len(directory), 128)]
    for entry in entries:
        if entry[:64].decode("utf-16-le", "replace").partition("\0")[0].lower() in ("workbook", "book"):
            start, length = unpack_from("<II", entry, 116)
            if length >= _SMALL_STREAM:
                return _chain(body, size, table, start)[:length]
            small = _chain(body, size, table, unpack_from("<I", entries[0], 116)[0])
            return _chain(
                small, _SMALL_SECTOR, _numbers(_chain(body, size, table, small_table_start)), start
            )[:length]
    raise ValueError("it holds no workbook")


def _numbers(data: bytes) -> list[int]:
    return list(unpack_from(f"<{len(data) // 4}I", data))


def _chain(body: bytes, size: int, table: list[int], sector: int) -> bytes:
    pieces: dict[int, bytes] = {}
    while sector <= _LAST_SECTOR and sector not in pieces:
        pieces[sector] = body[sector * size : (sector + 1) * size]
        sector = table[sector]
    return b"".join(pieces.values())
