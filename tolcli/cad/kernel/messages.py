"""What the child process sends back. Lengths are in millimetres."""

from typing import NamedTuple

from tolcli.arrays import Floats
from tolcli.cad.model import Indices

MAX_SOLIDS = 10_000


class Piece(NamedTuple):
    """A face as the file has it."""

    surface: str  # plane, cylinder, cone, sphere, torus or surface
    origin: Floats  # on the plane or the axis; the apex or the centre
    axis: Floats
    radius: float  # of a cone, its half angle
    points: Floats
    triangles: Indices
    entities: tuple[int, ...]


class Solid(NamedTuple):
    label: str
    pieces: list[Piece]
    unmeshed: int  # faces


class Placed(NamedTuple):
    solid: int
    rotation: Floats
    move: Floats


class Contents(NamedTuple):
    solids: list[Solid]
    placed: list[Placed]
    loose_faces: int  # those of no solid


class Step(NamedTuple):
    """How far the work has come."""

    doing: str
    share: float


class Refusal(NamedTuple):
    message: str
