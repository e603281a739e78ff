"""JUnit XML."""

import re
from xml.etree import ElementTree

from tolcli.exit_codes import MET, MISSED
from tolcli.render import check_words, rounding
from tolcli.render.printable import printable
from tolcli.studies.check import CheckRun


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
        case = ElementTree.SubElement(suite, "testcase", {"classname": "tol", "name": path})
        if each.exit_code != MET:
            lines = [_xml_text(line) for line in check_words.located(each)]
            kind = "failure" if each.exit_code == MISSED else "error"
            details = {"type": check_words.status(each)[0], "message": lines[0]}
            ElementTree.SubElement(case, kind, details).text = "\n".join(lines)
        if each.probability:
            printed = ElementTree.SubElement(case, "system-out")
            printed.text = f"{rounding.ppm(each.probability)} ppm; {rounding.method(each.probability)}"
            if words := check_words.fitted(each):
                printed.text += f"; {_xml_text(words)}"
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True) + b"\n"
