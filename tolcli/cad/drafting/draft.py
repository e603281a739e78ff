"""A stack file in the making, with a comment wherever one is due."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field

from tolcli.cad.drafting.figures import Keys
from tolcli.stackfile.syntax.editing import flow

_WIDTH = 110


@dataclass
class Entry:
    """A feature, a joint or a requirement."""

    keys: Keys
    comment: str = ""


@dataclass
class DraftPart:
    keys: Keys = field(default_factory=dict)  # such as `like`
    features: dict[str, Entry] = field(default_factory=dict)
    comment: str = ""


@dataclass
class Draft:
    heading: list[str]  # the paragraphs of the comment at the top
    keys: Keys  # such as `name` and `units`
    parts: dict[str, DraftPart] = field(default_factory=dict)
    joints: list[Entry] = field(default_factory=list)
    requirements: dict[str, Entry] = field(default_factory=dict)
    cad: Entry | None = None

    def text(self) -> str:
        return "\n".join(self._lines()).lstrip("\n") + "\n"

    def _lines(self) -> Iterator[str]:
        for paragraph in self.heading:
            yield from _comment(paragraph, 0)
        yield ""
        yield from (f"{key}: {flow(value)}" for key, value in self.keys.items())
        yield "\nparts:"
        for name, part in self.parts.items():
            yield from _comment(part.comment, 2)
            yield f"  {flow(name)}:"
            yield from (f"    {key}: {flow(value)}" for key, value in part.keys.items())
            if part.features:
                yield "    features:"
            for feature, entry in part.features.items():
                yield from _entry(f"{flow(feature)}:", entry, 6)
        if self.joints:
            yield "\njoints:"
        for entry in self.joints:
            yield from _comment(entry.comment, 2)
            yield f"  - {flow(entry.keys)[1:-1] if len(entry.keys) == 1 else flow(entry.keys)}"
        if self.requirements:
            yield "\nrequirements:"
        for name, entry in self.requirements.items():
            yield from _entry(f"{flow(name)}:", entry, 2)
        if self.cad:
            yield from ("", *_comment(self.cad.comment, 0), "cad:")
            yield from (f"  {key}: {flow(each)}" for key, each in self.cad.keys.items() if key != "parts")
            yield "  parts:"
            yield from (f"    {flow(name)}: {flow(keys)}" for name, keys in self.cad.keys["parts"].items())


def _comment(text: str, indent: int) -> list[str]:
    """A name from a model may hold any character, and must stay a comment."""
    safe = "".join(each if each.isprintable() else " " for each in text)
    start = " " * indent + "# "
    return textwrap.wrap(safe, _WIDTH, initial_indent=start, subsequent_indent=start, break_on_hyphens=False)


def _entry(start: str, entry: Entry, indent: int) -> Iterator[str]:
    """On one line, if that is short enough."""
    yield from _comment(entry.comment, indent)
    line = f"{' ' * indent}{start} {flow(entry.keys)}"
    if len(line) <= _WIDTH:
        yield line
    else:
        yield " " * indent + start
        yield from (f"{' ' * indent}  {flow(key)}: {flow(value)}" for key, value in entry.keys.items())
