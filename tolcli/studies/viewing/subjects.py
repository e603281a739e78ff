"""What can be chosen on the page: each requirement, or the whole assembly, with its blame and its poses."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from tolcli.engine.poses.finding import Pose, Poses
from tolcli.engine.probability import FLOOR, PPM, Answer, likeliest_first
from tolcli.geometry.measures import Measured
from tolcli.model.assembly import Requirement
from tolcli.model.operating import Operating
from tolcli.stackfile.building.drawing.parts import Geometry
from tolcli.stackfile.stack import Stack
from tolcli.studies.analyze import Analysis
from tolcli.studies.shared.figures import RequirementAnalysis
from tolcli.studies.shared.picture import blame_of
from tolcli.studies.viewing.motions import Movement, Mover

MAX_SUBJECTS = 40


@dataclass(frozen=True)
class Blame:
    tolerance: str
    share: float  # of the variance
    members: tuple[str, ...]  # those that show it


@dataclass(frozen=True, eq=False)
class Shown:
    pose: Pose
    movement: Movement
    measures: tuple[Measured, ...]
    operating: tuple[tuple[Operating, float], ...]


@dataclass(frozen=True, eq=False)
class Subject:
    requirement: RequirementAnalysis | None  # None for the whole assembly
    probability: Answer
    blame: tuple[Blame, ...]  # the largest first
    measures: tuple[Measured, ...]
    poses: tuple[Shown, ...]

    @property
    def shares_of_members(self) -> dict[str, float]:
        """For each, the sum over the tolerances that hold it."""
        sums: dict[str, float] = {}
        for each in self.blame:
            sums |= {name: sums.get(name, 0.0) + each.share for name in each.members}
        return sums


def subjects_of(
    analysis: Analysis, geometry: Geometry, mover: Mover, overall: dict[str, float]
) -> tuple[Subject, ...]:
    """The likeliest to fail first. `overall` has each tolerance's share for the whole assembly."""
    stack, evaluation = analysis.stack, analysis.evaluation
    poses, members = Poses(stack.assembly, geometry.drawing.catalogue.space.reach), _members(geometry, mover)

    def blame(shares: dict[str, float]) -> tuple[Blame, ...]:
        ranked = sorted(shares.items(), key=lambda pair: -round(pair[1], 12))
        return tuple(Blame(name, share, tuple(members.get(name, ()))) for name, share in ranked if share > 0)

    def shown(pose: Pose) -> Shown:
        own, assembly = pose.requirement, stack.assembly
        operating = assembly.operating_behind(own) if own else assembly.operating.values()
        point = tuple((each, pose.values[each.name]) for each in operating)
        return Shown(pose, mover.movement(pose.values), _measures(stack, geometry, own), point)

    subjects = []
    ranked = sorted(analysis.requirements.values(), key=lambda each: likeliest_first(each.probability))
    for each in ranked[:MAX_SUBJECTS]:
        own = each.requirement
        analysis.setup.settings.progress(f"the view of {own.name}")
        found = [
            poses.likeliest(own, evaluation.requirements[own.name]),
            *poses.worst_cases(own, each.extremes),
        ]
        pictured = tuple(shown(pose) for pose in found if pose)
        population = evaluation.requirements[own.name].worst.population
        shares = each.contributors or blame_of(stack, population, stack.assembly.demands_of(own))
        subjects.append(
            Subject(each, each.probability, blame(shares), _measures(stack, geometry, own), pictured)
        )
    if len(subjects) == 1:
        return tuple(subjects)
    failures = tuple(each for each in subjects[0].poses if each.pose.kind == "likeliest")
    if _jams_lead(analysis):
        jam = poses.likeliest_jam(evaluation.system.worst.population)
        failures = (shown(jam),) if jam else ()
    return (Subject(None, analysis.probability, blame(overall), (), failures), *subjects)


def _jams_lead(analysis: Analysis) -> bool:
    """Whether joints that fail only together do so more often than any one requirement fails."""
    joints, jams = analysis.stack.assembly.assembling, analysis.assembling
    if not jams or len(joints) < 2:
        return False
    ppm = {name: each.ppm or 0.0 for name, each in analysis.requirements.items()}
    return (jams.fails.ppm or 0.0) - sum(ppm[each.name] for each in joints) > max(*ppm.values(), FLOOR * PPM)


def _members(geometry: Geometry, mover: Mover) -> dict[str, list[str]]:
    """For each tolerance, the features and members that it holds. Copies of a part share theirs."""
    found: dict[str, list[str]] = {}
    for feature in geometry.drawing.catalogue.features.values():
        for label in (*feature.frames, "size"):
            found.setdefault(feature.tolerance(label), []).extend(each.name for each in feature.members)
    for bolt, tolerance in mover.bolts.items():
        found.setdefault(tolerance, []).append(bolt)
    return found


def _measures(stack: Stack, geometry: Geometry, requirement: Requirement | None) -> tuple[Measured, ...]:
    """Those that its formula names. A sum is flat, so they no longer show in the formula itself."""
    data = stack.document.data
    own = data.get("requirements", {}).get(requirement.name) if requirement else None
    text = " ".join("".join(each.split()) for each in _texts(own, data.get("derived", {}), set()))
    taken = geometry.measures.taken.items()
    return tuple(each for name, each in taken if re.search(rf"\b{re.escape(name.replace(' ', ''))}", text))


def _texts(entry: object, derived: dict[str, object], seen: set[str]) -> Iterator[str]:
    """Of an entry's formula, and of the named formulas in it."""
    formula = entry.get("expr") or " + ".join(entry.get("terms", ())) if isinstance(entry, dict) else entry
    if isinstance(formula, str):
        yield formula
        for name in re.findall(r"\w+", formula):
            if name in derived and name not in seen:
                seen.add(name)
                yield from _texts(derived[name], derived, seen)
