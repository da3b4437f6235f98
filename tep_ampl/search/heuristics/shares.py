"""Share time among methods by what each has gained for it."""

from collections.abc import Mapping, Sequence
from math import inf


class Shares:
    """The next task goes to the best rate: (Σ t·gain + now·prior) / Σ t·seconds, over its tasks.

    t is the time that all the methods had used when the task ended, so recent tasks count most.
    A prior is a gain that a method is granted, so that one that was unlucky is tried again. While
    nothing gains, time goes in proportion to the priors.
    """

    def __init__(self, priors: Mapping[str, float]) -> None:
        self._priors = priors
        self.seconds = dict.fromkeys(priors, 0.0)  # tasks under way count at their usual length
        self._booked = dict.fromkeys(priors, 0.0)
        self._gains = dict.fromkeys(priors, 0.0)
        self._efforts = dict.fromkeys(priors, 0.0)
        self._usual = dict.fromkeys(priors, 1e-3)

    def draw(self, among: Sequence[str]) -> tuple[str, float]:
        """A method, and the seconds booked to it until its task is recorded."""
        now = sum(self.seconds.values())

        def rate(m: str) -> float:
            effort = self._efforts[m] + now * self._booked[m]
            return (self._gains[m] + now * self._priors[m]) / effort if effort > 0 else inf

        method = max(among, key=rate)
        self.seconds[method] += self._usual[method]
        self._booked[method] += self._usual[method]
        return method, self._usual[method]

    def record(self, method: str, booked: float, seconds: float, gain: float) -> None:
        self.seconds[method] += seconds - booked
        self._booked[method] -= booked
        self._usual[method], now = seconds, sum(self.seconds.values())
        self._gains[method] += now * gain
        self._efforts[method] += now * seconds
