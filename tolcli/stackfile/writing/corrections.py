"""A requirement's entry with signs turned and an offset added, changing as little of its text as will do."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

from tolcli.errors import InputError
from tolcli.notation.numbers import looks_numeric, parse_decimal, plain_signs
from tolcli.stackfile.stack import Stack, from_document
from tolcli.stackfile.syntax.editing import with_entries
from tolcli.stackfile.writing.process_keys import figure


def corrected(
    stack: Stack, name: str, flipped: Sequence[str], offset: float, error: float, parameters: dict[str, Any]
) -> dict[str, Any]:
    """The offset, in the requirement's unit, becomes a parameter: it is added to `parameters`."""
    requirement = stack.assembly.requirements[name]
    entry, scale = dict(stack.document.data["requirements"][name]), requirement.unit.scale
    wanted = dict(requirement.formula.coefficients)
    for part in flipped:
        wanted[part] = -wanted[part]
        tried = _turned(entry, part, 2 * wanted[part] * scale / stack.assembly.dimensions[part].count)
        entry = next((each for each in tried if _gives(stack, name, each, wanted)), tried[-1])
    if not offset:
        return entry
    parameter, offset = "offset_" + re.sub(r"\W", "_", name), offset * scale
    text = " ".join(entry.get("terms", [])) + " " + entry.get("expr", "")
    if parameter in stack.parameters and re.search(rf"\b{re.escape(parameter)}\b", text):
        offset += stack.parameters[parameter]
    else:
        taken = {
            *parameters,
            *stack.assembly.dimensions,
            *stack.assembly.gaps,
            *stack.assembly.unknowns,
            *stack.assembly.operating,
            *(stack.document.data.get("derived") or ()),
        }
        while parameter in taken:
            parameter += "_"
        entry |= (
            {"terms": entry["terms"] | {parameter: "1"}}
            if "terms" in entry
            else {"expr": f"{entry['expr']} + {parameter}"}
        )
    parameters[parameter] = figure(offset, 100 * max(error * scale, 1e-9 * abs(offset)))
    return entry


def _turned(entry: dict[str, Any], part: str, correction: float) -> list[dict[str, Any]]:
    """Ways to write the entry with one sign turned. The last always works: it adds a term."""
    if "terms" in entry:
        old = entry["terms"].get(part, "0")
        if looks_numeric(old):
            opposite = f"{-parse_decimal(old):f}"
            kept = old.replace(",", ".")
        else:
            opposite = f"-({old})"
            kept = old
        added = f"{correction:.12g}" if old == "0" else f"({kept}) {correction:+.12g}"
        return [entry | {"terms": entry["terms"] | {part: text}} for text in (opposite, added)]
    added = f"{entry['expr']} {'-' if correction < 0 else '+'} {abs(correction):.12g}*{part}"
    return [entry | {"expr": text} for text in (*_with_sign_turned(plain_signs(entry["expr"]), part), added)]


def _with_sign_turned(text: str, part: str) -> Iterator[str]:
    if match := re.search(rf"(?<![\w.]){re.escape(part)}(?!\w)", text):
        if (at := max(text.rfind(sign, 0, match.start()) for sign in "+-")) >= 0:
            yield (text[:at] + ("-" if text[at] == "+" else "+") + text[at + 1 :]).removeprefix("+").lstrip()
        yield "-" + text
        yield f"{text[: match.start()]}(-{part}){text[match.end() :]}"


def _gives(stack: Stack, name: str, entry: dict[str, Any], wanted: dict[str, float]) -> bool:
    try:
        changed = from_document(with_entries(stack.document, {("requirements", name): entry}), stack.changes)
    except InputError:
        return False
    before = stack.assembly.requirements[name].formula
    after = changed.assembly.requirements[name].formula
    same = after.coefficients.keys() == wanted.keys() and all(
        math.isclose(after.coefficients[p], wanted[p]) for p in wanted
    )
    return same and math.isclose(after.constant, before.constant)
