"""Results in the Quality Information Framework, versions 2 and 3."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

from tolcli.errors import InputError, Problem, listing, quoted
from tolcli.tables.cells import figure
from tolcli.tables.formats.records import Record, as_grid
from tolcli.tables.formats.text import head_of
from tolcli.tables.grid import Grid, Request

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

MAX_BYTES = 64 * 2**20
_MEASURED = re.compile(r"(\w+)Characteristic(?:Actual|Measurement)")


def recognises(request: Request) -> bool:
    return bool(re.match(r"\s*<", head := head_of(request)) and re.search(r"<(\w+:)?QIFDocument\b", head))


def _parsed(request: Request) -> "Element":
    """With no namespaces in its tags."""
    from defusedxml import DefusedXmlException, ElementTree

    if len(request.content) > MAX_BYTES:
        raise InputError(Problem(f"a QIF file may have {MAX_BYTES // 2**20} MB; split it", request.name))
    try:
        root = ElementTree.fromstring(request.content, forbid_dtd=True)
    except DefusedXmlException:
        raise InputError(
            Problem("a DOCTYPE is not read, and QIF needs none; remove it", request.name)
        ) from None
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        line = getattr(error, "position", (None,))[0]
        raise InputError(
            Problem(f"is not sound XML ({error}); export it again", request.name, line)
        ) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _text(element: "Element | None", path: str) -> str:
    return "" if element is None else (element.findtext(path) or "").strip()


def _by_id(root: "Element", ending: str) -> dict[str, "Element"]:
    return {each.get("id", ""): each for each in root.iter() if each.tag.endswith(ending)}


def grids(request: Request) -> Iterator[Grid]:
    root = _parsed(request)
    items, nominals, definitions = (
        _by_id(root, f"Characteristic{kind}") for kind in ("Item", "Nominal", "Definition")
    )
    serials = {key: _text(each, "SerialNumber") for key, each in _by_id(root, "ActualComponent").items()}
    subgroups = {
        (each.text or "").strip(): f"{request.name} {number}"
        for number, subgroup in enumerate(root.iter("Subgroup"), 1)
        for each in subgroup.iter("Id")
    }
    names = {key: _text(each, "Name") or _text(each, ".//Designator") or key for key, each in items.items()}
    uses = Counter(names.values())
    units = {
        kind: _text(root, f"FileUnits/PrimaryUnits/{kind.title()}Unit/UnitName")
        for kind in ("linear", "angular")
    }
    records: list[Record] = []
    valueless: dict[str, None] = {}
    profiles: dict[str, None] = {}
    for number, results in enumerate(root.iter("MeasurementResults"), 1):
        serial = serials.get(_text(results, "ActualComponentIds/Id")) or f"{request.name} #{number}#"
        by_item: dict[str, list[Element]] = {}
        for each in results.iterfind("MeasuredCharacteristics/*/*"):
            if _MEASURED.fullmatch(each.tag):
                by_item.setdefault(_text(each, "CharacteristicItemId"), []).append(each)
        # A subgroup is one of parts, whichever characteristic lists it.
        batch = next(
            filter(None, (subgroups.get(e.get("id", "")) for own in by_item.values() for e in own)), ""
        )
        for key, measured in by_item.items():
            if key not in items:
                message = (
                    f"a value is of the characteristic item {quoted(key)}, which is missing; "
                    f"export the plan with the results"
                )
                raise InputError(Problem(message, request.name))
            name, tag = names[key], measured[0].tag
            values = [
                (value, each) for each in measured if (value := figure(_text(each, "Value"))) is not None
            ]
            valueless |= {name: None} if len(values) < len(measured) else {}
            if "Profile" in tag and len(values) > 1:
                values, profiles[name] = [max(values, key=lambda pair: abs(pair[0]))], None
            nominal = nominals.get(_text(items[key], "CharacteristicNominalId"))
            definition = definitions.get(_text(nominal, "CharacteristicDefinitionId"))
            kind = (
                "angular"
                if tag.startswith(("Angle", "AngularCoordinate", "UserDefinedAngular"))
                else "linear"
            )
            for place, (value, each) in enumerate(values, 1):
                stated = each.findall("Value")[0].get(f"{kind}Unit", "")
                axis = " ".join(filter(None, [key * (uses[name] > 1), str(place) * (len(values) > 1)]))
                # The drawing's figures are in the file's unit, even where a value has its own.
                drawn = (
                    ("",) * 3
                    if stated
                    else (
                        _text(nominal, "TargetValue"),
                        _text(definition, "Tolerance/MaxValue"),
                        _text(definition, "Tolerance/MinValue"),
                    )
                )
                records.append(Record(name, axis, value, stated or units[kind], *drawn, serial, batch))
    notes = [f"results with no number were left out: {listing(valueless)}"] * bool(valueless)
    notes += [
        f"of a part's several values of a profile, the furthest from 0 is taken: {listing(profiles, 3)}"
    ] * bool(profiles)
    yield as_grid(records, range(1, len(records) + 1), notes)
