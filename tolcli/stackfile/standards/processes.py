"""Short-term standard deviations of machining processes, in inches.

The figures are those of Dale Van Wyk, "Predicting Assembly Quality (Six Sigma Methodologies to Optimize
Tolerances)", chapter 11 of the Dimensioning and Tolerancing Handbook, table 11-1; the steel casting is
from table 11-2. The names are ours. Our copy of the table gives the same label to both rows for
jig-bored diameters, and we read them as under and over 0.13 in.
"""

import re

CREDIT = 'Dale Van Wyk, "Predicting Assembly Quality", tables 11-1 and 11-2'

# name: (sigma in inches, what it applies to)
PROCESSES: dict[str, tuple[float, str]] = {
    "nc-end-milling": (0.00026, "N/C end milling"),
    "nc-side-milling": (0.00069, "N/C side milling"),
    "nc-side-milling-long": (0.00093, "N/C side milling, over 6 in"),
    "nc-drilling-location": (0.00076, "N/C drilled hole, location"),
    "nc-drilling-diameter": (0.00056, "N/C drilled hole, diameter"),
    "nc-tapped-depth": (0.0025, "N/C tapped hole, depth"),
    "nc-bore-diameter": (0.00006, "N/C bored or reamed hole, diameter"),
    "nc-bore-location": (0.00022, "N/C bored or reamed hole, location"),
    "nc-countersink-location": (0.00211, "N/C countersink, location"),
    "nc-parallel-small": (0.00020, "N/C end mill, parallelism, under 16 sq in"),
    "nc-parallel-large": (0.00047, "N/C end mill, parallelism, over 16 sq in"),
    "nc-flat-small": (0.00019, "N/C end mill, flatness, under 16 sq in"),
    "nc-flat-large": (0.00027, "N/C end mill, flatness, over 16 sq in"),
    "nc-perpendicular-shallow": (0.00020, "N/C bore, squareness, under 0.6 in deep"),
    "nc-perpendicular-deep": (0.00031, "N/C bore, squareness, over 0.6 in deep"),
    "jb-end-milling": (0.000105, "jig borer, end milling"),
    "jb-side-milling": (0.000254, "jig borer, side milling"),
    "jb-bore-diameter-small": (0.000048, "jig-bored hole, diameter under 0.13 in"),
    "jb-bore-diameter-large": (0.000056, "jig-bored hole, diameter over 0.13 in"),
    "jb-bore-location": (0.000054, "jig-bored hole, location"),
    "jb-drilling-location": (0.000769, "jig borer, drilled hole, location"),
    "jb-countersink-diameter": (0.001821, "jig borer, countersink, diameter"),
    "jb-reaming-diameter": (0.000159, "jig borer, reamed hole, diameter"),
    "jb-reaming-location": (0.000433, "jig borer, reamed hole, location"),
    "jb-parallel-small": (0.000090, "jig borer, parallelism, under 16 sq in"),
    "jb-parallel-large": (0.000232, "jig borer, parallelism, over 16 sq in"),
    "jb-flat-small": (0.000046, "jig borer, flatness, under 16 sq in"),
    "jb-flat-large": (0.000132, "jig borer, flatness, over 16 sq in"),
    "jb-perpendicular-shallow": (0.000107, "jig bore, squareness, under 0.6 in deep"),
    "jb-perpendicular-deep": (0.000161, "jig bore, squareness, over 0.6 in deep"),
    "turning-id": (0.000127, "turning, inside diameter"),
    "turning-od": (0.000132, "turning, outside diameter"),
    "turning-length": (0.000357, "turning, length"),
    "trepan-id": (0.000127, "trepanning, inside diameter"),
    "bore-ream-id": (0.000111, "boring or reaming, inside diameter"),
    "grinding-surface": (0.000029, "grinding, surface"),
    "grinding-id": (0.000104, "grinding, inside diameter"),
    "grinding-od": (0.000029, "grinding, outside diameter"),
    "grinding-lap": (0.000027, "grinding, lap"),
    "grinding-tub": (0.000031, "grinding, tub"),
    "steel-casting-small": (0.00106, "steel casting, up to 0.5 in"),
}


def process_key(name: str) -> str:
    """So that `N/C end milling`, `Turning lengths` and `turning_length` find their rows."""
    return re.sub(r"[\W_]+", "", name.casefold()).removesuffix("s")
