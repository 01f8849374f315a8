"""The exact solver: prepares a model's inputs for the kernel, and runs it on all cores."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba.core.errors import NumbaError
from numpy.typing import NDArray

from windopt_pymoo.compiled.lanemath import SUPPORTED
from windopt_pymoo.compiled.threads import in_parallel
from windopt_pymoo.errors import InputError, note
from windopt_pymoo.farm.checks import Floats
from windopt_pymoo.farm.layout import Farms
from windopt_pymoo.farm.turbine import Turbine
from windopt_pymoo.farm.wind import FlowCases, Wind
from windopt_pymoo.wakes.base import WakeModel
from windopt_pymoo.wakes.curves import tabulate
from windopt_pymoo.wakes.flows import Flows, arrange
from windopt_pymoo.wakes.pairs import Job, Kinds, Scratch
from windopt_pymoo.wakes.reach import wake_cone
from windopt_pymoo.wakes.superposition import SUPERPOSITIONS
from windopt_pymoo.wakes.sweep import sweep_kernel

_USUAL_TURBULENCE = 0.1
_NARROW, _WIDE = 4, 24  # lanes: for about one speed per direction, and for a whole distribution
_POINT = -1  # the type of a point of the flow
_POINTS_PER_FARM = 64
_WORTH_A_THREAD = 4000  # turbines x directions: about 0.3 ms


class Yields(NamedTuple):
    """Energy in MWh per year. Empty slots hold 0."""

    net: Floats  # [farm, slot]
    gross: Floats  # [farm, slot], without wakes
    by_direction: Floats  # [farm, direction], net


class Solver:
    """Wakes and energy for one wind, wake model and list of turbine types."""

    def __init__(self, wind: Wind, turbines: Sequence[Turbine], wake: WakeModel, roughness: float | None) -> None:
        self.wind, self.turbines, self.wake, self.roughness = wind, turbines, wake, roughness
        if wind.turbulence_intensity is None and wake.uses_turbulence:
            note(f"the wind has no turbulence_intensity, which this wake model uses: using {_USUAL_TURBULENCE}")
        self.turbulence = float(_USUAL_TURBULENCE if wind.turbulence_intensity is None else wind.turbulence_intensity)
        wake.check(self.turbulence, roughness)
        self.curves = [t.curve.at_density_ratio((wind.air_density or t.air_density) / t.air_density) for t in turbines]
        self.tables = tabulate(self.curves)
        self.flows = arrange(wind.cases())
        self._known: dict[bytes, tuple[Kinds, Floats]] = {}
        for index, turbine in enumerate(turbines):  # so that a height that cannot work is refused now
            self.kinds(np.unique([index + 1j * height for height in (turbine.hub_height, *turbine.hub_heights)]))

    def energy(self, farms: Farms) -> Yields:
        """The energy of every turbine of every farm."""
        keys, kind = _classify(farms)
        kinds, gross = self.kinds_and_gross(keys)
        job = self._run(farms.x, farms.y, kind, farms.count, kinds, self.flows)
        return Yields(job.by_turbine.sum(axis=1), gross[kind] * farms.used, job.by_direction)

    def speeds(self, farm: Farms, direction: float, speed: float, points: Floats) -> tuple[Floats, Floats]:
        """The wind speed at the hubs of one farm, and at `points` [point, (x, y, height)], in one flow case."""
        size, rows = int(farm.count[0]), max(-(-len(points) // _POINTS_PER_FARM), 1)
        padded = np.resize(points, (rows, _POINTS_PER_FARM if len(points) else 0, 3))
        x, y, height, types = (
            np.hstack([np.repeat(turbines, rows, axis=0), added])
            for turbines, added in zip(
                (farm.x, farm.y, farm.hub_height, farm.type),
                (*np.moveaxis(padded, 2, 0), np.full(padded.shape[:2], _POINT)),
                strict=True,
            )
        )
        mixed = Farms(x, y, types, height, np.full(rows, x.shape[1]))
        keys, kind = _classify(mixed)
        flows = arrange(FlowCases(np.array([direction % 360]), np.array([speed]), np.ones(1)))
        found = self._run(x, y, kind, mixed.count, self.kinds(keys), flows, with_speeds=True).speeds
        return found[0, :size], found[:, size:].ravel()[: len(points)]

    def kinds(self, keys: NDArray[np.complex128]) -> Kinds:
        """The kernel's table for `keys`, each a type + 1j x a hub height."""
        types, height = keys.real.astype(np.int64), keys.imag.copy()
        kinds = Kinds(
            type=types,
            diameter=np.full(len(keys), 1e-4),
            height=height,
            speed_up=self.wind.speed_up(height),
            cone=np.zeros((len(keys), 2)),
            parameters=np.zeros((len(keys), len(self.wake.parameter_names())), dtype=np.float32),
        )
        widest = max(turbine.diameter for turbine in self.turbines)
        for row in np.flatnonzero(types != _POINT):
            diameter, curve = self.turbines[types[row]].diameter, self.curves[types[row]]
            parameters = self.wake.parameters(float(height[row]), self.roughness)
            cts = (min(float(curve.ct.min()), 1.0), min(float(curve.ct.max()), 1.0))
            start, growth = wake_cone(self.wake.deficit, parameters, cts, widest / 2 / diameter, self.turbulence)
            kinds.diameter[row], kinds.parameters[row] = diameter, parameters
            kinds.cone[row] = start * diameter + 0.5, growth  # half a metre for float32 positions
        return kinds

    def kinds_and_gross(self, keys: NDArray[np.complex128]) -> tuple[Kinds, Floats]:
        """`kinds`, and the energy of each kind when it stands alone."""
        if (found := self._known.get(keys.tobytes())) is None:
            kinds, origin = self.kinds(keys), np.zeros((len(keys), 1))
            alone = self._run(origin, origin, np.arange(len(keys))[:, None], np.ones(len(keys)), kinds, self.flows)
            if len(self._known) >= 256:
                self._known.clear()
            found = self._known[keys.tobytes()] = kinds, alone.by_turbine.sum(axis=1)[:, 0]
        return found

    def _run(
        self, x: Floats, y: Floats, kind: NDArray, size: NDArray, kinds: Kinds, flows: Flows, with_speeds: bool = False
    ) -> Job:
        (farms, slots), chunks, directions = x.shape, len(flows.chunks) - 1, len(flows.direction)
        job = Job(
            x=np.ascontiguousarray(x, dtype=np.float64),
            y=np.ascontiguousarray(y, dtype=np.float64),
            kind=np.ascontiguousarray(kind, dtype=np.int64),
            size=np.ascontiguousarray(size, dtype=np.int64),
            by_turbine=np.zeros((farms, chunks, slots)),
            by_direction=np.zeros((farms, directions)),
            speeds=np.zeros((farms * with_speeds, slots)),
        )
        width = _NARROW if len(flows.speed) <= _NARROW * directions else _WIDE
        sweep = sweep_kernel(self.wake.deficit, self.wake.thrust_factor, kinds.parameters.shape[1], width)
        physics = (*SUPERPOSITIONS[self.wake.superposition], self.turbulence)

        def work(first: int, stop: int) -> None:
            sweep((first, stop), job, kinds, self.tables, flows, physics, Scratch.allocate(slots, width, kinds))

        try:
            in_parallel(work, farms * chunks, smallest=1 + _WORTH_A_THREAD * chunks // (slots * directions))
        except NumbaError as error:
            raise InputError(
                f"{self.wake.deficit.__qualname__} does not compile. It may use arithmetic, comparisons, "
                f"overlap, and NumPy's {SUPPORTED}, but no if."
            ) from error
        return job


def _classify(farms: Farms) -> tuple[NDArray[np.complex128], NDArray[np.int64]]:
    """The distinct pairs of type and hub height in `farms`, and the pair of each slot."""
    used = farms.used
    present = (farms.type + 1j * farms.hub_height)[used]
    kind = np.zeros(used.shape, dtype=np.int64)
    if not len(present):
        return np.array([1j * farms.hub_height[0, 0]]), kind
    if (present == present[0]).all():
        return present[:1], kind
    keys, kind[used] = np.unique(present, return_inverse=True)
    return keys, kind
