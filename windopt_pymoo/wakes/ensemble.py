"""The energy of farms under many climates, with as few wake computations as they allow.

Climates with the same wake model, curves and atmosphere form a group, which is solved once on the union of its flow
cases. A climate's energy is then a weighted sum of the farm's power in those cases. The weights are kept in two
factors, since climates often share their distribution of speed within each direction.
"""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError
from windopt_pymoo.farm.flow_cases import FlowCases, sector_of
from windopt_pymoo.farm.layout import LayoutBatch
from windopt_pymoo.farm.neighbour import Neighbourhood
from windopt_pymoo.farm.wind import WeibullWind, Wind, atmosphere_of
from windopt_pymoo.farm.wind_map import WindMap
from windopt_pymoo.wakes.base import WakeModel
from windopt_pymoo.wakes.flows import HOURS_PER_YEAR, SortedFlowCases, arrange
from windopt_pymoo.wakes.solver import AEPResult, Solver

_MOST_SPEED_FACTORS = 9  # if one wind has more speed factors, they are interpolated between this many


class Climate(NamedTuple):
    """The parts of a scenario that affect the energy."""

    name: str
    wind: Wind
    wake: WakeModel
    neighbours: Neighbourhood
    speed_factor: float = 1.0
    sector_factors: Any = None

    @property
    def physics(self) -> Hashable:
        """A key that is equal for climates with the same wake model, turbine curves, atmosphere and wind map."""
        curves = [
            (t.curve.speed, t.curve.power_kw, t.curve.ct, [t.curve.cubic, t.air_density])
            for t in self.neighbours.turbines
        ]
        mapped = id(self.wind) if isinstance(self.wind, WindMap) else None
        return (
            self.wake,
            tuple(np.concatenate(each).tobytes() for each in curves),
            *atmosphere_of(self.wind).values(),
            mapped,
        )


def scaled_cases(wind: Wind, factor: float) -> FlowCases:
    """Return the flow cases of `wind` with all speeds multiplied by `factor`."""
    if isinstance(wind, WeibullWind) and factor != 1:  # so that the bins keep their edges
        return replace(wind, weibull_a=wind.weibull_a * factor).cases()
    cases = wind.cases()
    return cases._replace(speed=cases.speed * factor)


