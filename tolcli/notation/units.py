"""Units of length and angle."""

import math

from tolcli.errors import quoted
from tolcli.model.dimension import Unit

MILLIMETRES = {"mm": 1.0, "um": 1e-3, "m": 1e3, "in": 25.4, "cm": 10.0, "mil": 0.0254}
RADIANS = {"deg": math.pi / 180, "rad": 1.0}
NO_UNIT = "none"
UNITS = (*MILLIMETRES, *RADIANS, NO_UNIT)

_SPELLINGS = {
    "mm": ("millimetre", "millimeter", "millimetres", "millimeters"),
    "um": ("µm", "μm", "micron", "microns"),
    "m": ("metre", "meter", "metres", "meters"),
    "in": ("inch", "inches", "in.", '"', "″"),
    "cm": ("centimetre", "centimeter", "centimetres", "centimeters"),
    "mil": ("mils", "thou"),
    "deg": ("°", "º", "degree", "degrees"),
    "rad": ("radian", "radians"),
    NO_UNIT: (),
}
BY_SPELLING = {spelling: name for name, others in _SPELLINGS.items() for spelling in (name, *others)}


def unit_name(text: str) -> str:
    if (name := BY_SPELLING.get(text.lower())) is None:
        raise ValueError(f"unknown unit {quoted(text)}; choose from {', '.join(UNITS)}")
    return name


def length_unit_name(text: str) -> str:
    if (name := BY_SPELLING.get(text.lower())) not in MILLIMETRES:
        raise ValueError(
            f"{quoted(text)} is not a known unit of length; choose from {', '.join(MILLIMETRES)}"
        )
    return str(name)


def unit(name: str, file_unit: str) -> Unit:
    """Lengths work in the file's unit, and angles in radians."""
    if name in MILLIMETRES:
        return Unit(name, MILLIMETRES[name] / MILLIMETRES[file_unit])
    return Unit(name, RADIANS.get(name, 1.0))


def conversion(source: str, target: str) -> float:
    for table in (MILLIMETRES, RADIANS, {NO_UNIT: 1.0}):
        if source in table and target in table:
            return table[source] / table[target]
    raise ValueError(f"{source} does not convert to {target}; use lengths or angles throughout")
