"""Results in the Quality Information Framework, versions 2 and 3."""

import math
import re
import sys
from collections import Counter
from collections.abc import Iterator
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

from tolcli.errors import InputError, Problem, listing, quoted
from tolcli.notation.units import BY_SPELLING, MILLIMETRES, RADIANS
from tolcli.tables.cells import figure
from tolcli.tables.formats.records import Record, as_grid
from tolcli.tables.formats.text import head_of
from tolcli.tables.grid import Grid, Request

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

MAX_BYTES, MAX_TAGS = 64 * 2**20, 3_500_000
_MEASURED = re.compile(r"(\w+)Characteristic(?:Actual|Measurement)")
_ANGULAR = ("Angle", "AngularCoordinate", "UserDefinedAngular")


def recognises(request: Request) -> bool:
    head = head_of(request)
    return bool(re.match(r"\s*<", head) and re.search(r"<(\w+:)?QIFDocument\b", head))


def _parsed(request: Request) -> "Element":
    """With no namespaces in its tags."""
    from defusedxml import DefusedXmlException, ElementTree

    if len(request.content) > MAX_BYTES:
        raise InputError(Problem(f"a QIF file may have {MAX_BYTES // 2**20} MB; split it", request.name))
    if request.content.count(b"<") + request.content.count(b"=") > MAX_TAGS:
        raise InputError(
            Problem(f"a QIF file may have {MAX_TAGS} tags and attributes; split it", request.name)
        )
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
        element.tag = sys.intern(element.tag.rpartition("}")[2])
    return root


def _text(element: "Element | None", path: str) -> str:
    return "" if element is None else (element.findtext(path) or "").strip()


def _by_id(root: "Element", ending: str) -> dict[str, "Element"]:
    return {each.get("id", ""): each for each in root.iter() if each.tag.endswith(ending)}


def _unit(root: "Element", kind: str) -> str:
    """Of characteristics, for which the PMI unit overrules the file's. Its factor tells an unknown name."""
    stated = (root.find(f"FileUnits/PrimaryUnits/{prefix}{kind}Unit") for prefix in ("PMI", ""))
    element = next((each for each in stated if each is not None), None)
    name, factor = _text(element, "UnitName"), figure(_text(element, "UnitConversion/Factor"))
    if factor and name.lower() not in BY_SPELLING:
        sizes, factor = (MILLIMETRES, 1000 * factor) if kind == "Linear" else (RADIANS, factor)
        return next((unit for unit, size in sizes.items() if math.isclose(size, factor, rel_tol=1e-6)), name)
    return name


class _Plan:
    """What was to be measured. An item leads to its nominal, and that to the definition of its tolerance."""

    def __init__(self, root: "Element") -> None:
        self._items = _by_id(root, "CharacteristicItem")
        self._nominals = _by_id(root, "CharacteristicNominal")
        self._definitions = _by_id(root, "CharacteristicDefinition")
        self.names = {
            item: _text(each, "Name") or _text(each, ".//Designator") or item
            for item, each in self._items.items()
        }
        self._uses = Counter(self.names.values())
        self._units = {kind.lower(): _unit(root, kind) for kind in ("Linear", "Angular")}

    def records(self, item: str, tag: str, values: list[tuple[float, "Element"]]) -> Iterator[Record]:
        """Of one part's values of an item, each given with the element that holds it."""
        name = self.names[item]
        nominal = self._nominals.get(_text(self._items[item], "CharacteristicNominalId"))
        definition = self._definitions.get(_text(nominal, "CharacteristicDefinitionId"))
        kind = "angular" if tag.startswith(_ANGULAR) else "linear"
        for place, (value, element) in enumerate(values, 1):
            words = [item if self._uses[name] > 1 else "", str(place) if len(values) > 1 else ""]
            axis = " ".join(filter(None, words))
            if unit := element.findall("Value")[0].get(f"{kind}Unit"):
                # The nominal and limits are in the file's unit, so they cannot stand beside this value.
                yield Record(name, axis, value, unit)
            else:
                yield Record(
                    name,
                    axis,
                    value,
                    self._units[kind],
                    nominal=_text(nominal, "TargetValue"),
                    upper=_text(definition, "Tolerance/MaxValue"),
                    lower=_text(definition, "Tolerance/MinValue"),
                )


class _Part(NamedTuple):
    serial: str
    batch: str
    measurements: dict[str, list["Element"]]  # by the id of their item


def _parts(root: "Element", file: str) -> Iterator[_Part]:
    serials = {key: _text(each, "SerialNumber") for key, each in _by_id(root, "ActualComponent").items()}
    subgroups = {
        (each.text or "").strip(): f"{file} {number}"
        for number, subgroup in enumerate(root.iter("Subgroup"), 1)
        for each in subgroup.iter("Id")
    }
    for number, results in enumerate(root.iter("MeasurementResults"), 1):
        serial = serials.get(_text(results, "ActualComponentIds/Id")) or f"{file} #{number}#"
        by_item: dict[str, list[Element]] = {}
        for each in results.iterfind("MeasuredCharacteristics/*/*"):
            if _MEASURED.fullmatch(each.tag):
                by_item.setdefault(_text(each, "CharacteristicItemId"), []).append(each)
        # A subgroup lists measurements of one characteristic, but it holds their whole parts.
        ids = (each.get("id", "") for each in chain.from_iterable(by_item.values()))
        batch = next((subgroups[each] for each in ids if each in subgroups), "")
        yield _Part(serial, batch, by_item)


def grids(request: Request) -> Iterator[Grid]:
    root = _parsed(request)
    plan = _Plan(root)
    records: list[Record] = []
    valueless, profiles = [], []
    for part in _parts(root, request.name):
        for item, elements in part.measurements.items():
            if item not in plan.names:
                message = (
                    f"a value is of the characteristic item {quoted(item)}, which is missing; "
                    "export the plan with the results"
                )
                raise InputError(Problem(message, request.name))
            figures = [(figure(_text(each, "Value")), each) for each in elements]
            values = [(value, each) for value, each in figures if value is not None]
            if len(values) < len(elements):
                valueless.append(plan.names[item])
            tag = elements[0].tag
            if "Profile" in tag and len(values) > 1:
                values = [max(values, key=lambda pair: abs(pair[0]))]
                profiles.append(plan.names[item])
            for record in plan.records(item, tag, values):
                records.append(record._replace(serial=part.serial, batch=part.batch))
    notes = []
    if valueless:
        notes.append(f"results with no number were left out: {listing(dict.fromkeys(valueless))}")
    if profiles:
        names = listing(dict.fromkeys(profiles), 3)
        notes.append(f"of a part's several values of a profile, the furthest from 0 is taken: {names}")
    yield as_grid(records, range(1, len(records) + 1), notes)