class _Weights:
    """The probability of each flow case in each climate, stored as the product `mix @ shapes` [climate, case].

    A row of `shapes` is a distribution of speed within one direction. `mix` gives each climate's weight on each row.
    """

    def __init__(self, climates: Sequence[Climate]) -> None:
        from scipy.sparse import csr_array

        self._shapes: dict[bytes, tuple[int, Floats, NDArray[np.int64], NDArray[np.complex128]]] = {}
        self._layouts: dict[bytes, tuple[NDArray[np.complex128], Floats, NDArray[np.int64]]] = {}
        self._rows, variants, rows = 0, {}, []
        factors: dict[int, set[float]] = {}
        for climate in climates:
            factors.setdefault(id(climate.wind), set()).add(climate.speed_factor)
        nodes = {
            wind: np.array(sorted(each))
            if len(each) <= _MOST_SPEED_FACTORS
            else np.linspace(min(each), max(each), _MOST_SPEED_FACTORS)
            for wind, each in factors.items()
        }
        for climate in climates:
            known = nodes[id(climate.wind)]
            columns, values = [], []
            lower, part = divmod(float(np.interp(climate.speed_factor, known, np.arange(len(known)))), 1)
            for node, share in ((int(lower), 1 - part), (int(lower) + 1, part))[: 1 + (part > 0)]:
                if (key := (id(climate.wind), node)) not in variants:
                    variants[key] = self._add(scaled_cases(climate.wind, known[node]))
                first, direction, mass = variants[key]
                columns.append(first + np.arange(len(mass)))
                values.append(share * _by_sector(climate, direction, mass))
            rows.append((np.concatenate(columns), np.concatenate(values)))

        self.cases = np.unique(np.concatenate([keys for keys, _, _ in self._layouts.values()]))
        parts = [
            (share, first + member, np.searchsorted(self.cases, keys))
            for first, share, member, keys in self._shapes.values()
        ]
        chance, row, case = map(np.concatenate, zip(*parts, strict=True))
        self.shapes = csr_array((chance, (row, case)), shape=(self._rows, len(self.cases)))
        column, value = map(np.concatenate, zip(*rows, strict=True))
        mix = csr_array(
            (value, column, np.cumsum([0, *(len(each) for each, _ in rows)])), shape=(len(rows), self._rows)
        )
        self.mix = mix.toarray() if mix.nnz > 0.3 * len(rows) * self._rows else mix
        del self._shapes, self._layouts

    def _add(self, cases: FlowCases) -> tuple[int, Floats, Floats]:
        """Register a wind's cases. Return its first row in `shapes`, its directions, and their probabilities."""
        layout = cases.direction.tobytes() + cases.speed.tobytes()
        if layout not in self._layouts:
            self._layouts[layout] = cases.direction + 1j * cases.speed, *np.unique(cases.direction, return_inverse=True)
        keys, direction, member = self._layouts[layout]
        mass = np.bincount(member, cases.probability).astype(np.float64)
        share = cases.probability / np.where(mass > 0, mass, 1)[member]
        if (shape := np.append(share.round(10), id(keys)).tobytes()) not in self._shapes:
            self._shapes[shape], self._rows = (self._rows, share, member, keys), self._rows + len(mass)
        return self._shapes[shape][0], direction, mass

    def flow_cases(self, shares: Floats) -> FlowCases:
        """Return the flow cases of a mixture of the climates, with the weights `shares` [climate]."""
        return FlowCases(self.cases.real, self.cases.imag, (shares @ self.mix) @ self.shapes)

    def means(self, by_case: Floats) -> Floats:
        """Return the mean in each climate [climate, farm] of a quantity that is given as [farm, case]."""
        return self.mix @ (self.shapes @ by_case.T)


def _by_sector(climate: Climate, direction: Floats, mass: Floats) -> Floats:
    """Return the probabilities `mass` [direction] after applying the climate's sector factors."""
    if (factors := climate.sector_factors) is None:
        return mass
    mass = mass * factors[sector_of(direction, len(factors))]
    if not mass.any():
        raise InputError(f"scenario '{climate.name}': its sector_factors leave no wind")
    return mass / mass.sum()


class _Group(NamedTuple):
    """Climates that share one `Solver`: their indices, their total probability and their flow case weights."""

    members: NDArray[np.int64]
    share: float
    solver: Solver
    weights: _Weights | None  # None if all members are alike


