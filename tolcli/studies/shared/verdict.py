"""What every study's result has in common."""

from dataclasses import dataclass, field

from tolcli.engine.limit_checks import LimitCheck
from tolcli.engine.probability import Answer
from tolcli.exit_codes import MET, MISSED, UNTRUSTWORTHY
from tolcli.stackfile.fitted import Fitted
from tolcli.stackfile.stack import Stack
from tolcli.studies.shared import evidence


@dataclass(frozen=True, kw_only=True)
class Outcome:
    stack: Stack = field(repr=False)
    checks: tuple[LimitCheck, ...] = ()
    notes: tuple[str, ...] = ()
    method_caveats: tuple[str, ...] = ()

    @property
    def fitted(self) -> Fitted | None:
        """The evidence behind a file that `fit` wrote."""
        return self.stack.fitted

    @property
    def stack_caveats(self) -> tuple[str, ...]:
        return (*self.stack.caveats, *(evidence.caveats(self.fitted) if self.fitted else ()))

    @property
    def caveats(self) -> tuple[str, ...]:
        """Why the answer is not to be trusted."""
        return tuple(
            dict.fromkeys(
                [*self.stack_caveats, *self.method_caveats, *(c.caveat for c in self.checks if c.caveat)]
            )
        )

    @property
    def doubts(self) -> tuple[str, ...]:
        """The public name of the caveats, in Python as in JSON."""
        return self.caveats

    @property
    def warnings(self) -> tuple[str, ...]:
        of_the_fit = [*self._data_warnings, *evidence.outdated(self.fitted)] if self.fitted else []
        return tuple(dict.fromkeys([*self.stack.warnings, *self.notes, *of_the_fit, *self.caveats]))

    @property
    def fitted_to(self) -> str | None:
        return evidence.summary(self.fitted) if self.fitted else None

    @property
    def data_doubt(self) -> str | None:
        """What the data behind a fitted file leave open of this verdict."""
        return evidence.unsettled(self.fitted, self.stack.assembly) if self.fitted else None

    @property
    def _data_warnings(self) -> tuple[str, ...]:
        return (f"the limit is {self.data_doubt}",) if self.data_doubt else ()

    @property
    def in_verdict(self) -> tuple[str, ...]:
        """The warnings that the first line gives in its own words."""
        return self._data_warnings if self.checks else ()

    @property
    def passed(self) -> bool | None:
        """None where no limit is stated, or the answer has a caveat."""
        if any(check.met is False for check in self.checks):
            return False
        return True if self.checks and not self.caveats else None

    @property
    def exit_code(self) -> int:
        if self.passed is False:
            return MISSED
        return UNTRUSTWORTHY if self.caveats else MET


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
