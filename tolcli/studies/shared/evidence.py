"""The evidence that `fit` saved in a file, in the words that every verdict on it repeats."""

from tolcli.errors import about, listing
from tolcli.model.assembly import Assembly
from tolcli.stackfile.fitted import Evidence, Fitted


def span(ends: tuple[float, float]) -> str:
    return " to ".join(about(end if end > 1e-6 else 0.0) for end in ends) + " ppm"


def _counted(each: Evidence) -> str:
    parts = "1 part" if each.parts == 1 else f"{each.parts} parts"
    return f"{parts} in {each.lots} lot{'s' * (each.lots > 1)}" if each.lots else parts


def summary(fitted: Fitted) -> str:
    """What follows "fitted to". The smallest samples come first."""
    names: dict[str, list[str]] = {}
    for name, each in sorted(fitted.samples.items(), key=lambda item: item[1].parts):
        names.setdefault(_counted(each), []).append(name)
    text = listing((f"{count} ({listing(each, 4)})" for count, each in names.items()), 4)
    whole = fitted.ranges.get(None)
    ranges = [span(whole)] if whole else []
    ranges += [f"{span(ends)} for {name}" for name, ends in fitted.ranges.items() if name and ends != whole]
    if ranges:
        text += f"; the data {'allow' if fitted.is_current else 'allowed'} {listing(ranges, 4)} (95%)"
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


def warnings(fitted: Fitted, assembly: Assembly) -> list[str]:
    found = [f"the limit is {words}"] if (words := unsettled(fitted, assembly)) else []
    if not fitted.is_current:
        found.append(f"fitted to {summary(fitted)}; run 'tol fit' again for the range of today's ppm")
    return found


def caveats(fitted: Fitted) -> list[str]:
    return [f"when it was fitted, {doubt}" for doubt in fitted.doubts]