class ScenarioSolver:
    """Computes the results of a `Solver` as expected values over several climates, and each climate's total.

    The attribute `solver` belongs to the most probable group of climates. It is used where only one solver can be.
    """

    def __init__(self, climates: Sequence[Climate], probability: Floats, roughness: float | None, with_rms: bool):
        self.probability, self._groups, physics = probability, [], {}
        by_physics: dict[Hashable, list[int]] = {}
        for index, each in enumerate(climates):
            if (parts := (id(each.wind), id(each.wake), id(each.neighbours))) not in physics:
                physics[parts] = each.physics
            by_physics.setdefault(physics[parts], []).append(index)
        for members in by_physics.values():
            own = [climates[i] for i in members]
            first = climates[members[0]]
            share = float(probability[members].sum())
            is_plain = all(c.wind is first.wind and c.speed_factor == 1 and c.sector_factors is None for c in own)
            weights = None if is_plain else _Weights(own)
            cases = first.wind.cases() if weights is None else weights.flow_cases(probability[members] / share)
            solver = Solver(first.wind, cases, first.neighbours, first.wake, roughness, with_rms)
            self._groups.append(_Group(np.array(members), share, solver, weights))
        self.solvers = [group.solver for group in self._groups]
        self.shares = [group.share for group in self._groups]
        """[solver]: the probability of the climates that it stands for."""
        self.group_of = np.zeros(len(climates), np.int64)
        """[climate]: the index of its solver."""
        for index, group in enumerate(self._groups):
            self.group_of[group.members] = index
        self.solver = max(self._groups, key=lambda group: group.share).solver
        self.varies = len(self._groups) > 1 or self._groups[0].weights is not None
        """Whether the energy differs between the climates."""
        self.directions = np.unique(np.concatenate([group.solver.flows.direction for group in self._groups]))
        self.directions.flags.writeable = False
        self.has_blockage = any(solver.has_blockage for solver in self.solvers)
        self.is_mapped = any(isinstance(group.solver.wind, WindMap) for group in self._groups)

    @property
    def values_per_farm(self) -> int:
        """The approximate number of values in the results of one farm."""
        return sum(len(g.solver.flows.direction if g.weights is None else g.solver.flows.speed) for g in self._groups)

    def energy(self, farms: LayoutBatch, alone: bool = False, blockage: bool = True) -> AEPResult:
        """Return the expected `Solver.energy`, with `by_climate` and `squares_by_climate` if climates differ."""
        if not self.varies:
            return self.solver.energy(farms, alone, blockage)
        totals, squares = np.zeros((2, len(self.probability), len(farms.count)))
        by_direction = np.zeros((len(farms.count), len(self.directions)))
        sums = [0.0] * 4
        for members, share, solver, weights in self._groups:
            found = solver.energy(farms, alone, blockage, by_case=weights is not None)
            parts = found.net, found.gross, found.rms_kw**2, found.neighbours
            sums = [total + share * part for total, part in zip(sums, parts, strict=True)]  # type: ignore[misc]
            by_direction[:, np.searchsorted(self.directions, solver.flows.direction)] += share * found.by_direction
            totals[members] = (
                found.net.sum(axis=1) if weights is None else weights.means(found.by_case) * (HOURS_PER_YEAR / 1000)
            )
            if solver.with_rms:
                squares[members] = found.rms_kw.sum(axis=1) ** 2 if weights is None else weights.means(found.by_case**2)
        net, gross, square, neighbours = map(np.asarray, sums)
        return AEPResult(
            net, gross, by_direction, np.sqrt(square), neighbours, by_climate=totals, squares_by_climate=squares
        )

    def gross(self, farms: LayoutBatch) -> Floats:
        """Return the expected energy of each turbine without wakes, in MWh per year, as [farm, slot]."""
        return np.sum([group.share * group.solver.gross(farms) for group in self._groups], axis=0)

    def gross_by_climate(self, farms: LayoutBatch) -> Floats:
        """Return each farm's energy without wakes, in MWh per year, as [climate, farm]."""
        totals = np.zeros((len(self.probability), len(farms.count)))
        for members, _, solver, weights in self._groups:
            if weights is None:
                totals[members] = solver.gross(farms).sum(axis=1)
            else:
                totals[members] = weights.means(solver.free_power(farms)) * (HOURS_PER_YEAR / 1000)
        return totals

    @cached_property
    def undisturbed(self) -> Floats:
        """The energy of each neighbouring turbine in MWh per year, without the farm being designed."""
        return self.energy(self.solver.neighbours.farm, alone=True).net[0]

    def blend(self, shares: Floats) -> SortedFlowCases:
        """Return the flow cases of all climates together, weighted by `shares` [climate]."""
        parts = []
        for members, _, solver, weights in self._groups:
            if not shares[members].any():
                continue
            own = solver.cases._replace(probability=solver.cases.probability * shares[members].sum())
            parts.append(own if weights is None else weights.flow_cases(shares[members]))
        return arrange(FlowCases(*np.concatenate(parts, axis=1)))

    def powers(self, farm: LayoutBatch, speed_factor: float) -> tuple[Floats, Floats]:
        """Return one farm's power in kW and the probability of each flow case, with all speeds scaled."""
        found = []
        for _, share, solver, weights in self._groups:
            cases = solver.cases._replace(speed=solver.cases.speed * speed_factor)
            flows = arrange(scaled_cases(solver.wind, speed_factor) if weights is None else cases)
            found.append([solver.power(farm, flows)[0], share * flows.weight * (1000 / HOURS_PER_YEAR)])
        power, probability = np.concatenate(found, axis=1)
        return power, probability
