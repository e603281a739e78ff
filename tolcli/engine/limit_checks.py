"""Stated limits held against results."""

from dataclasses import dataclass

from tolcli.engine.probability import ON_SURROGATE, Answer, Failure


def all_met(verdicts: list[bool | None]) -> bool | None:
    """False if one is missed; else None if one is undecided."""
    if False in verdicts:
        return False
    return None if None in verdicts else True


@dataclass(frozen=True)
class LimitCheck:
    """One stated limit. With no `max_ppm` it is the demand that a requirement hold at worst case."""

    requirement: str | None  # None for the whole assembly
    met: bool | None
    max_ppm: float | None = None
    probability: Answer | None = None

    @classmethod
    def of(cls, requirement: str | None, probability: Answer, max_ppm: float) -> "LimitCheck":
        return cls(requirement, probability.meets(max_ppm), max_ppm, probability)

    @property
    def caveat(self) -> str | None:
        if self.met is not None or isinstance(self.probability, Failure):
            return None
        subject = self.requirement or "the assembly"
        if self.max_ppm is None:
            return f"the worst case of {subject} could not be proven to stay within its limits"
        if self.probability and self.probability.is_guess:
            return self.probability.caveat
        is_outside = self.probability and self.probability.method.endswith(ON_SURROGATE)
        mend = "run 'tol sample' again" if is_outside else "raise --samples"
        return (
            f"{subject} may or may not meet its limit of {self.max_ppm:g} ppm, since the interval of the "
            f"estimate straddles that limit; {mend}, or add margin"
        )
