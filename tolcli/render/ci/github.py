"""Annotations for GitHub Actions."""

import re

from tolcli.files.paths import from_here
from tolcli.render import check_words
from tolcli.render.printable import printable
from tolcli.studies.check import CheckRun


def annotations(result: CheckRun, encoding: str) -> str:
    """Workflow commands. GitHub wants paths from the root of the checkout."""

    def escaped(text: str, special: str = "%") -> str:
        return re.sub(f"[{special}]", lambda match: f"%{ord(match[0]):02X}", printable(text, encoding))

    lines = []
    for each in result.files:
        for line, text in check_words.messages(each):
            place = f"file={escaped(from_here(each.path), '%:,')}" + (f",line={line}" if line else "")
            lines.append(f"::error {place},title=tol::{escaped(text)}\n")
        if words := check_words.fitted(each):
            level = "warning" if check_words.unsettled(each) else "notice"
            lines.append(
                f"::{level} file={escaped(from_here(each.path), '%:,')},title=tol::{escaped(words)}\n"
            )
    return "".join(lines)
