"""The note on a run that did not keep to its time limit."""

from windopt_pymoo.compiled.jit import COMPILING
from windopt_pymoo.errors import note
from windopt_pymoo.termination.budget import Budget

_TOLERATED_SHARE = 0.05  # of the time limit
_TOLERATED_SECONDS = 0.1
_WORTH_NAMING = 0.05  # seconds


class Timesheet:
    """Records where the time of one run goes, and tells the user if the run passes its limit."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._seconds = {"the run before it was resumed": budget.carried}
        self._elapsed, self._compiled = budget.carried, COMPILING.seconds
        self._has_noted = False

    def book(self, activity: str) -> None:
        """Charge the time since the last call to `activity`. Time spent compiling is charged separately."""
        elapsed, compiled = self._budget.elapsed, COMPILING.seconds
        compiling = compiled - self._compiled
        for name, seconds in (("compiling", compiling), (activity, elapsed - self._elapsed - compiling)):
            self._seconds[name] = self._seconds.get(name, 0.0) + seconds
        self._elapsed, self._compiled = elapsed, compiled

    def note_overrun(self) -> None:
        """Say by how much the limit has been passed, and why. This happens at most once."""
        limit = self._budget.time_limit
        if limit is None or self._has_noted or self._budget.carried >= limit:
            return
        overrun = self._elapsed - limit
        if overrun <= max(_TOLERATED_SHARE * limit, _TOLERATED_SECONDS):
            return
        self._has_noted = True
        longest_first = sorted(self._seconds.items(), key=lambda item: -item[1])
        spent = ", ".join(f"{seconds:.1f} s on {name}" for name, seconds in longest_first if seconds >= _WORTH_NAMING)
        note(
            f"the time limit of {limit:g} s was passed by {overrun:.1f} s. The run spent {spent}. The search always "
            "gets at least a quarter of the limit, and the other steps are not cut short"
        )
