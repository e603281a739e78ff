"""The ways in which a synthetic part gets its datums. Each fixes all six freedoms."""

from dataclasses import dataclass

import numpy as np

from tests.steel.sketch import X, Y, Z


@dataclass
class Scheme:
    features: dict
    plain: list  # its frame with no modifier
    frame: list  # the frame that the part's other features cite
    seat: list  # the features by which the part can be joined, in order; none if one is a slot


def cite(sketch, name, rank, spec, modifiers=("", " M", " M", " L")):
    modifier = sketch.pick(*modifiers)
    if modifier:
        kind = "pattern" if np.ndim(spec["at"]) > 1 else spec["kind"].replace("tab", "slot")
        sketch.traits |= {f"{rank} datum at{modifier}", f"{kind} as a datum at{modifier}"}
    return name + modifier


def floor(sketch):
    return sketch.face((0, 0, 0), -Z, X, 125, 160)


def pad_places(sketch, count):
    """In a floor of 125 or more. Four and six may stand in rows, so that the part can rock."""
    long, wide = sketch.length(30, 42), sketch.length(25, 32)
    if count == 2:
        return [(0, -wide), (0, wide)]
    if count in (4, 6) and sketch.chance(0.6, "pads that can rock"):
        return [(x, y) for x in np.linspace(-long, long, count // 2) for y in (-wide, wide)]
    angles = (np.arange(count) + sketch.rng.uniform(-0.15, 0.15, count)) * 2 * np.pi / count
    return np.column_stack([np.cos(angles), np.sin(angles)]) * sketch.rng.uniform(40, 50, (count, 1))


def pads(sketch, normal):
    count = sketch.pick(2, 3, 3, 4, 4, 5, 6)
    sketch.traits.add(f"{count} pads")
    extent = [sketch.length(40, 70) if count == 2 else sketch.length(8, 12), sketch.length(8, 12)]
    if sketch.chance(0.5):
        return [sketch.rectangle((x, y, 0), normal, X, extent) for x, y in pad_places(sketch, count)]
    return [sketch.disc((x, y, 0), normal, extent[1]) for x, y in pad_places(sketch, count)]


def wall(sketch, primary):
    if sketch.chance(0.25, "a leaning wall"):
        leaning = sketch.face((10, -70, 30), -Y + sketch.rng.uniform(-0.6, 0.6) * Z, X, 30, 70)
        return sketch.oriented(leaning, [primary], "angularity")
    return sketch.oriented(sketch.face((10, -70, 30), -Y, X, 30, 70), [primary])


def end(sketch, frame):
    return sketch.oriented(sketch.face((-70, 5, 25), -X, Y, 25, 60), frame)


def dowel(sketch, at):
    return sketch.axis(at, Z, sketch.length(12, 25), 8)


def three_planes(sketch):
    features = {"A": floor(sketch), "B": wall(sketch, "A"), "C": end(sketch, "AB")}
    return Scheme(features, list("ABC"), list("ABC"), list("ABC"))


def common_pads(sketch):
    feet = {f"A{i + 1}": sketch.located(each, ["Z"]) for i, each in enumerate(pads(sketch, -Z))}
    common = "-".join(feet)
    features = {"Z": sketch.face((0, 0, 50), Z, X, 100, 150), **feet}
    features |= {"B": wall(sketch, common), "C": end(sketch, [common, "B"])}
    return Scheme(features, [common, "B", "C"], [common, "B", "C"], [*feet, "B", "C"])


def two_dowels(sketch):
    first, second = sketch.oriented(dowel(sketch, (-35, -10, 5)), "A"), dowel(sketch, (35, 15, 5))
    cited = cite(sketch, "B", "secondary", first)
    second = sketch.located(second, ["A", sketch.pick("B", cited) if cited == "B" else cited])
    if sketch.chance(0.4):
        second = sketch.oriented(second, "A", share=0.4)
    frame = ["A", cited, cite(sketch, "C", "tertiary", second)]
    return Scheme({"A": floor(sketch), "B": first, "C": second}, list("ABC"), frame, list("ABC"))


def pattern(sketch):
    places = [(x, y, 5) for x, y in pad_places(sketch, sketch.pick(2, 3, 4))]
    holes = sketch.located(dowel(sketch, places), "A")
    frame = ["A", cite(sketch, "B", "secondary", holes)]
    return Scheme({"A": floor(sketch), "B": holes}, list("AB"), frame, list("AB"))


def wall_and_dowel(sketch):
    pin = sketch.located(dowel(sketch, (20, 15, 5)), "AB")
    frame = ["A", "B", cite(sketch, "C", "tertiary", pin)]
    return Scheme({"A": floor(sketch), "B": wall(sketch, "A"), "C": pin}, list("ABC"), frame, list("ABC"))


def located_boss(sketch):
    """Its boundary goes by its position or by its squareness, as the datums before it locate it or not."""
    scheme = three_planes(sketch)
    boss = sketch.oriented(sketch.located(dowel(sketch, (25, 20, 40)), "ABC"), "A", share=0.4)
    if sketch.chance(0.5):
        scheme.frame = ["A", "B", cite(sketch, "D", "tertiary", boss, (" M", " L"))]
    else:
        scheme.frame = ["A", cite(sketch, "D", "secondary", boss, (" M", " L")), "B"]
    scheme.features["D"] = boss
    return scheme


def shaft(sketch):
    journal = sketch.axis((0, 0, 0), Z, sketch.length(40, 90), 20)
    if sketch.chance(0.35):
        journal = sketch.bent(journal)
        return _on_axis(sketch, journal, cite(sketch, "A", "primary", journal, (" M",)))
    return _on_axis(sketch, journal, cite(sketch, "A", "primary", journal))


def two_bores(sketch):
    bores = sketch.located(sketch.axis([(0, 0, -35), (0, 0, 35)], Z, sketch.length(10, 20), 20), [])
    return _on_axis(sketch, bores, cite(sketch, "A", "primary", bores))


def _on_axis(sketch, journal, primary):
    """A tilted shoulder, and then a lever, a flat, a dowel or a keyway to stop the turn."""
    shoulder = sketch.face((0, 0, 50), -Z, X, 35, 70)
    if sketch.chance(0.5):
        shoulder["runout"] = f"{sketch.zone()} | A"
    else:
        shoulder = sketch.oriented(shoulder, [primary])
    stop = sketch.pick("a lever", "a lever", "a flat", "a dowel", "a keyway")
    sketch.traits.add(f"a shaft stopped by {stop}")
    last = {
        "a lever": sketch.face((sketch.length(50, 80), sketch.pick(0, -12), 60), -Y, X, 15, 30),
        "a flat": sketch.face((sketch.pick(0, 3), -15, 70), -Y, X, 25, 40),
        "a dowel": dowel(sketch, (45, 10, 55)),
        "a keyway": sketch.slot((30, 0, 70), Y, X, [sketch.length(8, 14), sketch.length(20, 30)]),
    }[stop]
    last = sketch.located(last, [primary, "B"])
    frame = [primary, "B", cite(sketch, "C", "tertiary", last) if "size" in last else "C"]
    seat = [] if stop == "a keyway" else list("ABC")
    return Scheme({"A": journal, "B": shoulder, "C": last}, list("ABC"), frame, seat)


def secondary_slot(sketch):
    slot = sketch.oriented(sketch.slot((0, 10, 10), Y, X, [sketch.length(40, 80), 20]), "A")
    cited = cite(sketch, "B", "secondary", slot)
    features = {"A": floor(sketch), "B": slot, "C": end(sketch, ["A", sketch.pick("B", cited)])}
    return Scheme(features, list("ABC"), ["A", cited, "C"], [])


def primary_slot(sketch):
    slot = sketch.slot((0, 0, 0), Z, X, [sketch.length(60, 90), sketch.length(30, 55)])
    if sketch.chance(0.3):
        slot, cited = sketch.bent(slot), cite(sketch, "A", "primary", slot, (" M",))
    else:
        cited = cite(sketch, "A", "primary", slot)
    features = {"A": slot, "B": wall(sketch, "A"), "C": end(sketch, "AB")}
    return Scheme(features, list("ABC"), [cited, "B", "C"], [])


SEATS = (three_planes, common_pads, two_dowels, pattern, wall_and_dowel, shaft, two_bores)
SCHEMES = (*SEATS, shaft, located_boss, secondary_slot, primary_slot)
