"""CAD models: a STEP file in, named faces and a stack out. Start at `reading.py`."""

import os
from importlib.util import find_spec

from tolcli.errors import InputError

_SUFFIXES = (".step", ".stp", ".p21", ".stpz")
_OTHER_MODELS = (
    ".stl", ".igs", ".iges", ".x_t", ".3mf", ".sldasm", ".sldprt", ".iam", ".ipt", ".catproduct", ".catpart",
    ".prt", ".f3d", ".fcstd",
)  # fmt: skip


def is_model(path: str) -> bool:
    """By its ending, or else by how it starts. Other formats count, so that they are told to be no STEP."""
    if path.lower().endswith(_SUFFIXES + _OTHER_MODELS):
        return True
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return False
    with open(path, "rb") as file:
        return file.read(64).removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"ISO-10303-21")


def require_the_extra() -> None:
    """Call it before importing what works on faces, which needs shapely."""
    if not (find_spec("OCP") and find_spec("shapely")):
        raise InputError('reading a CAD model needs the extra "cad"; run: pip install "tolcli[cad]"')
