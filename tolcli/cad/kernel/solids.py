"""The solids of a STEP file, with their names and places."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from OCP.IFSelect import IFSelect_RetDone
from OCP.STEPCAFControl import STEPCAFControl_Reader
from OCP.STEPConstruct import STEPConstruct
from OCP.StepShape import StepShape_FaceSurface, StepShape_ManifoldSolidBrep
from OCP.TCollection import TCollection_ExtendedString
from OCP.TDataStd import TDataStd_Name
from OCP.TDF import TDF_ChildIterator, TDF_Label
from OCP.TDocStd import TDocStd_Document
from OCP.TopAbs import TopAbs_FACE, TopAbs_SOLID
from OCP.TopLoc import TopLoc_Location
from OCP.XCAFDoc import XCAFDoc_DocumentTool, XCAFDoc_ShapeTool

from tolcli.cad.kernel import surfaces
from tolcli.cad.kernel.messages import MAX_SOLIDS, Contents, Placed, Refusal, Solid, Step
from tolcli.cad.kernel.surfaces import Identity, matrix_of, within

_FACE_OR_BODY = re.compile(
    rb"#(\d+)\s*=\s*(?:ADVANCED_FACE|FACE_SURFACE|MANIFOLD_SOLID_BREP|BREP_WITH_VOIDS)\b"
)
_NO_NAME = re.compile(r"(none|solid|compound|open cascade step translator.*|=>.*|)", re.IGNORECASE)
_NO_NAME_OF_A_BODY = re.compile(r"(body|solid|brep|part ?body|imported)[ _]?\d*|.*[a-z]\d+(\[\d+\])?", re.I)


class _Component(NamedTuple):
    shape: Any
    location: Any
    label: str


def contents(path: str, report: Callable[[Step], None]) -> Contents | Refusal:
    report(Step("reading", 0.1))
    reader = STEPCAFControl_Reader()
    for mode in ("Color", "Layer", "Props", "GDT", "Mat", "View", "SHUO"):
        getattr(reader, f"Set{mode}Mode")(False)
    if reader.ReadFile(path) != IFSelect_RetDone:
        return Refusal("OpenCascade cannot read it as STEP; export the model again")
    report(Step("building the solids", 0.2))
    document = TDocStd_Document(TCollection_ExtendedString("XCAF"))
    reader.Transfer(document)
    shapes: dict[Identity, int] = {}
    labels: list[tuple[str, bool]] = []
    placed: list[Placed] = []
    loose = 0
    for component in _components(document):
        solids = list(within(component.shape, TopAbs_SOLID))
        loose += sum(1 for _ in within(component.shape, TopAbs_FACE, TopAbs_SOLID))
        for solid in solids:
            own, matrix = _unplaced(solid.Moved(component.location, False))
            if shapes.setdefault(Identity(own), len(shapes)) == len(labels):
                labels.append((component.label, len(solids) > 1))
            placed.append(Placed(shapes[Identity(own)], matrix[:, :3], matrix[:, 3]))
        if len(placed) > MAX_SOLIDS:
            return Refusal(f"it is over the limit of {MAX_SOLIDS} solids; export only the parts that matter")
    entities, body_names = _sources(reader.Reader(), path)
    found = []
    for (key, number), (label, is_one_of_several) in zip(shapes.items(), labels, strict=True):
        report(Step(f"meshing solid {number + 1} of {len(shapes)}", 0.6 + 0.4 * number / len(shapes)))
        body = body_names.get(key, "")
        if body and (not label or (is_one_of_several and not _NO_NAME_OF_A_BODY.fullmatch(body))):
            label = body
        found.append(Solid(label, *surfaces.pieces(key.shape, entities)))
    return Contents(found, placed, loose)


def _unplaced(solid: Any) -> tuple[Any, Any]:
    """In its own coordinates, and the matrix that places it. One that is scaled or mirrored stays put."""
    transform = solid.Location().Transformation()
    if abs(transform.ScaleFactor() - 1) > 1e-9:
        return solid, np.eye(3, 4)
    return solid.Located(TopLoc_Location()), matrix_of(transform)


def _children(label: Any) -> Iterator[Any]:
    children = TDF_ChildIterator(label)
    while children.More():
        yield children.Value()
        children.Next()


def _components(document: Any) -> Iterator[_Component]:
    for label in _children(XCAFDoc_DocumentTool.ShapesLabel_s(document.Main())):
        if XCAFDoc_ShapeTool.IsShape_s(label) and XCAFDoc_ShapeTool.IsFree_s(label):
            yield from _leaves(label, TopLoc_Location(), "")


def _leaves(label: Any, location: Any, inherited: str) -> Iterator[_Component]:
    name = _name(label) or inherited
    referred = TDF_Label()
    if XCAFDoc_ShapeTool.GetReferredShape_s(label, referred):
        moved = location.Multiplied(XCAFDoc_ShapeTool.GetLocation_s(label))
        yield from _leaves(referred, moved, inherited if name.isdigit() or name.startswith("NAUO") else name)
    elif XCAFDoc_ShapeTool.IsAssembly_s(label):
        for child in filter(XCAFDoc_ShapeTool.IsComponent_s, _children(label)):
            yield from _leaves(child, location, name)
    else:
        yield _Component(XCAFDoc_ShapeTool.GetShape_s(label), location, name)


def _name(label: Any) -> str:
    name = TDataStd_Name()
    if not (
        label.IsAttribute(TDataStd_Name.GetID_s()) and label.FindAttribute(TDataStd_Name.GetID_s(), name)
    ):
        return ""
    return _meant(name.Get().ToExtString)


def _meant(text: Callable[[], str]) -> str:
    """Nothing, for what an exporter writes where there is no name."""
    try:
        name = text().strip()
    except UnicodeError:
        return ""
    return "" if _NO_NAME.fullmatch(name) else name


def _sources(reader: Any, path: str) -> tuple[dict[Identity, list[int]], dict[Identity, str]]:
    """The entities behind each face, and the name of each body."""
    process, model = reader.WS().TransferReader().TransientProcess(), reader.StepModel()
    entities: dict[Identity, list[int]] = {}
    names: dict[Identity, str] = {}
    last = 0  # the kernel keeps the file's order, so each search goes on from the one before
    for number in map(int, _FACE_OR_BODY.findall(Path(path).read_bytes())):
        index = model.NextNumberForLabel(f"#{number}", last) or model.NextNumberForLabel(f"#{number}")
        last, entity = index or last, model.Value(index) if index else None
        if isinstance(entity, StepShape_FaceSurface):
            for face in within(STEPConstruct.FindShape_s(process, entity), TopAbs_FACE):
                entities.setdefault(Identity.of_any_copy(face), []).append(number)
        elif isinstance(entity, StepShape_ManifoldSolidBrep) and entity.Name() is not None:
            for solid in within(STEPConstruct.FindShape_s(process, entity), TopAbs_SOLID):
                names[Identity.of_any_copy(solid)] = _meant(entity.Name().ToCString)
    return entities, names
