"""A size with what a drawing puts round it: `4X Ø6 H7 Ⓔ THRU`, `20 ±0.1 | A`."""

import re
from typing import NamedTuple

from tolcli.notation.modifiers import BAR, COUNT

_ENVELOPE = r"[Ⓔⓔ]\ufe0f?|\([Ee]\)|(?<= )E(?!\w)"
_NOTES = r"(?i:THRU(?: ALL)?|TYP\.?|[↧▼] ?[0-9.,]+|x ?[0-9.,]+ DEEP)"  # they say nothing of its tolerance
_AFTER = rf"(?:\s*(?:{_ENVELOPE}|{_NOTES}))*\s*(?:{BAR}.*)?"
_LONGEST = 400


class FeatureSize(NamedTuple):
    before: str
    size: str
    after: str

    @classmethod
    def of(cls, text: str) -> "FeatureSize":
        match = len(text) <= _LONGEST and re.fullmatch(
            rf"(?P<before>(?:{COUNT})?)(?P<size>.*?)(?P<after>{_AFTER})", text
        )
        return cls(match["before"], match["size"], match["after"]) if match else cls("", text, "")

    @property
    def members(self) -> int | None:
        match = re.match(COUNT, self.before)
        return int(match["count"]) if match else None

    @property
    def has_envelope(self) -> bool:
        return bool(re.search(_ENVELOPE, re.split(BAR, self.after)[0]))

    @property
    def is_thread(self) -> bool:
        return bool(re.match(r"(?i)M ?[0-9]|.*(?<![a-z])(?:UN[CFR]|NPT|BSP)", self.size))

    @property
    def origins(self) -> list[str]:
        """What stands after each bar: the feature that a distance is taken from."""
        return [cell.strip() for cell in re.split(BAR, self.after)[1:] if cell.strip()]

    def with_size(self, size: str) -> str:
        return self.before + size + self.after
