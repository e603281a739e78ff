"""An assembly worked out by moving real points through finite rotations. It shares no code with tolcli.

python -m tests.benchmarks.moving_points [DRAWINGS]

It knows the drawings of `random_drawing`: frames that fix everything, and zones with no bonus.
"""

import re
import sys
from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space
from scipy.spatial.transform import Rotation


@dataclass
class Body:
    """Points that stand for a feature in mean square, its middle, and its direction."""

    points: np.ndarray
    middle: np.ndarray
    way: np.ndarray
    is_plane: bool
    extent: float

    def moved(self, pose, about=(0, 0, 0)):
        turn = Rotation.from_rotvec(pose[3:])
        points, middle = (turn.apply(each - about) + about + pose[:3] for each in (self.points, self.middle))
        return Body(points, middle, turn.apply(self.way), self.is_plane, self.extent)

    def misses(self, points):
        steps = points - self.middle
        return steps @ self.way if self.is_plane else np.cross(steps, self.way).ravel()


def sides(spec):
    way = np.array(spec.get("normal", spec.get("axis", [0, 0, 1])), dtype=float)
    first = np.array(spec["along"]) if "along" in spec else null_space([way])[:, 0]
    return way, first, np.cross(way, first)


def body(spec):
    middle, (way, first, second) = np.array(spec["at"], dtype=float), sides(spec)
    if spec["kind"] == "point":
        return Body(middle[None], middle, way, False, 0.0)
    if "length" in spec:
        return Body(
            middle + np.outer([-1, 1], way) * spec["length"] / 12**0.5, middle, way, False, spec["length"]
        )
    spans = np.divide(spec["extent"], 12**0.5) if "extent" in spec else np.full(2, spec["diameter"] / 4)
    points = middle + (np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)]) * spans) @ [first, second]
    return Body(
        points,
        middle,
        way,
        True,
        np.prod(spec["extent"]) if "extent" in spec else np.pi * spec["diameter"] ** 2 / 4,
    )


def freedoms(spec):
    """The pose that each freedom gives at its half-width, by the statistical reading."""
    zones = {
        k: float(re.search(r"[\d.]+", v)[0]) / 2 for k, v in spec.items() if isinstance(v, str) and "|" in v
    }
    is_plane, (way, *across) = spec["kind"] == "plane", sides(spec)
    located = zones.pop("profile" if is_plane else "position", None)
    if located is None and not zones:
        return []
    corners = 2 if "extent" in spec else 1
    tilt = min(
        [
            *([located * np.sqrt(spec.get("tilt", 0.5) / corners)] if located else []),
            *(cap / np.sqrt(corners) for cap in zones.values()),
        ]
    )
    shift = np.sqrt(max(located**2 - corners * tilt**2, 0)) if located else 0.0
    reaches = np.divide(spec.get("extent") or [spec.get("diameter", spec.get("length"))] * 2, 2)
    slides = [np.append(shift * each, np.zeros(3)) for each in ([way] if is_plane else across)]
    return slides + [
        np.append(np.zeros(3), np.cross(way, e) * np.arctan(tilt / r))
        for e, r in zip(across, reaches, strict=True)
    ]


def in_order(stages):
    """The pose at which each stage's misses are least, with only what the earlier ones leave."""
    pose, steps = np.zeros(6), np.diag([1e-4] * 3 + [1e-6] * 3)
    for _ in range(3):
        free = steps * 1e4
        for misses in stages:
            slopes = (
                np.array([misses(pose + 1e-4 * each) - misses(pose - 1e-4 * each) for each in free.T]).T
                / 2e-4
            )
            left, sizes, right = np.linalg.svd(slopes)
            # A real deviation couples the freedoms in the second order, which is no constraint.
            rank = int((sizes > 0.02).sum())
            pose = pose - free @ right[:rank].T @ (left[:, :rank].T @ misses(pose) / sizes[:rank])
            if not (free := free @ right[rank:].T).size:
                break
    return pose


