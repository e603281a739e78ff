"""The faces of one solid: the surface that each lies on, and its mesh."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from OCP.Bnd import Bnd_Box
from OCP.BRep import BRep_Tool
from OCP.BRepAdaptor import BRepAdaptor_Surface
from OCP.BRepBndLib import BRepBndLib
from OCP.BRepMesh import BRepMesh_IncrementalMesh
from OCP.GeomAbs import GeomAbs_SurfaceType
from OCP.gp import gp_Cylinder
from OCP.ShapeAnalysis import ShapeAnalysis_CanonicalRecognition
from OCP.TopAbs import TopAbs_FACE, TopAbs_REVERSED, TopAbs_SHAPE
from OCP.TopExp import TopExp_Explorer
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS

from tolcli.arrays import Floats
from tolcli.cad.kernel.messages import Piece
from tolcli.cad.model import Indices

SAG = 2e-3  # of a solid's diagonal: how far its mesh may lie from it
TURN = 0.5  # radians between neighbours in a mesh
_RECOGNISED = 1e-3  # mm: a spline this close to a plane or a cylinder is one
_Surface = tuple[str, Floats, Floats, float]


class Identity:
    """A shape as the key of a dictionary."""

    def __init__(self, shape: Any) -> None:
        self.shape = shape

    @classmethod
    def of_any_copy(cls, shape: Any) -> "Identity":
        return cls(shape.Located(TopLoc_Location()))

    def __hash__(self) -> int:
        return hash(self.shape)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Identity) and self.shape.IsSame(other.shape)


def within(shape: Any, kind: Any, outside_of: Any = TopAbs_SHAPE) -> Iterator[Any]:
    explorer = TopExp_Explorer(shape, kind, outside_of)
    while explorer.More():
        yield explorer.Current()
        explorer.Next()


def matrix_of(transform: Any) -> Floats:
    return np.array([[transform.Value(row, column) for column in range(1, 5)] for row in range(1, 4)])


def pieces(solid: Any, entities: Mapping[Identity, list[int]]) -> tuple[list[Piece], int]:
    """And the number of faces that could not be meshed."""
    box = Bnd_Box()
    BRepBndLib.Add_s(solid, box, False)
    BRepMesh_IncrementalMesh(solid, max(SAG * math.sqrt(box.SquareExtent()), 1e-4), False, TURN, False)
    found, unmeshed = [], 0
    for face in map(TopoDS.Face, within(solid, TopAbs_FACE)):
        if mesh := _mesh(face):
            numbers = tuple(entities.get(Identity.of_any_copy(face), ()))
            found.append(Piece(*_surface(face, *mesh), *mesh, numbers))
        else:
            unmeshed += 1
    return found, unmeshed


def _mesh(face: Any) -> tuple[Floats, Indices] | None:
    location = TopLoc_Location()
    mesh = BRep_Tool.Triangulation_s(face, location)
    if mesh is None or not mesh.NbTriangles():
        return None
    points = np.array([mesh.Node(index + 1).Coord() for index in range(mesh.NbNodes())])
    triangles = np.array([mesh.Triangle(index + 1).Get() for index in range(mesh.NbTriangles())]) - 1
    is_reversed = face.Orientation() == TopAbs_REVERSED
    if not location.IsIdentity():
        matrix = matrix_of(location.Transformation())
        points = points @ matrix[:, :3].T + matrix[:, 3]
        is_reversed ^= location.Transformation().IsNegative()
    return points, triangles[:, ::-1] if is_reversed else triangles


def _on_axis(kind: str, axis: Any, radius: float = 0.0) -> _Surface:
    return kind, np.array(axis.Location().Coord()), np.array(axis.Direction().Coord()), radius


def _surface(face: Any, points: Floats, triangles: Indices) -> _Surface:
    surface = BRepAdaptor_Surface(face, False)
    match surface.GetType():
        case GeomAbs_SurfaceType.GeomAbs_Plane:
            return _on_axis("plane", surface.Plane().Axis())
        case GeomAbs_SurfaceType.GeomAbs_Cylinder:
            return _on_axis("cylinder", surface.Cylinder().Axis(), surface.Cylinder().Radius())
        case GeomAbs_SurfaceType.GeomAbs_Cone:
            cone = surface.Cone()
            apex, axis = np.array(cone.Apex().Coord()), np.array(cone.Axis().Direction().Coord())
            return "cone", apex, axis, abs(cone.SemiAngle())
        case GeomAbs_SurfaceType.GeomAbs_Sphere:
            sphere = surface.Sphere()
            return "sphere", np.array(sphere.Location().Coord()), np.eye(3)[2], sphere.Radius()
        case GeomAbs_SurfaceType.GeomAbs_Torus:
            return _on_axis("torus", surface.Torus().Axis(), surface.Torus().MajorRadius())
    return _recognised(face, points, triangles)


def _recognised(face: Any, points: Floats, triangles: Indices) -> _Surface:
    """A spline may be a plane or a cylinder. Its mesh rules most out, which spares the kernel's slow test."""
    middle, corners = points.mean(axis=0), points[triangles]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    spreads, directions = np.linalg.eigh(normals.T @ normals)
    heights = (points - middle) @ directions[:, 2]
    if np.ptp(heights) < min(_RECOGNISED, 1e-3 * np.ptp(points, axis=0).max()):
        return "plane", middle, directions[:, 2], 0.0
    cylinder = gp_Cylinder()
    if spreads[0] < 1e-3 * spreads[2] and ShapeAnalysis_CanonicalRecognition(face).IsCylinder(
        _RECOGNISED, cylinder
    ):
        return _on_axis("cylinder", cylinder.Axis(), cylinder.Radius())
    return "surface", middle, directions[:, 2], 0.0
