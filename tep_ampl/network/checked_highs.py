"""HiGHS with the status of every call read. The package makes no other `Highs`.

highspy only returns a status, so after a refused change it goes on to solve another model than
the caller has in mind.
"""

from collections.abc import Callable
from typing import Any

import highspy

from tep_ampl.errors import SolverError

_ERROR, _ModelStatus = highspy.HighsStatus.kError, highspy.HighsModelStatus
# A refused start leaves the model as it was, and a missing ray is flagged in the answer.
_OPTIONAL = ("setBasis", "setSolution", "getDualRay")
_VERDICTS = (
    _ModelStatus.kOptimal,
    _ModelStatus.kInfeasible,
    _ModelStatus.kUnboundedOrInfeasible,
    _ModelStatus.kObjectiveBound,
)


class CheckedHighs(highspy.Highs):
    """A silent solver with these options. A call that HiGHS refuses raises `SolverError`."""

    def __init__(self, **options: Any) -> None:
        super().__init__()
        for name, value in {"output_flag": False, **options}.items():
            self.setOptionValue(name, value)

    def _refused(self, call: str, arguments: tuple[Any, ...]) -> None:
        if call in _OPTIONAL:
            return
        if call == "setOptionValue":
            raise SolverError("HiGHS refuses the option {} = {}".format(*arguments))
        if call != "run":
            raise SolverError(
                f"HiGHS refuses the model ({call}): its numbers span too many orders of magnitude"
            )
        # Any other model status tells the caller of the failure, and it may try another method.
        if self.getModelStatus() in _VERDICTS:
            raise SolverError("HiGHS failed in a solve, so its answer can't be taken")


def _checked(call: str) -> Callable[..., Any]:
    unchecked = getattr(highspy.Highs, call)

    def method(self: CheckedHighs, *arguments: Any, **keywords: Any) -> Any:
        answer = unchecked(self, *arguments, **keywords)
        status = answer[0] if isinstance(answer, tuple) and answer else answer
        if isinstance(status, highspy.HighsStatus) and status == _ERROR:
            self._refused(call, arguments)
        return answer

    return method


# The base of `Highs` is the binding of the C++ class, and each method's docstring is its signature.
for _call, _method in vars(highspy.Highs.__mro__[1]).items():
    if callable(_method) and "HighsStatus" in (_method.__doc__ or "") and _call[0] != "_":
        setattr(CheckedHighs, _call, _checked(_call))
