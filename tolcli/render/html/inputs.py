"""The report's section on what the stack file says."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from tolcli.model.assembly import Assembly, Requirement
from tolcli.model.callouts import Callout, Distance
from tolcli.model.dimension import Dimension
from tolcli.model.formula.text import formula_text
from tolcli.model.process.batches import BatchMixture, RandomBatches
from tolcli.model.process.shapes import NamedShape
from tolcli.render import phrases, rounding
from tolcli.render.html import markup
from tolcli.render.html.markup import Markup, tag
from tolcli.stackfile.stack import Stack


def section(stack: Stack) -> Iterator[Markup]:
    yield tag("h2", "Inputs and assumptions")
    rows = [
        [
            name,
            rounding.typed(each.nominal / each.unit.scale),
            phrases.drawn_limits(each),
            phrases.unit(each.unit),
            _capability(each),
            _process(each),
            each.description or "",
        ]
        for name, each in stack.assembly.dimensions.items()
    ]
    headings = ["dimension", ">nominal", ">limits", "unit", "required", "process", "description"]
    yield markup.table(headings, rows)
    yield tag("p", _correlations(stack.assembly))
    yield tag("h3", "Definitions")
    yield markup.facts((name, tag("code", text)) for name, text in _definitions(stack))


def _capability(dimension: Dimension) -> str:
    capability = dimension.capability
    if capability.inertia:
        required = f"inertia {capability.inertia / dimension.unit.scale:g}"
    elif capability.cpm:
        required = f"Cpm {capability.cpm:g}"
    elif dimension.only_limit:
        required = f"Cpk {capability.cpk:g}, one-sided"
    elif dimension.half_width is not None:
        required = f"Cp {capability.cp:g}, Cpk {capability.cpk:g}"
    else:
        required = ""
    return f"{required}; Cp up to {capability.cp_max:g}" if capability.cp_max else required


def _process(dimension: Dimension) -> str:
    scale = dimension.unit.scale
    mean, sigma = replace(dimension, count=1).distribution.moments
    words = [
        _drift(dimension.batches, scale) if dimension.batches else (dimension.shape or NamedShape()).kind
    ]
    if dimension.screened:
        words.append("screened")
    if abs(mean) > 1e-3 * sigma:
        words.append(f"mean {rounding.size((dimension.target + mean) / scale, sigma / scale)}")
    words.append(f"{'overall σ' if dimension.batches else 'σ'} {rounding.significant(sigma / scale)}")
    text = ", ".join(words)
    return f"{dimension.count} parts, each {text}" if dimension.count > 1 else text


def _drift(batches: BatchMixture, scale: float) -> str:
    count = len(batches.sources)
    _, first = batches.sources[0]
    if count == 1 and isinstance(first, RandomBatches):
        return f"random batches, {first.within.kind if first.within else 'normal'} within"
    if len(batches.points) == count:
        return "one given batch" if count == 1 else f"{count} given batches"
    if count > 1:
        return f"batches from {count} sources"
    (spread,) = batches.spreads
    density = "normal" if spread.shift_normal else "uniform"
    if spread.sigma == 0:
        return f"sorted, {density}"
    held = "" if spread.sigma is None else f" at σ {rounding.significant(spread.sigma / scale)}"
    return f"{density} drift{held}"


def _correlations(assembly: Assembly) -> str:
    def listed(pairs: Iterable[tuple[str, str, float]]) -> str:
        return "; ".join(f"{first} and {second}, {rho:g}" for first, second, rho in pairs)

    sentences = []
    if assembly.correlations:
        sentences.append(f"Correlated within a batch: {listed(assembly.correlations)}.")
    if assembly.shift_correlations:
        sentences.append(f"Correlated between batches: {listed(assembly.shift_correlations)}.")
    if not sentences:
        return "The parts are independent of each other."
    return " ".join([*sentences, "All other parts are independent."])


def _definitions(stack: Stack) -> Iterator[tuple[str, str]]:
    assembly, data = stack.assembly, stack.document.data
    for name, value in stack.parameters.items():
        yield name, rounding.typed(value)
    for name, tolerance in assembly.tolerances.items():
        if isinstance(tolerance, Callout):
            yield name, tolerance.symbol + rounding.typed(2 * tolerance.target)
        elif isinstance(tolerance, Distance):
            yield name, phrases.drawn_limits(tolerance)
    for name, derived in (data.get("derived") or {}).items():
        yield name, derived if isinstance(derived, str) else derived["expr"]
    for number, equation in enumerate(data.get("equations") or (), 1):
        yield f"equation {number}", equation
    for name, gap in assembly.gaps.items():
        yield name, f"a gap, from {phrases.gap_range(gap)}"
    for name, each in assembly.operating.items():
        yield name, f"in service: {phrases.operating_range(each)}"
    for name, requirement in assembly.requirements.items():
        yield name, _formula(stack, requirement)


def _formula(stack: Stack, requirement: Requirement) -> str:
    """As it was typed, where it was."""
    in_file = (stack.document.data.get("requirements") or {}).get(requirement.name, {})
    if in_file.get("expr") and f"{requirement.name}.expr" not in stack.changes:
        return in_file["expr"]
    if requirement.contacts and requirement.description:
        return requirement.description
    return formula_text(requirement.formula)
