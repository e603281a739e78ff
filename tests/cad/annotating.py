"""A synthetic block and its lid as STEP text, and AP242 annotations written onto them by hand.

The block is 100 by 60 by 20, with a corner at the origin. It has through holes Ø10 at (20, 20) and (80, 20),
a blind hole Ø8 from the top at (50, 20), a slot 10 wide in the back at x = 50, and a fillet R10 at (100, 60).
An oblong hole Ø6 runs from (70, 48) to (78, 48).
The lid rests on the top. Its pins Ø9.8 go into the through holes, its boss ends 0.5 above the floor of the
blind hole, and its lip hangs 1 beside the left face. Both stand turned in the assembly, with z along -y.
"""

import math
import re
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from OCP.BRep import BRep_Builder
from OCP.BRepAlgoAPI import BRepAlgoAPI_Cut, BRepAlgoAPI_Fuse
from OCP.BRepPrimAPI import BRepPrimAPI_MakeBox, BRepPrimAPI_MakeCylinder
from OCP.gp import gp_Ax1, gp_Ax2, gp_Dir, gp_Pnt, gp_Trsf
from OCP.STEPControl import STEPControl_AsIs, STEPControl_Writer
from OCP.TopAbs import TopAbs_SOLID
from OCP.TopExp import TopExp_Explorer
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS_Compound

from tolcli.cad.reading import read_model
from tolcli.cad.step_text import read_step

FIRST = 900_000  # the number of the first annotation
PLACES = {
    "bottom": (50, 30, 0), "top": (50, 30, 20), "front": (50, 0, 10), "left": (0, 30, 10),
    "right": (100, 25, 10), "back_left": (22.5, 60, 10), "back_right": (72.5, 60, 10),
    "wall_left": (45, 52.5, 10), "wall_right": (55, 52.5, 10), "hole_left": (20, 20, 10),
    "hole_right": (80, 20, 10), "blind": (50, 20, 15), "floor": (50, 20, 10), "fillet": (90, 50, 10),
    "end_left": (70, 48, 10), "end_right": (78, 48, 10),
}  # fmt: skip
_OF_THE_LID = {"under": (49, 20, 20), "tip": (50, 20, 10.5), "lip": (-1, 20, 12.5)}


def box(*figures):
    return BRepPrimAPI_MakeBox(gp_Pnt(*figures[:3]), *figures[3:]).Shape()


def cylinder(x, y, z, radius, height=30):
    return BRepPrimAPI_MakeCylinder(gp_Ax2(gp_Pnt(x, y, z), gp_Dir(0, 0, 1)), radius, height).Shape()


def combined(shape, operation, *tools):
    for tool in tools:
        shape = operation(shape, tool).Shape()
    return TopExp_Explorer(shape, TopAbs_SOLID).Current()


@cache
def assembly():
    """Its model, its entities, and its faces by the names above. No annotation changes a face."""
    corner = combined(box(90, 50, 0, 10, 10, 20), BRepAlgoAPI_Cut, cylinder(90, 50, -1, 10))
    holes = [cylinder(20, 20, -1, 5), cylinder(80, 20, -1, 5), cylinder(50, 20, 10, 4)]
    holes += [box(70, 45, -1, 8, 6, 30), cylinder(70, 48, -1, 3), cylinder(78, 48, -1, 3)]
    block = combined(box(0, 0, 0, 100, 60, 20), BRepAlgoAPI_Cut, *holes, box(45, 45, 0, 10, 15, 20), corner)
    pins = [cylinder(20, 20, 10, 4.9, 10), cylinder(80, 20, 10, 4.9, 10), cylinder(50, 20, 10.5, 2, 9.5)]
    lid = combined(box(-6, 0, 20, 106, 40, 5), BRepAlgoAPI_Fuse, box(-6, 0, 5, 5, 40, 15), *pins)
    turn = gp_Trsf()
    turn.SetRotation(gp_Ax1(gp_Pnt(0, 5, 0), gp_Dir(1, 0, 0)), math.pi / 2)
    with TemporaryDirectory() as folder:
        path = Path(folder, "model.step")
        write_step(path, block=block.Moved(TopLoc_Location(turn)), lid=lid.Moved(TopLoc_Location(turn)))
        file = read_step(path)
        model = read_model(file)
    faces = faces_by_place(model.parts["block"], PLACES) | faces_by_place(model.parts["lid"], _OF_THE_LID)
    return model, file, faces