def actual(features, deviations):
    """Each feature of one part, in the part's own frame."""
    found = {}
    for name, spec in features.items():
        drawn = body(spec)
        own = drawn.moved(deviations.get(name, np.zeros(6)), drawn.middle)
        frame = next((v for v in spec.values() if isinstance(v, str) and "|" in v), "")
        datums = [each.strip() for each in frame.split("|")[1:]]
        if any(deviations.get(each, np.zeros(6)).any() for each in "ABC") and datums:
            about = body(features[datums[0]]).middle
            stages = [
                lambda pose, d=d, about=about: body(features[d]).moved(pose, about).misses(found[d].points)
                for d in datums
            ]
            stages.append(
                lambda pose, drawn=drawn, about=about: drawn.misses(drawn.moved(pose, about).points)
            )
            own = own.moved(in_order(stages), about)
        found[name] = own
    return found


def contact(first, second, specs):
    """Points that stand for where they meet, on the first or the second."""
    if first.is_plane:
        return (0, first.points) if first.extent <= second.extent else (1, second.points)
    centre = (np.array(specs[1]["at"]) - specs[0]["at"]) @ sides(specs[0])[0]
    low, high = (
        max(-first.extent / 2, centre - second.extent / 2),
        min(first.extent / 2, centre + second.extent / 2),
    )
    return 0, first.middle + np.outer(
        (low + high) / 2 + np.array([-1, 1]) * (high - low) / 12**0.5, first.way
    )


def measures(text, deviations):
    placed = {}
    for part, own in text["parts"].items():
        bodies = actual(own["features"], {n: pose for (p, n), pose in deviations.items() if p == part})
        pairs = [
            pair for joint in text["joints"] for pair in joint.values() if pair[1].startswith(f"{part}.")
        ]
        about, stages = bodies["A"].middle, []
        for pair in pairs:
            specs = [text["parts"][p]["features"][n] for p, n in (each.split(".") for each in pair)]

            own_body = bodies[pair[1].split(".")[1]]

            def misses(pose, fixed=placed[pair[0]], loose=own_body, specs=specs, about=about):
                both = fixed, loose.moved(pose, about)
                on, points = contact(*both, specs)
                return both[1 - on].misses(points)

            stages.append(misses)
        pose = in_order(stages) if stages else np.zeros(6)
        placed |= {f"{part}.{name}": each.moved(pose, about) for name, each in bodies.items()}
    found = []
    for requirement in text["requirements"].values():
        function, *names = re.findall(r"[\w.]+", requirement["expr"])
        a, b = placed[names[0]], placed[names[-1]]
        values = dict(zip("xyz", a.middle, strict=True)) | {"distance": (b.middle - a.middle) @ a.way}
        found.append(np.arccos(a.way @ b.way) if function == "angle" else values[function])
    return np.array(found)


def nominals_and_sigmas(text):
    """Each freedom is moved both ways by a third of its half-width."""
    effects = [
        (measures(text, {(part, name): pose / 3}) - measures(text, {(part, name): -pose / 3})) / 2
        for part, own in text["parts"].items()
        for name, spec in own["features"].items()
        for pose in freedoms(spec)
    ]
    return measures(text, {}), np.linalg.norm(effects, axis=0)


if __name__ == "__main__":
    import tolcli
    from tests.assemblies import loaded, random_drawing

    errors = []
    for seed in range(int(sys.argv[1]) if sys.argv[1:] else 40):
        drawing = random_drawing(seed)
        ours = [each.sigma for each in tolcli.analyze(loaded(drawing)).requirements.values()]
        errors.append(np.abs(ours / nominals_and_sigmas(drawing)[1] - 1).max())
        print(f"{seed}: {errors[-1]:.1e}", end="  ", flush=True)
    print(f"\nThe largest relative difference of any sigma is {max(errors):.1e}")
