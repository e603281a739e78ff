"""Stated limits held against results, and what every study's result has in common."""

from dataclasses import dataclass, field

from tolcli.engine.probability import ON_STAND_IN, Answer, Failure
from tolcli.exit_codes import MET, MISSED, UNTRUSTWORTHY
from tolcli.stackfile.stack import Stack


def all_met(verdicts: list[bool | None]) -> bool | None:
    """One miss decides; otherwise one that is open leaves the whole open."""
    return False if False in verdicts else None if None in verdicts else True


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
    def doubt(self) -> str | None:
        if self.met is not None or isinstance(self.probability, Failure):
            return None
        subject = self.requirement or "the assembly"
        if self.max_ppm is None:
            return f"the worst case of {subject} could not be proven to stay within its limits"
        if self.probability and self.probability.is_guess:
            return self.probability.doubt
        is_outside = self.probability and self.probability.method.endswith(ON_STAND_IN)
        mend = "run 'tol sample' again" if is_outside else "raise --samples"
        return (
            f"the interval for {subject} straddles its limit of {self.max_ppm:g} ppm; {mend}, or add margin"
        )


@dataclass(frozen=True, kw_only=True)
class Outcome:
    stack: Stack = field(repr=False)
    checks: tuple[LimitCheck, ...] = ()
    notes: tuple[str, ...] = ()
    method_doubts: tuple[str, ...] = ()

    @property
    def _stack_doubts(self) -> tuple[str, ...]:
        return self.stack.doubts

    @property
    def doubts(self) -> tuple[str, ...]:
        """Why the answer is not to be trusted."""
        return tuple(
            dict.fromkeys(
                [*self._stack_doubts, *self.method_doubts, *(c.doubt for c in self.checks if c.doubt)]
            )
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.stack.warnings, *self.notes, *self.doubts]))

    @property
    def passed(self) -> bool | None:
        """None where no limit is stated, or the answer is in doubt."""
        if any(check.met is False for check in self.checks):
            return False
        return True if self.checks and not self.doubts else None

    @property
    def exit_code(self) -> int:
        return MISSED if self.passed is False else UNTRUSTWORTHY if self.doubts else MET


@dataclass(frozen=True, kw_only=True)
class WithProbability:
    """Offers a probability under the three names that JSON has for it."""

    probability: Answer

    @property
    def ppm(self) -> float | None:
        return self.probability.ppm

    @property
    def ci(self) -> tuple[float, float] | None:
        return self.probability.ci

    @property
    def method(self) -> str:
        return self.probability.method