def write_step(path, **shapes):
    """An assembly, in which each shape is a product of that name."""
    compound, writer = TopoDS_Compound(), STEPControl_Writer()
    BRep_Builder().MakeCompound(compound)
    for shape in shapes.values():
        BRep_Builder().Add(compound, shape)
    writer.Transfer(compound, STEPControl_AsIs)
    writer.Write(str(path))
    product = r"'Open CASCADE STEP translator \S+ \d+\.(\d+)[^']*'"
    path.write_text(re.sub(product, lambda found: repr([*shapes][int(found[1]) - 1]), path.read_text()))


def faces_by_place(part, places):
    faces = list(part.faces.values())
    return {name: min(faces, key=lambda face: np.linalg.norm(face.at - at)) for name, at in places.items()}


class Annotator:
    """Each method adds entities, and returns a reference to the one that stands for them."""

    def __init__(self):
        self.model, self.entities, self.faces = assembly()
        self.lines, self.datums = [], {}
        file = self.entities
        self.shape = repr(file.all("PRODUCT_DEFINITION_SHAPE")[0])
        self.solid = file.all("ADVANCED_BREP_SHAPE_REPRESENTATION")[0]
        self.context = self.solid.record().entity(2)
        self.mm = self.add("(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT(.MILLI.,.METRE.))")
        self.metre = self.add("(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT($,.METRE.))")
        self.inch = self.add(f"(CONVERSION_BASED_UNIT('inch',{self.length(25.4)})LENGTH_UNIT()NAMED_UNIT(*))")

    @property
    def text(self):
        body, _, end = self.entities.content.decode().rpartition("ENDSEC;")
        return body + "".join(self.lines) + "ENDSEC;" + end

    def add(self, entity):
        self.lines.append(f"#{FIRST + len(self.lines)}={entity};\n")
        return f"#{FIRST + len(self.lines) - 1}"

    def length(self, value, unit=None, name=None):
        measure = f"MEASURE_WITH_UNIT(LENGTH_MEASURE({float(value)}),{unit or self.mm})"
        if name is None:
            return self.add(f"LENGTH_{measure}")
        return self.add(f"(MEASURE_REPRESENTATION_ITEM(){measure}REPRESENTATION_ITEM('{name}'))")

    def placement(self, at, z="0.,0.,1.", x="1.,0.,0."):
        axes = [self.add(f"CARTESIAN_POINT('',({at}))"), *(self.add(f"DIRECTION('',({d}))") for d in (z, x))]
        return self.add(f"AXIS2_PLACEMENT_3D('orientation',{','.join(axes)})")

    def edge(self, one, other):
        def edges(name):
            bounds = self.entities[self.faces[name].entities[0]].record().entities(1)
            return {e.record().entity(3) for b in bounds for e in b.record().entity(1).record().entities(1)}

        return repr(min(edges(one) & edges(other), key=repr))

    def use(self, aspect, item):
        item = f"#{self.faces[item].entities[0]}" if item in self.faces else item
        self.add(f"GEOMETRIC_ITEM_SPECIFIC_USAGE('','',{aspect},{self.solid},{item})")
        return aspect

    def relate(self, above, below):
        self.add(f"SHAPE_ASPECT_RELATIONSHIP('','',{above},{below})")

    def on(self, items, kind="SHAPE_ASPECT"):
        """`items` are names of faces, or references, with spaces between them."""
        if " " not in items:
            return self.use(self.add(f"{kind}('','',{self.shape},.T.)"), items)
        whole = self.add(
            f"{'COMPOSITE_SHAPE_ASPECT' if kind == 'SHAPE_ASPECT' else kind}('','',{self.shape},.T.)"
        )
        for item in items.split():
            self.relate(whole, self.on(item))
        return whole

    def datum(self, letter, items=None):
        self.datums[letter] = self.add(f"DATUM('',$,{self.shape},.F.,'{letter}')")
        if items:
            self.relate(self.on(items, "DATUM_FEATURE"), self.datums[letter])
        return self.datums[letter]

    def target(self, letter, shape, placement, **lengths):
        target = self.add(f"PLACED_DATUM_TARGET_FEATURE('','{shape}',{self.shape},.T.,'1')")
        items = [placement, *(self.length(value, name=f"target {name}") for name, value in lengths.items())]
        values = self.add(f"SHAPE_REPRESENTATION_WITH_PARAMETERS('',({','.join(items)}),{self.context})")
        definition = self.add(f"PROPERTY_DEFINITION('',$,{target})")
        self.add(f"SHAPE_DEFINITION_REPRESENTATION({definition},{values})")
        self.relate(target, self.datums.get(letter) or self.datum(letter))

    def system(self, datums):
        """As 'A B:MAXIMUM_MATERIAL_REQUIREMENT C-D'."""
        cells = []
        for letters, _, modifier in (cell.partition(":") for cell in datums.split()):
            base = self.datums.get(letters)
            if "-" in letters:
                bases = [
                    f"DATUM_REFERENCE_ELEMENT($,$,$,.F.,{self.datums[each]},$)" for each in letters.split("-")
                ]
                base = f"COMMON_DATUM_LIST(({','.join(map(self.add, bases))}))"
            modifiers = f"(SIMPLE_DATUM_REFERENCE_MODIFIER(.{modifier}.))" if modifier else "$"
            cells.append(self.add(f"DATUM_REFERENCE_COMPARTMENT('',$,{self.shape},.F.,{base},{modifiers})"))
        return self.add(f"DATUM_SYSTEM('',$,{self.shape},.F.,({','.join(cells)}))")

    def frame(self, symbol, width, items, datums="", modifier="", zone="", unit=None, more="", aspect=None):
        """It is a simple entity where the schema has one."""
        root = f"'','',{self.length(width, unit)},{aspect or self.on(items)}"
        cited = f"({self.system(datums)})" if datums else ""
        if not (modifier or more or (datums and re.match("POSITION|.*PROFILE", symbol))):
            frame = self.add(f"{symbol}_TOLERANCE({root}{',' * bool(cited)}{cited})")
        else:
            more += f"GEOMETRIC_TOLERANCE_WITH_DATUM_REFERENCE({cited})" if cited else ""
            more += f"GEOMETRIC_TOLERANCE_WITH_MODIFIERS((.{modifier}.))" if modifier else ""
            frame = self.add(f"(GEOMETRIC_TOLERANCE({root}){more}{symbol}_TOLERANCE())")
        if zone:
            form = self.add(f"TOLERANCE_ZONE_FORM('{zone}')")
            self.last_zone = self.add(f"TOLERANCE_ZONE('',$,{self.shape},.F.,({frame}),{form})")
        return frame

    def size(self, items, name="diameter", **values):
        return self.valued(self.add(f"DIMENSIONAL_SIZE({self.on(items)},'{name}')"), **values)

    def distance(self, one, other, kind="DIMENSIONAL_LOCATION", **values):
        return self.valued(self.add(f"{kind}('linear distance',$,{self.on(one)},{self.on(other)})"), **values)

    def valued(self, dimension, nominal=None, tol=(), limits=(), fit="", note="", unit=None):
        items = [self.length(nominal, unit, "nominal value")] if nominal else []
        items += [
            self.length(v, unit, f"{end} limit") for end, v in zip(("lower", "upper"), limits, strict=False)
        ]
        items += [self.add(f"DESCRIPTIVE_REPRESENTATION_ITEM('dimensional note','{note}')")] if note else []
        if items:
            values = self.add(f"SHAPE_DIMENSION_REPRESENTATION('',({','.join(items)}),{self.context})")
            self.add(f"DIMENSIONAL_CHARACTERISTIC_REPRESENTATION({dimension},{values})")
        if tol or fit:
            ends = ",".join(self.length(each, unit) for each in tol)
            bounds = (
                f"TOLERANCE_VALUE({ends})" if tol else f"LIMITS_AND_FITS('{fit[0]}','hole','{fit[1:]}','')"
            )
            self.add(f"PLUS_MINUS_TOLERANCE({self.add(bounds)},{dimension})")
        return dimension
