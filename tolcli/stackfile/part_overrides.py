"""Changes made with --set to parts, features, callouts and joints."""

from typing import Any

from tolcli.errors import InputError, Problem, quoted, suggest
from tolcli.geometry.tolerancing.callout_rules import CALLOUTS
from tolcli.notation.frames import with_zone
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
    features = _mapping(_mapping(data["parts"][first]).get("features"))
    if len(rest) > 1 and rest[0] in features:
        return "parts", first, "features", rest[0], *(key.lower() for key in rest[1:])
    if len(rest) > 1 and rest[0] == "defaults":
        return "parts", first, *(key.lower() for key in rest)
    name = next(iter(rest), "")
    message = f"{first} has no feature {quoted(name)}; {suggest(name, features)}"
    if not rest or name in features:
        message = f"name a feature and a key, as in {first}.{name or next(iter(features), 'top')}.position"
    raise InputError(Problem(message, key=f"--set {target}"))


def with_frame_kept(
    feature: Any, keys: KeyPath, value: Any, target: str, file_unit: str, warnings: list[str]
) -> Any:
    """The new entry of a callout or a size, which keeps what the change does not name."""
    old = _mapping(feature).get(str(keys[0]))
    short = "frame" if keys[0] in CALLOUTS else "size"
    entry = {short: old} if isinstance(old, str) else dict(_mapping(old))
    key = str(keys[1]) if len(keys) > 1 else short
    if key == "frame" and isinstance(value, str) and isinstance(entry.get(key), str):
        try:
            value, notes = with_zone(entry[key], value, length_unit_name(file_unit))
        except ValueError as error:
            raise InputError(Problem(str(error), key=f"--set {target}")) from None
        warnings += [f"the zone of {target} {note}" for note in notes]
    if key == "size":
        warnings += misreadings.of_new_size(target, entry, value, file_unit)
        entry = {k: v for k, v in entry.items() if k not in ("nominal", *TOLERANCE_KEYS)}
    return value if isinstance(value, dict) and len(keys) == 1 else entry | {key: value}


def frame_depth(path: KeyPath) -> int:
    """The length of the path to the callout or the size that it leads into, or 0."""
    if path[0] == "joints" and path[2] == "fastener" and len(path) <= 4:
        return 3  # joints, index, fastener
    if path[0] == "parts" and len(path) in (5, 6) and path[4] in (*CALLOUTS, "size"):
        return 5  # parts, part, features, feature, key
    return 0
