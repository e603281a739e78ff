"""The result of `check` for CI systems: JUnit XML, GitHub annotations and Markdown."""

import os
import re
from xml.etree import ElementTree

from tolcli.render import rounding
from tolcli.render.printable import printable
from tolcli.render.terminal import check
from tolcli.studies.check import CheckRun
from tolcli.studies.shared.verdict import MET, MISSED


def _xml_text(text: str) -> str:
    return re.sub("[\ufffe\uffff]", "?", printable(text))


def junit(result: CheckRun) -> bytes:
    codes = [each.exit_code for each in result.files]
    counts = {
        "tests": len(codes),
        "failures": codes.count(MISSED),
        "errors": len(codes) - codes.count(MET) - codes.count(MISSED),
    }
    attributes = {"name": "tol check"} | {key: str(count) for key, count in counts.items()}
    root = ElementTree.Element("testsuites", attributes)
    suite = ElementTree.SubElement(root, "testsuite", attributes)
    for each in result.files:
        path = _xml_text(each.path)
        case = ElementTree.SubElement(suite, "testcase", {"classname": "tol", "name": path, "file": path})
        if each.exit_code != MET:
            lines = [_xml_text(line) for line in check.located(each)]
            kind = "failure" if each.exit_code == MISSED else "error"
            ElementTree.SubElement(
                case, kind, {"type": check.status(each)[0], "message": lines[0]}
            ).text = "\n".join(lines)
        if each.probability:
            ElementTree.SubElement(
                case, "system-out"
            ).text = f"{rounding.ppm(each.probability)} ppm; {rounding.method(each.probability)}"
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True) + b"\n"


def annotations(result: CheckRun, encoding: str) -> str:
    """Workflow commands. GitHub wants paths from the root of the checkout."""

    def escaped(text: str, special: str = "%") -> str:
        return re.sub(f"[{special}]", lambda match: f"%{ord(match[0]):02X}", printable(text, encoding))

    lines = []
    for each in result.files:
        for line, text in check.messages(each):
            place = f"file={escaped(os.path.relpath(each.path).replace(os.sep, '/'), '%:,')}" + (
                f",line={line}" if line else ""
            )
            lines.append(f"::error {place},title=tol::{escaped(text)}\n")
    return "".join(lines)


def markdown(result: CheckRun) -> bytes:
    def text(words: str) -> str:
        return re.sub(r"([\\`*_{}\[\]<>|&~$#!@])", r"\\\1", printable(words))

    headings = ["", "file", "ppm", "limit", *(["against the baseline"] if result.has_baseline else [])]
    rows = [headings, ["---", "---", "---:", "---:", "---"][: len(headings)]]
    for each in result.files:
        limit = check.limit(each)
        cells = [
            check.status(each)[0],
            each.path,
            rounding.ppm(each.probability, limit),
            "" if limit is None else rounding.typed(limit),
            check.movement(each),
        ]
        rows.append([text(cell) for cell in cells[: len(headings)]])
    details = [line for each in result.files for line in check.located(each)]
    lines = [
        "## Tolerance check",
        "",
        check.tally(result),
        "",
        *(f"| {' | '.join(row)} |" for row in rows),
        "",
    ]
    return (
        "\n".join([*lines, *(f"- {text(line)}" for line in (*details, *check.footnotes(result))), ""])
        .rstrip()
        .encode()
        + b"\n"
    )
