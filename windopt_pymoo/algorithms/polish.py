"""Moves all turbines of a layout together toward a local optimum of the exact model, within every constraint.

The method is sequential quadratic programming, by SciPy's SLSQP, on central differences.
"""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.algorithms.clearances import Clearances
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.farm.layout import LayoutBatch
from windopt_pymoo.metrics.rules import FIRST_CONSTRAINT
from windopt_pymoo.space.prepared import PreparedProblem
from windopt_pymoo.termination.pace import Pace

_REACH = 1.0  # rotor diameters by which a turbine may move along each axis
_DIFFERENCE = 0.02  # rotor diameters; a shorter step would show the rounding errors of the wake solver
_MARGIN = 1e-7  # by which each declared constraint is to hold, relative to its limit
_ROUNDING = 1e-9  # a slack that is no more negative than this is within the tolerance of every limit
_RESTORATIONS = 4  # Newton steps that bring a point back within the constraints
_LEAST_GAIN = 1e-8  # relative; a descent that gains more is followed by another
_PATIENCE = 4  # iterations in a row without a better feasible layout
_SLICE_SECONDS, _MOST_AT_ONCE = 0.05, 128  # limits on the layouts that are evaluated together


class _Finished(Exception):
    """Ends SLSQP from within one of its calls."""


class _Known(NamedTuple):
    """The latest shifts, as bytes, and what was computed for them. SLSQP asks for the same point several times."""

    key: bytes = b""
    numbers: Floats = np.empty(0)


