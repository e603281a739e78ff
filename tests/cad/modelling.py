"""Synthetic assemblies, written as STEP. `python -m tests.cad.modelling` writes those of stacks/ again."""

import math
import re
from functools import reduce
from pathlib import Path

from OCP.BRepAlgoAPI import BRepAlgoAPI_Cut, BRepAlgoAPI_Fuse
from OCP.BRepBuilderAPI import BRepBuilderAPI_NurbsConvert, BRepBuilderAPI_Transform
from OCP.BRepPrimAPI import (
    BRepPrimAPI_MakeBox,
    BRepPrimAPI_MakeCone,
    BRepPrimAPI_MakeCylinder,
    BRepPrimAPI_MakeSphere,
)
from OCP.gp import gp_Ax1, gp_Ax2, gp_Dir, gp_Pnt, gp_Trsf, gp_Vec
from OCP.Interface import Interface_Static
from OCP.Message import Message
from OCP.ShapeUpgrade import ShapeUpgrade_ShapeDivideClosed, ShapeUpgrade_UnifySameDomain
from OCP.STEPCAFControl import STEPCAFControl_Writer
from OCP.TCollection import TCollection_ExtendedString
from OCP.TDataStd import TDataStd_Name
from OCP.TDocStd import TDocStd_Document
from OCP.TopLoc import TopLoc_Location
from OCP.XCAFDoc import XCAFDoc_DocumentTool

from tests.helpers import STACKS

X, Y, Z = (1, 0, 0), (0, 1, 0), (0, 0, 1)


def box(low, high):
    return BRepPrimAPI_MakeBox(gp_Pnt(*low), gp_Pnt(*high)).Shape()


def rod(diameter, start, length, axis=Z):
    return BRepPrimAPI_MakeCylinder(gp_Ax2(gp_Pnt(*start), gp_Dir(*axis)), diameter / 2, length).Shape()


def countersink(start):
    """From Ø6 to Ø12."""
    return BRepPrimAPI_MakeCone(gp_Ax2(gp_Pnt(*start), gp_Dir(*Z)), 3, 6, 3).Shape()


def ball(diameter):
    return BRepPrimAPI_MakeSphere(diameter / 2).Shape()


def solid(*shapes, without=()):
    shape = reduce(lambda one, other: BRepAlgoAPI_Fuse(one, other).Shape(), shapes)
    unifier = ShapeUpgrade_UnifySameDomain(reduce(lambda a, b: BRepAlgoAPI_Cut(a, b).Shape(), without, shape))
    unifier.Build()
    return unifier.Shape()


def ring(outer, inner, length):
    return solid(rod(outer, (0, 0, 0), length), without=[rod(inner, (0, 0, 0), length)])


def screw(diameter, length):
    """Its head lies on z = 0."""
    return solid(rod(diameter, (0, 0, -length), length), rod(1.7 * diameter, (0, 0, 0), 0.7 * diameter))


def at(x=0, y=0, z=0, about=Z, by=0):
    turn, move = gp_Trsf(), gp_Trsf()
    turn.SetRotation(gp_Ax1(gp_Pnt(), gp_Dir(*about)), math.radians(by))
    move.SetTranslation(gp_Vec(x, y, z))
    return move.Multiplied(turn)


def moved(shape, place):
    return BRepBuilderAPI_Transform(shape, place, True).Shape()


def in_halves(shape):
    """As Creo, CATIA and SolidWorks write a cylinder."""
    divider = ShapeUpgrade_ShapeDivideClosed(shape)
    divider.Perform()
    return divider.Result()


def as_splines(shape):
    return BRepBuilderAPI_NurbsConvert(shape, True).Shape()


def write(path, parts, unit="MM", whole=None):
    """`parts` are rows of a name, a solid, and the places of its copies. `whole` moves them all."""
    for printer in Message.DefaultMessenger_s().Printers():
        printer.SetTraceLevel(type(printer.GetTraceLevel()).Message_Fail)
    document = TDocStd_Document(TCollection_ExtendedString("XCAF"))
    XCAFDoc_DocumentTool.SetLengthUnit_s(document, 0.001)
    tool = XCAFDoc_DocumentTool.ShapeTool_s(document.Main())
    assembly = tool.NewShape()
    TDataStd_Name.Set_s(assembly, TCollection_ExtendedString("synthetic"))
    for name, shape, *places in parts:
        label = tool.AddShape(shape, False)
        TDataStd_Name.Set_s(label, TCollection_ExtendedString(name, True))
        for place in places or [at()]:
            tool.AddComponent(assembly, label, TopLoc_Location(whole.Multiplied(place) if whole else place))
    tool.UpdateAssemblies()
    writer = STEPCAFControl_Writer()
    Interface_Static.SetCVal_s("write.step.unit", unit)
    Interface_Static.SetIVal_s("write.surfacecurve.mode", 0)
    writer.Transfer(document)
    writer.Write(str(path))
    Interface_Static.SetCVal_s("write.step.unit", "MM")
    text = re.sub(r"'\d{4}-\d\d-\d\dT[\d:]+'", "''", Path(path).read_text("utf-8"))
    Path(path).write_text(re.sub(r",\n +", ",", text), "utf-8")
    return path


def gearbox(spacer=4.0, spigot=3.0):
    """A shaft on two bearings, under a lid with four screws. The upper bearing has 0.3 of room."""
    bolts = [(x, y) for x in (-24, 24) for y in (-24, 24)]
    housing = solid(
        box((-32, -32, 0), (32, 32, 57.3)),
        without=[
            rod(42, (0, 0, 6), 60),
            rod(34, (0, 0, 0), 6),
            *(rod(5, (x, y, 45.3), 12) for x, y in bolts),
        ],
    )
    lid = solid(
        box((-32, -32, 0), (32, 32, 5)),
        rod(41.9, (0, 0, -spigot), spigot),
        without=[rod(34, (0, 0, -9), 20), *(rod(6.6, (x, y, 0), 5) for x, y in bolts)],
    )
    shaft = solid(rod(20, (0, 0, -10), 90), rod(36, (0, 0, 18), 20))
    return [
        ("housing", housing),
        ("bearing", ring(42, 20, 12), at(z=6), at(z=38 + spacer)),
        ("shaft", shaft),
        ("spacer", ring(36, 20.2, spacer), at(z=38)),
        ("lid", lid, at(z=57.3)),
        ("screw M6x14", screw(6, 14), *(at(x, y, 62.3) for x, y in bolts)),
    ]


if __name__ == "__main__":
    write(STACKS / "gearbox.step", gearbox())
    write(STACKS / "gearbox-v2.step", gearbox(spacer=4.6, spigot=2.5))
