"""How the result of `fit` is worded, in a terminal and on a page."""

from collections.abc import Iterator

from tolcli.engine.probability import FLOOR, PPM, Answer, Failure
from tolcli.errors import listing
from tolcli.inference.capability import Figure
from tolcli.render import phrases, rounding
from tolcli.stackfile.syntax.editing import flow
from tolcli.studies.fit import Fit
from tolcli.studies.fitting.parts import PartFit

Table = tuple[list[str], list[list[str]]]
_LONGEST_KEY = 300
_OPEN = "?"  # for an interval that is wider than its figure


def _span(ends: tuple[float, float]) -> str:
    return " to ".join(rounding.significant(end, 2) if end >= FLOOR * PPM else "0" for end in ends)


def headline(result: Fit) -> str:
    """If the data cannot settle a limit, the first line says so."""
    if isinstance(result.probability, Failure):
        return phrases.headline(result, result.probability)
    at_most = ""
    if result.confidence and result.upper_ppm is not None:
        upper = rounding.significant(max(result.upper_ppm, FLOOR * PPM), 2)
        at_most = f", at most {upper} with {100 * result.confidence:g}% confidence"
    if not result.unsettled:
        return phrases.headline(result, result.probability, f"fail as measured{at_most}")
    first = result.unsettled[0]
    whose = f" for {first.requirement}" if first.requirement else ""
    remedy = f"about {first.more} more {first.of} would settle it" if first.more else "too near the limit"
    if first.needs_coordinates:
        remedy = "measure coordinates or orientations too"
    return (
        f"{phrases.assembly_ppm(result, result.probability)} ppm, not settled{whose}: {remedy}. "
        f"The data allow {_span(first.ends)} ppm{at_most}; {phrases.against_limits(result)}."
    )


def facts(result: Fit) -> Iterator[tuple[str, str]]:
    if not result.stack.caveats:
        yield "As designed", _ppm_and_method(result.designed)
    measured = _ppm_and_method(result.probability)
    if result.data_ci:
        measured += f"; the data allow {_span(result.data_ci)} ppm (95%)"
    yield "As measured", measured
    yield from _columns_read(result)
    earlier = [
        name
        for name in (result.measured.fitted.samples if result.measured.fitted else ())
        if name not in result.samples
    ]
    if earlier:
        yield "Fitted before", f"{listing(earlier, 20)}, which the range still allows for"
    known = {*result.dimensions, *result.by_callouts, *earlier}
    if unmeasured := [name for name in result.stack.assembly.dimensions if name not in known]:
        yield "Not measured", f"{listing(unmeasured, 20)}, taken as designed"
    if gauged := [name for name, each in result.samples.items() if each.gauge]:
        yield "Gauge error", f"taken out of {listing(gauged, 20)}"
    if result.correlations:
        yield "Correlated", listing((_correlation(*each) for each in result.correlations), 6)


def _ppm_and_method(probability: Answer) -> str:
    return f"{rounding.ppm(probability)} ppm, by {rounding.method_name(probability)}"


def _columns_read(result: Fit) -> Iterator[tuple[str, str]]:
    """Files with the same columns share a line."""
    files_by_columns: dict[str, list[str]] = {}
    for file, used in result.used_columns.items():
        names = (head if head == meaning else f"{head} as {meaning}" for head, meaning in used.items())
        columns = listing(names, 20)
        if unused := result.unused_columns[file]:
            columns += f"; not used: {listing(unused, 20)}"
        files_by_columns.setdefault(columns, []).append(file)
    for columns, files in files_by_columns.items():
        yield "Read", f"{listing(files, 2)}: {columns}"


def _correlation(first: str, second: str, within: float, between: float) -> str:
    text = f"{first} and {second} at {within:+.2f}"
    return f"{text} within batches and {between:+.2f} between" if between else text


def sizes(result: Fit) -> Table:
    rows = []
    for name, part in result.dimensions.items():
        unit = result.measurable.dimensions[name].unit
        mean, sigma = (value and value / unit.scale for value in (part.value("mean"), part.value("sigma")))
        outside = rounding.ABSENT if part.observed is None else str(round(part.observed.value * part.count))
        predicted = rounding.significant(part.predicted and PPM * part.predicted, 2)
        if part.predicted and result.measurable.dimensions[name].screened:
            predicted += " before sorting"
        figures = [str(part.count), rounding.size(mean, sigma), rounding.significant(sigma)]
        rows.append([name, *figures, phrases.unit(unit), outside, predicted])
    return ["dimension", ">count", ">mean", ">sigma", "", ">found outside", ">predicted outside, ppm"], rows


def _index(figure: Figure | None) -> str:
    if figure is None:
        return ""
    reach = max(figure.value - figure.ci[0], figure.ci[1] - figure.value)
    return f"{figure.value:.2f} ±{_OPEN if reach > max(abs(figure.value), 1) else f'{reach:.2f}'}"


def indices(result: Fit) -> Table:
    """Without batches, the short-term indices are from moving ranges."""
    rows = []
    for name, part in result.dimensions.items():
        short_term = ("cp", "cpk") if part.batches else ("cp_moving_range", "cpk_moving_range")
        if "ppk" in part.figures:
            rows.append([name, *(_index(part.figures.get(key)) for key in (*short_term, "pp", "ppk"))])
    return ["dimension", ">Cp within", ">Cpk within", ">Pp overall", ">Ppk overall"], rows


def indices_note(result: Fit) -> str:
    notes = [", with 95% intervals"]
    if any("cpk_moving_range" in each.figures for each in result.dimensions.values()):
        notes.append("for want of batches, 'within' comes from moving ranges")
    for kind, word in (("cavities", "cavity"), ("levels", "level")):
        if names := [name for name, each in result.dimensions.items() if getattr(each, kind)]:
            notes.append(f"for {listing(names, 4)}, 'within' is of the worst {word}")
    if any(cell.endswith(_OPEN) for row in indices(result)[1] for cell in row[1:]):
        notes.append(f"±{_OPEN} where the parts or batches are too few to tell")
    return "; ".join(notes)


def percentile_indices(result: Fit) -> Table:
    rows = [
        [name, _index(part.figures.get("pp_percentile")), _index(part.figures["ppk_percentile"])]
        for name, part in result.dimensions.items()
        if "ppk_percentile" in part.figures and part.process and not part.process.is_normal
    ]
    return ["dimension", ">Pp by percentiles", ">Ppk by percentiles"], rows


def keys(part: PartFit) -> list[tuple[str, str]]:
    """As they go into the stack file."""
    texts = {key: flow(value) for key, value in part.keys.items()}
    return [
        (f"{key}:", text if len(text) <= _LONGEST_KEY else text[:60] + " ...") for key, text in texts.items()
    ]
