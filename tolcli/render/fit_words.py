"""How the result of `fit` is worded, in a terminal and on a page."""

from collections.abc import Iterator

from tolcli.engine.probability import FLOOR, PPM, Failure
from tolcli.errors import listing
from tolcli.inference.capability import Figure
from tolcli.render import phrases, rounding
from tolcli.stackfile.syntax.editing import flow
from tolcli.studies.fit import Fit
from tolcli.studies.fitting.parts import PartFit

Table = tuple[list[str], list[list[str]]]
_LONGEST_KEY = 300


def _span(ends: tuple[float, float]) -> str:
    return " to ".join(rounding.significant(end, 2) if end >= FLOOR * PPM else "0" for end in ends)


def headline(result: Fit) -> str:
    """A range that straddles a limit comes first, so that it is on the first line."""
    if isinstance(result.probability, Failure):
        return phrases.headline(result, result.probability)
    subject = "fail as measured"
    if result.confidence and result.upper_ppm is not None:
        subject += (
            f", at most {rounding.significant(max(result.upper_ppm, FLOOR * PPM), 2)} with "
            f"{100 * result.confidence:g}% confidence"
        )
    sentence = phrases.headline(result, result.probability, subject)
    if not result.unsettled:
        return sentence
    first, (figure, _, rest) = result.unsettled[0], sentence.partition(" ppm fail as measured")
    more = (
        f"about {first.more} more {first.of} would settle it"
        if first.more
        else "too near the limit to settle"
    )
    whose = f" for {first.requirement}" if first.requirement else ""
    return f"{figure} ppm, not settled{whose}: {more}. The data leave {_span(first.ends)} ppm open{rest}"


def facts(result: Fit) -> Iterator[tuple[str, str]]:
    if not result.stack.caveats:
        yield (
            "As designed",
            f"{rounding.ppm(result.designed)} ppm, by {rounding.method_name(result.designed)}",
        )
    measured = f"{rounding.ppm(result.probability)} ppm, by {rounding.method_name(result.probability)}"
    yield (
        "As measured",
        measured + (f"; the data leave {_span(result.data_ci)} ppm open (95%)" if result.data_ci else ""),
    )
    alike: dict[str, list[str]] = {}
    for file, used in result.used_columns.items():
        columns = listing((h if h == meaning else f"{h} as {meaning}" for h, meaning in used.items()), 20)
        unused = result.unused_columns[file]
        alike.setdefault(columns + (f"; not used: {listing(unused, 20)}" if unused else ""), []).append(file)
    for columns, files in alike.items():
        yield "Read", f"{listing(files, 2)}: {columns}"
    if unmeasured := [name for name in result.stack.assembly.dimensions if name not in result.dimensions]:
        yield "Not measured", f"{listing(unmeasured, 20)}, taken as designed"
    if gauged := [name for name, each in result.samples.items() if each.gauge]:
        yield "Gauge error", f"taken out of {listing(gauged, 20)}"
    if pairs := [
        f"{a} and {b} at {rho:+.2f}" + (f" within batches and {shift:+.2f} between" if shift else "")
        for a, b, rho, shift in result.correlations
    ]:
        yield "Correlated", listing(pairs, 6)


def sizes(result: Fit) -> Table:
    rows = []
    for name, part in result.dimensions.items():
        unit = result.stack.assembly.dimensions[name].unit
        mean, sigma = (value and value / unit.scale for value in (part.value("mean"), part.value("sigma")))
        outside = rounding.ABSENT if part.observed is None else str(round(part.observed.value * part.count))
        predicted = (
            rounding.ABSENT if part.predicted is None else rounding.significant(1e6 * part.predicted, 2)
        )
        rows.append(
            [
                name,
                str(part.count),
                rounding.size(mean, sigma),
                rounding.significant(sigma),
                phrases.unit(unit),
                outside,
                predicted,
            ]
        )
    return ["dimension", ">count", ">mean", ">sigma", "", ">found outside", ">predicted, ppm"], rows


def _index(figure: Figure | None) -> str:
    return (
        f"{figure.value:.2f} ±{max(figure.value - figure.ci[0], figure.ci[1] - figure.value):.2f}"
        if figure
        else ""
    )


def indices(result: Fit) -> Table:
    """Without batches, the short-term indices are from moving ranges."""
    rows = []
    for name, part in result.dimensions.items():
        short_term = ("cp", "cpk") if part.batches else ("cp_moving_range", "cpk_moving_range")
        if "ppk" in part.figures:
            rows.append([name, *(_index(part.figures.get(key)) for key in (*short_term, "pp", "ppk"))])
    return ["dimension", ">Cp within", ">Cpk within", ">Pp overall", ">Ppk overall"], rows


def indices_note(result: Fit) -> str:
    ranged = any("cpk_moving_range" in each.figures for each in result.dimensions.values())
    return ", with 95% intervals" + "; without batches, within is from moving ranges" * ranged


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
