"""A stack file from a CAD model: the loop between two faces, or all its callouts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from tolcli.cad.callouts.drawing import ONLY_DRAWN, Drawing, drawing_of
from tolcli.cad.callouts.in_loops.giving import LoopCallouts
from tolcli.cad.callouts.in_loops.patterns import with_like_members
from tolcli.cad.callouts.stack import stack_of_callouts
from tolcli.cad.contacts.graph import Advice, ContactGraph
from tolcli.cad.drafting import reasons
from tolcli.cad.drafting.assuming import Assumption
from tolcli.cad.drafting.draft import Draft
from tolcli.cad.drafting.figures import Figures
from tolcli.cad.drafting.loop_stack import loop_stack
from tolcli.cad.loop.gap import gap_between
from tolcli.cad.loop.loop import loop_of
from tolcli.cad.model import Model
from tolcli.cad.reading import read_model
from tolcli.cad.shapes.picking import picked
from tolcli.cad.step_text import read_step
from tolcli.cad.syncing.parts import PartFinder
from tolcli.cad.syncing.updating import add_notes
from tolcli.errors import InputError, Problem, listing, quoted, suggest
from tolcli.exit_codes import MET, UNTRUSTWORTHY
from tolcli.files.source import Source
from tolcli.notation.units import MILLIMETRES, length_unit_name
from tolcli.stackfile.stack import Stack, from_document
from tolcli.stackfile.standards.iso2768 import tolerance_class
from tolcli.stackfile.starters import NewFile
from tolcli.stackfile.syntax.document import parse
from tolcli.studies.shared.setup import require

_WIDEST_TOUCH = 50.0  # mm


@dataclass(frozen=True)
class Request:
    """The flags of the command. Lengths are in `units`."""

    between: tuple[str, str] | None = None
    tolerance: float | None = None
    general_tolerance: str | None = None
    touch: float | None = None
    ignore: Sequence[str] = ()
    pressed: Sequence[str] = ()
    min: float | None = None
    max: float | None = None
    max_ppm: float | None = None
    units: str = "mm"


@dataclass(frozen=True)
class LoopRead:
    between: tuple[str, ...]
    nominal: float
    unit: str
    parts: tuple[str, ...]
    joints: tuple[tuple[str, list[str]], ...]  # the kind of each, and its features
    assumed: tuple[str, ...]
    callouts: tuple[int, ...]  # the model's that it has, by their entity numbers


@dataclass(frozen=True, kw_only=True)
class ImportedModel(NewFile):
    model: Model = field(repr=False)
    drawing: Drawing = field(repr=False)
    loop: LoopRead | None = None


def import_model(
    path: str, request: Request, folder: str = "", progress: Callable[[str], None] = lambda _: None
) -> ImportedModel:
    """`folder` is where the stack file will be."""
    assumption = _checked(request)
    figures, file = assumption.figures, read_step(path)
    model = read_model(file, progress)
    drawing = drawing_of(model, file, figures)
    if request.between is None:
        draft, loop, warnings = stack_of_callouts(model, drawing, figures, folder), None, [*drawing.warnings]
    else:
        draft, loop, warnings = _of_a_gap(model, drawing, request, assumption, folder, progress)
    try:
        stack = from_document(parse(Source("the stack", draft.text())), {}, needs_requirement=False)
    except InputError as error:  # it is handed over all the same
        warnings += [f"it needs mending by hand: {each}" for each in error.problems]
        code = UNTRUSTWORTHY
    else:
        _add_notes(draft, stack, model)
        warnings += [*stack.warnings, *stack.caveats] if loop else []
        code = MET
    return ImportedModel(
        draft.text(), (*model.warnings, *warnings), exit_code=code, model=model, drawing=drawing, loop=loop
    )


def _checked(request: Request) -> Assumption:
    try:
        unit = length_unit_name(request.units)
    except ValueError as error:
        raise InputError(Problem(str(error), key="--units")) from None
    try:
        given = request.general_tolerance
        grade = tolerance_class(f"ISO 2768-{given}" if len(given) < 3 else given) if given else None
    except ValueError as error:
        raise InputError(Problem(str(error), key="--general-tolerance")) from None
    tolerance, touch, low, high = request.tolerance, request.touch or 0.0, request.min or 0.0, request.max
    require(not (grade and tolerance), "--tolerance", "give this or --general-tolerance, and not both")
    require(tolerance is None or 1e-9 <= tolerance < 1e6, "--tolerance", "give a size above 0, such as 0.05")
    widest = _WIDEST_TOUCH / MILLIMETRES[unit]
    require(0 <= touch <= widest, "--touch", f"give a size from 0 to {widest:.3g}, such as 0.05")
    require(high is None or high > low, "--max", f"must be above --min, which is {low:g}")
    require(0 <= (request.max_ppm or 0) <= 1e6, "--max-ppm", "give a value from 0 to 1000000")
    return Assumption(Figures(unit), tolerance, grade)


def _of_a_gap(
    model: Model,
    drawing: Drawing,
    request: Request,
    assumption: Assumption,
    folder: str,
    progress: Callable[[str], None],
) -> tuple[Draft, LoopRead, list[str]]:
    unit, scale = assumption.figures.unit, MILLIMETRES[assumption.figures.unit]
    gap = gap_between(*(picked(model, each, scale) for each in request.between or ()))
    kept = [side.instance for side in gap.sides]
    loop = loop_of(gap, ContactGraph(model, _advice(model, request, scale), kept, progress), unit)
    loop, callouts = with_like_members(loop, drawing), LoopCallouts(drawing)
    draft, assumed = loop_stack(loop, model, assumption, folder, callouts)
    unread = [f"{model.path}: {ONLY_DRAWN}"] if drawing.is_only_drawn else []
    if assumed and not (assumption.tolerance or assumption.grade):
        raise InputError(
            f"the model gives no tolerance for {listing(assumed, 6)}; say what to assume, as with "
            "--tolerance 0.1 for ±0.1, or --general-tolerance 'ISO 2768-m'",
            *unread,
        )
    callouts.tell(draft)
    _add_flags(draft, request)
    joints = tuple(next(iter(each.keys.items())) for each in draft.joints)
    nominal, names = float(assumption.figures.length(loop.nominal)), tuple(side.name for side in gap.sides)
    taken = tuple(each.number for each in callouts.used)
    read = LoopRead(names, nominal, unit, tuple(draft.parts), joints, tuple(assumed), taken)
    return draft, read, [*unread, *reasons.warnings(loop, assumption.figures), *callouts.warnings]


def _advice(model: Model, request: Request, scale: float) -> Advice:
    for flag, names in (("--ignore", request.ignore), ("--pressed", request.pressed)):
        for name in names:
            part, dot, face = name.partition(".") if flag == "--ignore" else (name, "", "")
            mend = suggest(part, model.instances)
            require(part in model.instances, flag, f"the model has no part {quoted(part)}; {mend}")
            faces = model.instances[part].part.faces
            require(
                not dot or face in faces, flag, f"{part} has no face {quoted(face)}; {suggest(face, faces)}"
            )
    return Advice((request.touch or 0.0) * scale, set(request.ignore), set(request.pressed))


def _add_flags(draft: Draft, request: Request) -> None:
    gap = draft.requirements["gap"]
    limits = {"min": request.min or 0.0, "max": request.max}
    gap.keys |= {key: f"{value:.12g}" for key, value in limits.items() if value is not None}
    if request.min is None:
        gap.comment += " No least gap was given, so it is 0."
    if request.touch and draft.cad:
        draft.cad.keys["touch"] = f"{request.touch:.12g}"
    if request.max_ppm is not None:
        draft.keys["max_ppm"] = f"{request.max_ppm:.12g}"


def _add_notes(draft: Draft, stack: Stack, model: Model) -> None:
    assert draft.cad
    add_notes(draft.cad.keys, stack, PartFinder(stack, model, is_fresh=True).found())
