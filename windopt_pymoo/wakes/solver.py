"""The exact solver: prepares a model's inputs for the kernel, and runs it on all cores."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numba.core.errors import NumbaError
from numpy.typing import NDArray

from windopt_pymoo.compiled.lanemath import SUPPORTED
from windopt_pymoo.compiled.threads import in_parallel
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError, note
from windopt_pymoo.farm.flow_cases import FlowCases
from windopt_pymoo.farm.layout import LayoutBatch
from windopt_pymoo.farm.neighbour import Neighbourhood
from windopt_pymoo.farm.wind import Wind
from windopt_pymoo.farm.wind_map import WindMap, local_wind, nearest_sector
from windopt_pymoo.wakes.added_turbulence import ADDED_TURBULENCE, NO_ADDED_TURBULENCE, AddedTurbulence
from windopt_pymoo.wakes.base import WakeModel
from windopt_pymoo.wakes.curves import tabulate
from windopt_pymoo.wakes.flows import HOURS_PER_YEAR, SortedFlowCases, arrange
from windopt_pymoo.wakes.formula import WakeFormula
from windopt_pymoo.wakes.pairs import SolverIO, Variants, Workspace
from windopt_pymoo.wakes.pinning import changes_since_pinning, pinned
from windopt_pymoo.wakes.reach import cone_of
from windopt_pymoo.wakes.superposition import SUPERPOSITIONS
from windopt_pymoo.wakes.sweep import Physics, sweep_kernel

USUAL_TURBULENCE = 0.1
_NARROW, _WIDE, _WIDEST = 4, 16, 24  # the choices of SIMD lanes, each of which holds one wind speed
_LEVEL_RATIO = 1.2  # between the turbulence intensities for which a wake's cone is found
_MOST_ITERATIONS = 12  # of the blockage
_MOST_UNSETTLED = 0.01  # the fraction of the time for which the blockage may fail to converge without a note
_POINT = -1  # the type of a point of the flow
_POINTS_PER_FARM = 64
_WORTH_A_THREAD = 4000  # the least work for a thread, as turbines x directions; it takes about 0.3 ms


class AEPResult(NamedTuple):
    """The annual energy production of a batch of farms, in MWh per year. Empty slots hold 0."""

    net: Floats  # [farm, slot]
    gross: Floats  # [farm, slot], without wakes
    by_direction: Floats  # [farm, direction], net
    rms_kw: Floats  # [farm, slot]: the root-mean-square power; it has no slots unless the solver is `with_rms`
    neighbours: Floats  # [farm, turbine of the neighbours], net
    by_case: Floats = np.empty((0, 0))  # [farm, case], in kW, if it was asked for
    by_climate: Floats = np.empty((0, 0))  # [climate, farm], net, from a `ScenarioSolver` that varies
    squares_by_climate: Floats = np.empty((0, 0))  # [climate, farm]: the mean square of the farm's power, with `rms_kw`


class Solver:
    """Computes wakes and energy for one wind, one wake model, one list of turbine types and fixed neighbours.

    `wind` gives the atmosphere and any wind map, and `cases` the flow cases. `neighbours` has the other farms and all
    turbine types. The attribute `wake` is the pinned wake model, whose formula the kernels and surrogates must use.
    """

    def __init__(
        self,
        wind: Wind,
        cases: FlowCases,
        neighbours: Neighbourhood,
        wake: WakeModel,
        roughness: float | None,
        with_rms: bool = False,
    ) -> None:
        self.neighbours, self.with_rms, turbines = neighbours, with_rms, neighbours.turbines
        self.wind, self.turbines, self.roughness = wind, turbines, roughness
        self.turbulence = float(USUAL_TURBULENCE if wind.mean_turbulence is None else wind.mean_turbulence)
        self.cases, self.flows = cases, arrange(cases)
        self._ambient = self._ambient_in(self.flows)
        wake.check(float(self._ambient.min()), roughness)
        first_height = float(turbines[0].hub_height)
        self._parameters = {first_height: wake.parameters(first_height, roughness)}  # by hub height
        self.wake = pinned(wake, self._parameters[first_height], self.turbulence)
        self._is_watching = self.wake._is_pinned  # whether a change of what the formula reads still needs a note
        self.has_blockage = wake.blockage == "self_similar"
        self._is_steady = bool(np.ptp(self._ambient) == 0 or not self.wake.uses_turbulence)  # the wakes, that is
        if wind.turbulence_intensity is None and (
            self.wake.uses_turbulence or wake.added_turbulence in ADDED_TURBULENCE
        ):
            note(f"the wind has no turbulence_intensity, which this wake model uses: using {USUAL_TURBULENCE}")
        self.curves = [t.curve.at_density_ratio((wind.air_density or t.air_density) / t.air_density) for t in turbines]
        self.tables = tabulate(self.curves)
        self._levels = self._turbulence_levels()
        self._has_noted_unsettled = False
        self._known: dict[bytes, tuple[Variants, Floats]] = {}
        for index, turbine in enumerate(turbines):  # so that a height that cannot work is refused now
            self.variants(np.unique([index + 1j * height for height in (turbine.hub_height, *turbine.hub_heights)]))

    def __getstate__(self) -> dict[str, object]:
        """Leave out the formula, whose functions only the pinned wake model knows how to serialise."""
        return {name: value for name, value in vars(self).items() if name != "formula"}

    @cached_property
    def formula(self) -> WakeFormula:
        """The wake's formula. It has no `thrust_factor` if the turbulence varies, as that shortcut knows one value."""
        formula = WakeFormula.of(self.wake)
        if self.added_turbulence is NO_ADDED_TURBULENCE and self._is_steady:
            return formula
        return formula._replace(thrust_factor=None)

    @property
    def added_turbulence(self) -> AddedTurbulence:
        """The model of added turbulence. It is looked up, because a pickled copy would not be the same object."""
        return ADDED_TURBULENCE.get(self.wake.added_turbulence or "none", NO_ADDED_TURBULENCE)

    def energy(
        self, farms: LayoutBatch, alone: bool = False, blockage: bool = True, by_case: bool = False
    ) -> AEPResult:
        """Return the energy of every turbine of every farm.

        With `alone`, the neighbours are left out. Without `blockage`, that is left out.
        """
        everyone = farms if alone else farms.behind(self.neighbours.farm)
        (keys, variant) = _classify(everyone)
        n_neighbours = everyone.x.shape[1] - farms.x.shape[1]
        variants, gross = self.variants_and_gross(keys)
        job = self._run(
            everyone, variant, variants, self.flows, n_neighbours=n_neighbours, by_case=by_case, blockage=blockage
        )
        net, rms = _over_chunks(job.by_turbine), np.empty((len(variant), 0))
        if self.with_rms:
            rms = np.sqrt(_over_chunks(job.squares)[:, n_neighbours:] * (1000 / HOURS_PER_YEAR))
        free = self.gross(farms) if isinstance(self.wind, WindMap) else gross[variant[:, n_neighbours:]] * farms.used
        return AEPResult(net[:, n_neighbours:], free, job.by_direction, rms, net[:, :n_neighbours], job.by_case)

    def gross(self, farms: LayoutBatch) -> Floats:
        """Return the energy of each turbine without wakes, in MWh per year, as [farm, slot]."""
        keys, variant = _classify(farms)
        variants, gross = self.variants_and_gross(keys)
        if not isinstance(self.wind, WindMap):
            return gross[variant] * farms.used
        job = self._run(LayoutBatch.singles(*farms[:4]), variant.reshape(-1, 1), variants, self._by_sector)
        return _over_chunks(job.by_turbine).reshape(variant.shape) * farms.used

    def power(self, farms: LayoutBatch, flows: SortedFlowCases) -> Floats:
        """Return each farm's power in kW after wakes in the given `flows`, as [farm, case]."""
        everyone = farms.behind(self.neighbours.farm)
        keys, variant = _classify(everyone)
        return self._run(
            everyone, variant, self.variants(keys), flows, n_neighbours=int(self.neighbours.farm.count[0]), by_case=True
        ).by_case

    def free_power(self, farms: LayoutBatch) -> Floats:
        """Return each farm's power in kW without wakes, as [farm, case]."""
        keys, variant = _classify(farms)
        variants = self.variants_and_gross(keys)[0]
        if not isinstance(self.wind, WindMap):
            each = [
                self.curves[t].power_at(self.flows.speed * up)
                for t, up in zip(variants.type, variants.speed_up, strict=True)
            ]
            return ((variant[..., None] == np.arange(len(keys))) & farms.used[..., None]).sum(axis=1) @ np.array(each)
        apart = (
            (LayoutBatch.singles(*farms.one(row)[:4]), variant[row, :count, None])
            for row, count in enumerate(farms.count)
        )
        return np.array([self._run(*each, variants, self.flows, by_case=True).by_case.sum(axis=0) for each in apart])

    @cached_property
    def _by_sector(self) -> SortedFlowCases:
        """A wind map's flow cases, moved to the centres of their sectors. That is enough for the gross energy."""
        assert isinstance(self.wind, WindMap)
        return arrange(
            self.cases._replace(direction=self.wind.direction[nearest_sector(self.wind, self.cases.direction)])
        )

    def speeds(self, farm: LayoutBatch, direction: float, speed: float, points: Floats) -> tuple[Floats, Floats]:
        """Return the speeds in m/s at one farm's hubs, and at `points` [point, (x, y, height)], in one flow case."""
        farm, n_neighbours = farm.behind(self.neighbours.farm), int(self.neighbours.farm.count[0])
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
        mixed = LayoutBatch(x, y, types, height, np.full(rows, x.shape[1]))
        keys, variant = _classify(mixed)
        flows = arrange(FlowCases(np.array([direction % 360]), np.array([speed]), np.ones(1)))
        found = self._run(mixed, variant, self.variants(keys), flows, with_speeds=True).speeds[:, 0]
        return found[0, n_neighbours:size], found[:, size:].ravel()[: len(points)]

    def variants(self, keys: NDArray[np.complex128]) -> Variants:
        """Return the kernel's table of turbine variants. Each key is a type index + 1j x a hub height in m."""
        types, height = keys.real.astype(np.int64), keys.imag.copy()
        variants = Variants(
            type=types,
            diameter=np.full(len(keys), 1e-4),
            height=height,
            speed_up=self.wind.speed_up(height),
            cone=np.zeros((len(keys), len(self._levels), 2)),
            levels=self._levels.astype(np.float32),
            parameters=np.zeros((len(keys), len(self.wake.parameter_names())), dtype=np.float32),
        )
        widest = max(turbine.diameter for turbine in self.turbines)
        for row in np.flatnonzero(types != _POINT):
            diameter, curve = self.turbines[types[row]].diameter, self.curves[types[row]]
            parameters = self._parameters_at(float(height[row]))
            cts = (min(float(curve.ct.min()), 1.0), min(float(curve.ct.max()), 1.0))
            rotor = widest / 2 / diameter
            cones = np.maximum.accumulate([cone_of(self.formula, parameters, cts, rotor, ti) for ti in self._levels])
            if (
                self.added_turbulence is not NO_ADDED_TURBULENCE
            ):  # it acts on the whole rotor, whatever the deficit does
                cones = np.maximum(cones + np.array([rotor, 0]), self.added_turbulence.cone)
            variants.diameter[row], variants.parameters[row] = diameter, parameters
            variants.cone[row] = cones * [diameter, 1] + [0.5, 0]  # half a metre for float32 positions
        return variants

    def turbulence_at_hubs(self, farm: LayoutBatch, direction: Floats, speed: Floats, alone: bool = False) -> Floats:
        """Return the turbulence intensity [case, turbine] of one farm in some flow cases, the wakes' included."""
        everyone = farm if alone else farm.behind(self.neighbours.farm)
        keys, variant = _classify(everyone)
        flows = arrange(FlowCases(direction % 360, speed, np.full(len(speed), 1 / len(speed))))
        found = self._run(everyone, variant, self.variants(keys), flows, with_speeds=True).turbulence[0]
        case = np.searchsorted(flows.case_directions + 1j * flows.speed, direction % 360 + 1j * speed)
        return found[case, -farm.count[0] :]

    def _ambient_in(self, flows: SortedFlowCases) -> Floats:
        """Return the ambient turbulence intensity in each case."""
        given = self.wind.turbulence_at(flows.case_directions, flows.speed)
        return np.full(len(flows.speed), USUAL_TURBULENCE) if given is None else np.array(given, np.float64)

    def _turbulence_levels(self) -> Floats:
        """Return rising turbulence intensities that cover all that a wake's formula may get."""
        everywhere = self.wind.turbulence_at(np.arange(360.0)[:, None], np.arange(0, 40, 0.5))
        found = np.append(self._ambient, [] if everywhere is None else everywhere)
        lowest, highest = found.min(), 1.0 if self.added_turbulence is not NO_ADDED_TURBULENCE else found.max()
        if lowest >= highest or not self.wake.uses_turbulence:
            return np.array([self.turbulence])
        start = max(lowest, 0.01)
        steps = np.arange(max(math.ceil(math.log(highest / start, _LEVEL_RATIO)), 0) + 1)
        return np.unique([lowest, *(start * _LEVEL_RATIO**steps)])

    def _width_for(self, flows: SortedFlowCases) -> int:
        """Return the number of lanes that solves the speeds of a direction soonest."""
        if len(flows.speed) <= _NARROW * len(flows.direction):
            return _NARROW
        slowest, fastest = self.tables.active[:, 0].min(), self.tables.rated[:, 1].max()
        if self._may_skip_rated:  # waked turbines reach their rated power about this much later
            fastest = min(fastest, self.tables.rated[:, 0].max() + 2)
        speeds = np.count_nonzero((flows.speed > slowest) & (flows.speed <= fastest)) / len(flows.direction)
        return min(_WIDE, _WIDEST, key=lambda width: math.ceil(speeds / width) * (width + 16))

    @cached_property
    def _width(self) -> int:
        return self._width_for(self.flows)

    @property
    def _may_skip_rated(self) -> bool:
        """Whether a higher speed is sure to keep every turbine at its rated power. A user's formula may not do so."""
        return self._is_steady and not isinstance(self.wind, WindMap) and not self.wake._is_pinned

    def _note_unsettled(self, job: SolverIO, flows: SortedFlowCases) -> None:
        share = job.unsettled.sum(axis=1).max(initial=0) / flows.weight.sum()
        if share > _MOST_UNSETTLED and not self._has_noted_unsettled:
            self._has_noted_unsettled = True
            note(
                f"the blockage did not converge in {_MOST_ITERATIONS} iterations for {share:.0%} of the wind, so the "
                "last iteration is used there. A thrust curve that jumps, as at the cut-in, can make a turbine start "
                "and stop in turn. Smooth that curve, or leave the blockage out"
            )

    def _parameters_at(self, hub_height: float) -> tuple[float, ...]:
        """Return the wake formula's arguments for a hub height, cached since `parameters` may read globals."""
        if hub_height not in self._parameters:
            if self._have_parameters_changed():
                raise InputError(
                    f"{type(self.wake).__name__}.parameters gives other values than when the model was made. "
                    "Make the model again, or make what it reads a field of the wake model"
                )
            self._parameters[hub_height] = self.wake.parameters(hub_height, self.roughness)
        return self._parameters[hub_height]

    def _have_parameters_changed(self) -> bool:
        height, kept = next(iter(self._parameters.items()))
        return not np.array_equal(self.wake.parameters(height, self.roughness), kept)

    def _note_changes(self) -> None:
        """Give a note, once, if a value that the wake model reads has changed since this solver was made."""
        changes = changes_since_pinning(self.wake)
        if self._have_parameters_changed():
            changes.append("parameters()")
        if changes:
            self._is_watching = False
            note(
                f"the wake model {type(self.wake).__name__} reads {', '.join(changes)}, which changed after the "
                "FarmModel was made. That model keeps the earlier value. To use the new one, make the model again"
            )

    def variants_and_gross(self, keys: NDArray[np.complex128]) -> tuple[Variants, Floats]:
        """Return `variants(keys)`, and each one's gross energy in MWh per year. A wind map uses its mean climate."""
        if (found := self._known.get(keys.tobytes())) is None:
            variants, singles = self.variants(keys), LayoutBatch.singles(0, 0, keys.real, keys.imag)
            alone = self._run(singles, np.arange(len(keys))[:, None], variants, self.flows, mapped=False)
            if len(self._known) >= 256:
                self._known.clear()
            found = self._known[keys.tobytes()] = variants, _over_chunks(alone.by_turbine)[:, 0]
        return found

    def _run(
        self,
        each: LayoutBatch,
        variant: NDArray,
        variants: Variants,
        flows: SortedFlowCases,
        *,
        n_neighbours: int = 0,
        mapped: bool = True,
        by_case: bool = False,
        with_speeds: bool = False,
        blockage: bool = True,
    ) -> SolverIO:
        """Run the kernel on all cores, and return its arrays. The first `n_neighbours` slots hold the neighbours."""
        if self._is_watching:
            self._note_changes()
        farms, slots = variant.shape
        chunks, directions = len(flows.chunks) - 1, len(flows.direction)
        sector, local = np.zeros(directions, np.int64), np.empty((0, 0, 0, 3), np.float32)
        if mapped and isinstance(self.wind, WindMap):
            sector, local = nearest_sector(self.wind, flows.direction), local_wind(self.wind, each.x, each.y)
        job = SolverIO(
            x=np.ascontiguousarray(each.x, dtype=np.float64),
            y=np.ascontiguousarray(each.y, dtype=np.float64),
            variant=np.ascontiguousarray(variant, dtype=np.int64),
            size=np.ascontiguousarray(each.count, dtype=np.int64),
            n_neighbours=n_neighbours,
            sector=sector,
            local=np.ascontiguousarray(local),
            by_turbine=np.zeros((farms, chunks, slots)),
            by_direction=np.zeros((farms, directions)),
            squares=np.zeros((farms * self.with_rms, chunks, slots)),
            by_case=np.zeros((farms * by_case, len(flows.speed))),
            speeds=np.zeros((farms * with_speeds, len(flows.speed), slots)),
            turbulence=np.zeros((farms * with_speeds, len(flows.speed), slots)),
            unsettled=np.zeros((farms, chunks)),
        )
        # A few flow cases are not worth compiling another kernel for.
        width = self._width if with_speeds or flows is self.flows else self._width_for(flows)
        sweep = sweep_kernel(self.formula, self.added_turbulence, self.has_blockage, width)
        superposition = SUPERPOSITIONS[self.wake.superposition]
        physics = Physics(
            rule=superposition.rule,
            from_rotor=superposition.from_rotor,
            ambient=self._ambient if flows is self.flows else self._ambient_in(flows),
            blockage_iterations=_MOST_ITERATIONS if self.has_blockage and blockage else 0,
            may_skip_rated=self._may_skip_rated and not with_speeds,
        )

        def work(first: int, stop: int) -> None:
            sweep((first, stop), job, variants, self.tables, flows, physics, Workspace.allocate(slots, width, variants))

        try:
            in_parallel(work, farms * chunks, smallest=1 + _WORTH_A_THREAD * chunks // (slots * directions))
        except NumbaError as error:
            raise InputError(
                f"{self.wake.deficit.__qualname__} does not compile. It may use arithmetic, comparisons, "
                f"overlap, and NumPy's {SUPPORTED}, but no if. Its constants must be fields, or globals that hold "
                "numbers, tuples or arrays"
            ) from error
        if self.has_blockage:
            self._note_unsettled(job, flows)
        return job


def _over_chunks(values: Floats) -> Floats:
    """Add up [farm, chunk, slot] in the order of the chunks. `sum` takes another order if there is only one slot."""
    total = values[:, 0].copy()
    for chunk in range(1, values.shape[1]):
        total += values[:, chunk]
    return total


def _classify(farms: LayoutBatch) -> tuple[NDArray[np.complex128], NDArray[np.int64]]:
    """Return the distinct keys (type + 1j x hub height) in `farms`, and the index of each slot's key."""
    used = farms.used
    present = (farms.type + 1j * farms.hub_height)[used]
    variant = np.zeros(used.shape, dtype=np.int64)
    if not len(present):
        return np.array([1j * farms.hub_height[0, 0]]), variant
    if (present == present[0]).all():
        return present[:1], variant
    keys, variant[used] = np.unique(present, return_inverse=True)
    return keys, variant
