"""The evidence that `fit` saved in a file, in the words that every verdict on it repeats."""

from collections.abc import Sequence

from tolcli.errors import about, listing
from tolcli.model.assembly import Assembly
from tolcli.stackfile.fitted import Evidence, Fitted


def span(ends: tuple[float, float]) -> str:
    return " to ".join(about(end if end > 1e-6 else 0.0) for end in ends) + " ppm"


def _counted(each: Evidence) -> str:
    parts = "1 part" if each.parts == 1 else f"{each.parts} parts"
    return f"{parts} in {each.lots} lot{'s' * (each.lots > 1)}" if each.lots else parts


def summary(fitted: Fitted, of_what: str = "") -> str:
    """What follows "fitted to". The smallest samples come first. `of_what` follows the range."""
    names: dict[str, list[str]] = {}
    for name, each in sorted(fitted.samples.items(), key=lambda item: item[1].parts):
        names.setdefault(_counted(each), []).append(name)
    text = listing((f"{count} ({listing(each, 4)})" for count, each in names.items()), 4)
    whole = fitted.ranges.get(None)
    ranges = [span(whole)] if whole else []
    ranges += [f"{span(ends)} for {name}" for name, ends in fitted.ranges.items() if name and ends != whole]
    if ranges:
        allow = "allow" if fitted.is_current else "allowed"
        text += f"; the data {allow} {listing(ranges, 4)} (95%){of_what}"
    return text if fitted.is_current else f"{text}, but the stack has changed since"


def unsettled(fitted: Fitted, assembly: Assembly) -> str | None:
    """For the first line, if a limit lies within its range."""
    if not (found := fitted.open_limits(assembly)):
        return None
    name, ends = found[0]
    fewest = min(fitted.samples.values(), key=lambda each: each.parts)
    return (
        f"not settled{f' for {name}' if name else ''}: as fitted to {_counted(fewest)}, "
        f"the data {'allow' if fitted.is_current else 'allowed'} {span(ends)}"
    )


def taken_as_exact(fitted: Fitted, names: Sequence[str]) -> str:
    """For a ppm that rests on these samples, and is not the one whose range was saved."""
    fewest = min((fitted.samples[name] for name in names), key=lambda each: each.parts)
    return (
        f"this takes the fit of {listing(names, 4)} to {_counted(fewest)} as exact, "
        "so the true ppm may be much higher or lower"
    )


def outdated(fitted: Fitted) -> list[str]:
    if fitted.is_current:
        return []
    return [f"fitted to {summary(fitted)}; run 'tol fit' again for the range of today's ppm"]


def caveats(fitted: Fitted) -> list[str]:
    return [f"when it was fitted, {doubt}" for doubt in fitted.doubts]
