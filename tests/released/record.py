"""Adds what this tree offers to the pins, when it is released: python -m tests.released.record

It never changes or removes a pin. A wrong result that was corrected is changed by hand, in its own commit.
"""

import json

from tests.released import surface


def joined(pinned, today):
    if not (isinstance(pinned, dict) and isinstance(today, dict)):
        return pinned
    return today | {key: joined(value, today.get(key)) for key, value in pinned.items()}


def add(name, today):
    path = surface.HERE / f"{name}.json"
    pinned = json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
    path.write_text(json.dumps(joined(pinned, today), indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    add("flags", surface.flags())
    add("json_keys", {line: surface.json_keys(line) for line in surface.LINES})
    add("file_keys", surface.file_keys())
    add("signatures", surface.signatures())
    files = sorted(surface.HERE.glob("format*/*.yaml"))
    add("answers", {path.relative_to(surface.HERE).as_posix(): surface.answers(path) for path in files})
