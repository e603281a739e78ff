"""What `fit` saves of its evidence: how many parts it saw, and the range of ppm that they left open."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from tolcli.model.assembly import Assembly
from tolcli.stackfile.schema.fitted_keys import FittedSpec

KEY = "fitted"
# None of these changes a ppm. The path of a table of runs changes when a file is saved elsewhere.
_IDLE_AT_TOP = (KEY, "name", "version")
_IDLE = ("description", "max_ppm", "worst_case", "measured_as", "cost", "tol_range", "fixed", "runs")


@dataclass(frozen=True)
class Evidence:
    """Of one dimension or callout."""

    parts: int
    lots: int | None
    worth: float  # so many independent parts would tell its sigma as well


@dataclass(frozen=True)
class Fitted:
    samples: dict[str, Evidence]
    ranges: dict[str | None, tuple[float, float]]  # in ppm, at 95%; by requirement, and None for the assembly
    doubts: tuple[str, ...]
    is_current: bool  # nothing that bears on a ppm has changed since

    def open_limits(self, assembly: Assembly) -> list[tuple[str | None, tuple[float, float]]]:
        """Those that lie within their range."""
        limits = {None: assembly.max_ppm} | {
            name: each.max_ppm for name, each in assembly.requirements.items()
        }
        return [
            (name, ends)
            for name, ends in self.ranges.items()
            if (limit := limits.get(name)) is not None and ends[0] <= limit < ends[1]
        ]


def fitted_of(spec: FittedSpec | None, data: Mapping[str, Any]) -> Fitted | None:
    """`data` is the whole file."""
    if spec is None:
        return None
    ranges: dict[str | None, tuple[float, float]] = {None: spec.ppm_range} if spec.ppm_range else {}
    return Fitted(
        {
            name: Evidence(each.parts, each.lots, each.worth or each.parts)
            for name, each in spec.samples.items()
        },
        ranges | spec.requirements,
        tuple(spec.doubts),
        is_current=spec.stamp == stamp_of(data),
    )


def entry_of(fitted: Fitted, data: Mapping[str, Any]) -> dict[str, Any]:
    """For the file that has this `data`."""

    def counts(each: Evidence) -> dict[str, str] | str:
        worth = round(each.worth) if each.worth < 0.9 * each.parts else None
        figures = {"parts": each.parts, "lots": each.lots, "worth": worth}
        return {key: str(n) for key, n in figures.items() if n} if each.lots or worth else str(each.parts)

    ranges = {name: [f"{end:.4g}" for end in ends] for name, ends in fitted.ranges.items()}
    ranges = {name: [f"{float(end):.10g}" for end in ends] for name, ends in ranges.items()}
    entry = {
        "samples": {name: counts(each) for name, each in fitted.samples.items()},
        "ppm_range": ranges.pop(None, None),
        "requirements": ranges,
        "doubts": list(fitted.doubts),
        "stamp": stamp_of(data),
    }
    return {key: value for key, value in entry.items() if value}


def stamp_of(data: Mapping[str, Any]) -> str:
    """A checksum of all that bears on a ppm."""
    kept = _bearing({key: value for key, value in data.items() if key not in _IDLE_AT_TOP}, depth=0)
    return "s" + hashlib.sha256(json.dumps(kept, sort_keys=True).encode()).hexdigest()[:7]


def _bearing(value: Any, depth: int) -> Any:
    """At depth 1 the keys are the user's own names, which may be anything."""
    if isinstance(value, list):
        return [_bearing(item, depth + 1) for item in value]
    if isinstance(value, dict):
        return {k: _bearing(item, depth + 1) for k, item in value.items() if depth == 1 or k not in _IDLE}
    return value
