"""Whether importance weights are even enough for their interval to be believed."""

import numpy as np

from tolcli.arrays import Floats

# Effective failures: with fewer, the rare heavy weights have not been met, and the interval is low.
_ENOUGH, _TOO_FEW = 400, 100
_HEAVIEST, _TOO_HEAVY = 0.02, 0.07  # one sample's share of the estimate


class Evenness:
    def __init__(self) -> None:
        self.heaviest, self._sum, self._squares = 0.0, 0.0, 0.0

    def add(self, weights: Floats) -> None:
        heaviest = max(self.heaviest, float(weights.max(initial=0.0)))
        if heaviest > 0:
            # Against the heaviest, since squares of rare events underflow.
            self._squares *= (self.heaviest / heaviest) ** 2
            self._squares += float(np.square(weights / heaviest).sum())
            self._sum += float(weights.sum())
            self.heaviest = heaviest

    @property
    def effective(self) -> float:
        return (self._sum / self.heaviest) ** 2 / self._squares if self.heaviest else 0.0

    @property
    def is_enough(self) -> bool:
        return self.effective >= _ENOUGH and self.heaviest <= _HEAVIEST * self._sum

    @property
    def caveat(self) -> str | None:
        if self.effective >= _TOO_FEW and self.heaviest <= _TOO_HEAVY * self._sum:
            return None
        return (
            f"the sampling was so uneven that the estimate rests on only about {self.effective:.0f} failing "
            "assemblies, and the true ppm may lie above its interval; raise --samples"
        )
