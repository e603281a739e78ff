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
            check_words.status(each)[0],
            each.path,
            rounding.ppm(each.probability, limit),
            "" if limit is None else rounding.typed(limit),
            check_words.movement(each),
        ]
        rows.append([text(cell) for cell in cells[: len(headings)]])
    details = [line for each in result.files for line in check_words.located(each)]
    lines = [
        "## Tolerance check",
        "",
        check_words.tally(result),
        "",
        *(f"| {' | '.join(row)} |" for row in rows),
        "",
    ]
    return (
        "\n".join([*lines, *(f"- {text(line)}" for line in (*details, *check_words.footnotes(result))), ""])
        .rstrip()
        .encode()
        + b"\n"
    )
