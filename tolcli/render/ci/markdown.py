"""A summary in Markdown."""

import re

from tolcli.render import check_words, rounding
from tolcli.render.printable import printable
from tolcli.studies.check import CheckRun


def markdown(result: CheckRun) -> bytes:
    def text(words: str) -> str:
        return re.sub(r"([\\`*_{}\[\]<>|&~$#!@])", r"\\\1", printable(words))

    headings = ["", "file", "ppm", "limit", *(["against the baseline"] if result.has_baseline else [])]
    rows = [headings, ["---", "---", "---:", "---:", "---"][: len(headings)]]
    for each in result.files:
        limit = check_words.limit(each)
        cells = [
            check_words.status(each)[0] + (", not settled" if check_words.unsettled(each) else ""),
            each.path,
            rounding.ppm(each.probability, limit),
            "" if limit is None else rounding.typed(limit),
            check_words.movement(each),
        ]
        rows.append([text(cell) for cell in cells[: len(headings)]])
    notes = [line for each in result.files for line in check_words.located(each)]
    notes += check_words.footnotes(result)
    paragraphs = [
        "## Tolerance check",
        check_words.tally(result),
        "\n".join(f"| {' | '.join(row)} |" for row in rows),
        "\n".join(f"- {text(note)}" for note in notes),
    ]
    return ("\n\n".join(paragraphs).rstrip() + "\n").encode()
