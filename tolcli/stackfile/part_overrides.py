"""Changes made with --set to parts, features, callouts and joints."""

from typing import Any

from tolcli.errors import InputError, Problem, quoted, suggest
from tolcli.geometry.tolerancing.callout_rules import CALLOUTS
from tolcli.notation.feature_sizes import FeatureSize
from tolcli.notation.frames import with_zone
from tolcli.notation.sizes import parse_size
from tolcli.notation.units import length_unit_name
from tolcli.stackfile.building.sizes import misreadings
from tolcli.stackfile.building.sizes.drawn import TOLERANCE_KEYS
from tolcli.stackfile.syntax.document import KeyPath


def _mapping(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def path_in_parts(data: dict[str, Any], target: str) -> KeyPath | None:
    """None if the target names no part or joint."""
    first, *rest = target.split(".")
    joints = data["joints"] if isinstance(data.get("joints"), list) else []
    for index, joint in enumerate(map(_mapping, joints)):
        names = [joint["name"]] if "name" in joint else [f"{kind}_{index + 1}" for kind in joint]
        if rest and first in names:
            return "joints", index, *(key.lower() for key in rest)
    if first not in _mapping(data.get("parts")):
        return None
    part = _mapping(data["parts"][first])
    features = _mapping(part.get("features"))
    if len(rest) > 1 and rest[0] in features:
        keys = _with_frame_number(features[rest[0]], [key.lower() for key in rest[1:]], target)
        return "parts", first, "features", rest[0], *keys
    if rest[:1] in (["move"], ["turn"]) or (len(rest) > 1 and rest[0] == "defaults"):
        return "parts", first, *(key.lower() for key in rest)
    if "like" in part:
        original = ".".join([str(part["like"]), *rest])
        message = f"{first} is like {part['like']}, and has its tolerances; set {original}"
        raise InputError(Problem(message, key=f"--set {target}"))
    name = next(iter(rest), "")
    message = f"{first} has no feature {quoted(name)}; {suggest(name, features)}"
    if not rest or name in features:
        message = f"name a feature and a key, as in {first}.{name or next(iter(features), 'top')}.position"
    raise InputError(Problem(message, key=f"--set {target}"))


def _with_frame_number(feature: Any, keys: list[str], target: str) -> KeyPath:
    """In a list of frames, position.2 is the second."""
    frames = _mapping(feature).get(keys[0])
    if keys[0] not in CALLOUTS or not isinstance(frames, list):
        return tuple(keys)
    if keys[1:2] and keys[1] in map(str, range(1, len(frames) + 1)):
        return keys[0], int(keys[1]) - 1, *keys[2:]
    if len(frames) == 1:
        return keys[0], 0, *keys[1:]
    if keys[1:]:
        message = f"it has {len(frames)} of these; name one by its number, such as {keys[0]}.1"
        raise InputError(Problem(message, key=f"--set {target}"))
    return tuple(keys)


def frame_depth(path: KeyPath) -> int:
    """The length of the path to the callout or the size that it leads into, or 0."""
    if path[0] == "joints" and path[2] == "fastener" and len(path) <= 4:
        return 3  # joints, index, fastener
    if path[0] != "parts" or len(path) < 5 or path[4] not in (*CALLOUTS, "size"):
        return 0
    depth = 5  # parts, part, features, feature, key
    while path[depth:] and (isinstance(path[depth], int) or path[depth] == "lower"):
        depth += 1
    return depth if len(path) <= depth + 1 else 0


def with_frame_kept(
    old: Any, kind: str, keys: KeyPath, value: Any, target: str, file_unit: str, warnings: list[str]
) -> Any:
    """The new entry of a callout or a size, which keeps what the change does not name.

    `kind` is the key of the feature or the joint that holds it, and `keys` lead from it to the change.
    """
    if isinstance(value, dict | list) and not keys:
        return value
    if isinstance(old, list):
        message = f"it has {len(old)} of these; name one by its number, such as {target}.1"
        raise InputError(Problem(message, key=f"--set {target}"))
    short = "frame" if kind in CALLOUTS else "size"
    entry = {short: old} if isinstance(old, str) else dict(_mapping(old))
    key = str(keys[0]) if keys else short
    if kind == "distance" and key == "tol":
        key, value = short, f"±{value}"
    if key == short and isinstance(value, str) and isinstance(entry.get(key), str):
        if short == "size" or kind == "distance":
            typed, new = FeatureSize.of(entry[key]), FeatureSize.of(value)
            warnings += misreadings.of_new_size(target, entry | {"size": typed.size}, new.size, file_unit)
            value = (
                (new.before or typed.before)
                + _with_nominal(new.size, typed.size)
                + (new.after or typed.after)
            )
        else:
            try:
                value, notes = with_zone(entry[key], value, length_unit_name(file_unit))
            except ValueError as error:
                raise InputError(Problem(str(error), key=f"--set {target}")) from None
            warnings += [f"the zone of {target} {note}" for note in notes]
    elif key == "size":
        warnings += misreadings.of_new_size(target, entry, value, file_unit)
    if key == "size":
        entry = {k: v for k, v in entry.items() if k not in ("nominal", *TOLERANCE_KEYS)}
    return entry | {key: value}


def _with_nominal(new: str, old: str) -> str:
    """A tolerance alone, such as ±0.2, goes with the old nominal."""
    if not new.startswith(("±", "+")):
        return new
    try:
        size = parse_size(old)
    except ValueError:
        return new  # the check of the file will name the fault
    return f"{size.nominal} {size.unit or ''} {new}"