class Polish:
    """The continuous optimisation of one feasible layout, whose types and hub heights stay as they are.

    Its variables are the shifts [turbine x (east, north)] from that layout, in rotor diameters.

    Attributes
    ----------
    best : LayoutBatch
        The movable turbines of the best feasible layout so far.
    objective : float
        Its value of pymoo's F. It is infinite until `run` has evaluated a feasible layout.
    evaluations : int
        The number of layouts that have been evaluated.
    """

    def __init__(self, problem: PreparedProblem, start: LayoutBatch) -> None:
        self._problem = problem
        self._diameter = min(turbine.diameter for turbine in problem.space.model.turbines)
        self._origin = np.zeros(2 * int(start.count[0]))
        self._pace = Pace(1 / _SLICE_SECONDS)  # layouts per second
        self._curvature = 0.0  # of the objective, the median along the variables
        self._rows = np.empty(0, np.int64)  # the declared constraints within reach, as indices into `_values`
        self.best, self.objective, self.evaluations = start, math.inf, 0

    def run(self, iterations: float, should_stop: Callable[[], bool] = bool) -> None:
        """Iterate until nothing improves, the `iterations` are spent, or `should_stop` returns True."""
        self._iterations_left, self._should_stop = iterations, should_stop
        has_gained = True
        while has_gained and self._iterations_left >= 1 and not should_stop():
            before = math.nan
            with suppress(_Finished):
                self._begin_at_best()
                before = self.objective
                self._descend()
            has_gained = before - self.objective > _LEAST_GAIN * abs(before)

    def _begin_at_best(self) -> None:
        """Measure the shifts from the best layout, so that each turbine has its whole reach again."""
        self._start, self._idle = self.best, 0
        self._clearances = Clearances(self._problem, self._start, _REACH * self._diameter)
        self._latest_values = self._latest_slopes = _Known()
        self._values(self._origin)

    def _descend(self) -> None:
        from scipy.optimize import minimize

        slopes, values = self._derivatives(self._origin), self._values(self._origin)
        scale = max(self._curvature, np.abs(slopes[0]).max() / _REACH)  # SLSQP starts with a curvature of 1
        if not 0 < scale < math.inf:
            return
        within_reach = np.abs(slopes[1:]).sum(axis=1) * _REACH > np.maximum(-values[1:], 0)
        self._rows = 1 + np.flatnonzero(within_reach)
        minimize(
            lambda shifts: (self._values(shifts)[0] - values[0]) / scale,
            self._origin,
            jac=lambda shifts: self._derivatives(shifts)[0] / scale,
            method="SLSQP",
            bounds=[(-_REACH, _REACH)] * len(self._origin),
            constraints={"type": "ineq", "fun": self._slacks, "jac": self._slopes_of_slacks},
            callback=self._after_iteration,
            options={"maxiter": 1000, "ftol": 1e-10},
        )

    def _after_iteration(self, shifts: Floats) -> None:
        """Look for a feasible layout near an iterate, which may miss a curved limit. End a search that is stuck."""
        for _ in range(_RESTORATIONS):
            slacks = self._slacks(shifts)
            if slacks.min(initial=0) > -_ROUNDING:
                break
            is_active = slacks < -slacks.min()
            slopes = np.vstack([-self._latest_slopes.numbers[self._rows], self._clearance_slopes(shifts)])
            shifts = shifts + np.linalg.lstsq(slopes[is_active], np.maximum(-slacks[is_active], 0), rcond=1e-6)[0]
        self._values(shifts)
        self._idle += 1
        if self._idle > _PATIENCE:
            raise _Finished

    def _slacks(self, shifts: Floats) -> Floats:
        """Return a value for each limit within reach, which is at least 0 where it holds."""
        clearances = self._clearances.values(self._points(shifts)) / self._diameter
        return np.append(-self._values(shifts)[self._rows] - _MARGIN, clearances)

    def _slopes_of_slacks(self, shifts: Floats) -> Floats:
        return np.vstack([-self._derivatives(shifts)[self._rows], self._clearance_slopes(shifts)])

    def _clearance_slopes(self, shifts: Floats) -> Floats:
        return self._clearances.slopes(self._points(shifts))

    def _values(self, shifts: Floats) -> Floats:
        """Return the objective, and then the g of each declared constraint. Keep the layout if it is the best."""
        if shifts.tobytes() != self._latest_values.key:
            values, is_feasible = self._evaluate(shifts[None])
            self._latest_values = _Known(shifts.tobytes(), values[0])
            if is_feasible[0] and values[0, 0] < self.objective:
                self.best, self.objective, self._idle = self._farms(shifts[None]), float(values[0, 0]), 0
        return self._latest_values.numbers

    def _derivatives(self, shifts: Floats) -> Floats:
        """Return the derivatives [value, variable] of `_values`."""
        if shifts.tobytes() == self._latest_slopes.key:
            return self._latest_slopes.numbers
        if self._iterations_left < 1:
            raise _Finished
        self._iterations_left -= 1
        steps = _DIFFERENCE * np.eye(len(shifts))
        probes, parts = np.vstack([shifts + steps, shifts - steps]), []
        while len(probes):
            size = int(np.clip(self._pace.rate * _SLICE_SECONDS, 1, _MOST_AT_ONCE))
            parts.append(self._evaluate(probes[:size])[0])
            probes = probes[size:]
        ahead, behind = np.split(np.vstack(parts), 2)
        bends = ahead[:, 0] + behind[:, 0] - 2 * self._values(shifts)[0]
        self._curvature = float(np.median(np.abs(bends))) / _DIFFERENCE**2
        slopes = (ahead - behind).T / (2 * _DIFFERENCE)
        # A probe may leave the maps or the reach of the roads. Its turbine then gets no push along that axis.
        self._latest_slopes = _Known(shifts.tobytes(), np.where(np.abs(slopes) < 1e20, slopes, 0.0))
        return self._latest_slopes.numbers

    def _evaluate(self, shifts: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        if self._should_stop():
            raise _Finished
        began = time.monotonic()
        F, G = self._problem.evaluate_placed(self._farms(shifts))
        self._pace.record(len(shifts), time.monotonic() - began, is_typical=len(shifts) > 1)
        self.evaluations += len(shifts)
        return np.hstack([F, G[:, FIRST_CONSTRAINT:]]), G.max(axis=1) <= 0

    def _points(self, shifts: Floats) -> Floats:
        """Return the positions [..., turbine, (x, y)] in m."""
        return self._start.points(0) + self._diameter * shifts.reshape(*shifts.shape[:-1], -1, 2)

    def _farms(self, shifts: Floats) -> LayoutBatch:
        x, y = np.ascontiguousarray(np.moveaxis(self._points(shifts), -1, 0))
        rows = np.zeros(len(shifts), np.int64)
        return LayoutBatch(x, y, self._start.type[rows], self._start.hub_height[rows], self._start.count[rows])
