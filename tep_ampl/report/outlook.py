"""Whether a solve with no time limit is likely to end by itself, judged from its progress."""

from math import inf

from tep_ampl.runtime.run import Progress, RunOptions

_PATIENCE_SECONDS = 180.0  # a gap often stands still just before a short proof ends
_REACH_SECONDS = 3600.0


class Outlook:
    def __init__(self, options: RunOptions) -> None:
        self._options = options
        self._steps: list[Progress] = []

    def hear(self, step: Progress) -> None:
        self._steps.append(step)

    def advice(self, seconds: float) -> str | None:
        """What to tell a user who has waited so long, if a proof looks out of reach.

        It does if the gap, closing as fast as in the latter half of the run, would need more than
        an hour to reach its target. Until there is a plan, Ctrl-C has nothing to keep.
        """
        if self._options.time_limit < inf or seconds < _PATIENCE_SECONDS:
            return None
        gap, earlier = self._gap_at(seconds), self._gap_at(seconds / 2)
        if gap is None:
            return None
        pace = max(0.0, (1.0 if earlier is None else earlier) - gap) / (seconds / 2)
        if gap - self._options.gap <= pace * _REACH_SECONDS:
            return None
        return (
            f"A proof looks out of reach: the gap is {gap:.2%}, and at its present pace the solve "
            "needs more than another hour. Ctrl-C stops it and keeps the best plan. "
            "--time-limit or --gap makes a solve stop by itself."
        )

    def _gap_at(self, seconds: float) -> float | None:
        """The gap at that time, or None with no plan. A missing bound counts as 0."""
        step = next((s for s in reversed(self._steps) if s.seconds <= seconds), None)
        if step is None or step.cost is None:
            return None
        return 1 - max(0.0, step.bound or 0.0) / step.cost if step.cost else 0.0
