"""Compound moves, which change the count, the types and the heights of several turbines at once.

Under a budget, one more turbine may fit only if several others become smaller. A chain changes one turbine at a time,
and each step on that way makes the layout worse or infeasible. So the mix of variants is chosen here, as a knapsack
problem with the marginal value and the marginal cost of each variant. A variant is a type at one hub height.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.metrics.constraints import ROUNDING
from windopt_pymoo.metrics.rules import FIRST_CONSTRAINT
from windopt_pymoo.metrics.scores import UNDEFINED
from windopt_pymoo.space.design_space import DesignSpace, canonical, counts, empty_slots
from windopt_pymoo.space.lattice import Ints
from windopt_pymoo.space.placement import EMPTY
from windopt_pymoo.space.prepared import PreparedProblem

Mixes = NDArray[np.int64]
"""The number of turbines of each variant, as [..., variant]."""

_SAMPLED_TURBINES = 4  # at whose positions the marginal values are measured
_ROUNDS, _SAMPLES, _KEPT = 4, 1000, 8  # of the random search among mixes
# By how much each proposal in turn may pass the limits, in units of `Margins.play`. Its burst may make up for that.
_ALLOWANCES = (0.0, 0.1, 0.0, 0.25, 0.1, 0.5, 0.0, 1.0)
_COUNT_CHANGES = (0, -1, 1, -2, 2, -3, 0, -1)  # which each proposal prefers
_WORST_LOSS = 0.3  # of a promising mix in the linear model, in values of one turbine
_LEAST_PLAY = 0.01  # of a limit that depends on the positions at all
_FAVOUR, _MOST_TYPES = 0.15, 3  # the relative bonus on the value of one type, and how many types are tried so
_DOUBT = 0.02  # the relative standard deviation of each marginal value


class Margins(NamedTuple):
    """A linear model of the objective and of the constraints with one element, near one layout."""

    mix: Mixes  # of that layout
    g: Floats  # [constraint]
    objective: Floats  # [variant]: what one more turbine adds to pymoo's F
    costs: Floats  # [variant, constraint]: what it adds to g
    play: Floats  # [constraint]: roughly how much the positions alone can change g, as the roads do

    def varied(self, generator: np.random.Generator) -> "Margins":
        """Return the model with random errors in the value of each variant, and in that of a turbine as such."""
        own, common = generator.normal(size=len(self.objective)), generator.normal()
        errors = own * self.objective + common * np.abs(self.objective).mean()
        return self._replace(objective=self.objective + _DOUBT * errors)

    @property
    def is_binding(self) -> bool:
        """Whether the layout is within one turbine of a limit that is more than a mere limit on the count."""
        is_near = self.g + np.abs(self.costs).max(axis=0) > 0
        allows_trades = (np.ptp(self.costs, axis=0) > ROUNDING) | (self.play > 0)
        return bool((is_near & allows_trades).any())


def scalar_columns(problem: PreparedProblem) -> NDArray[np.int64]:
    """Return the columns of G that hold a declared constraint with one element."""
    widths = np.array(problem.widths, dtype=np.int64)
    return FIRST_CONSTRAINT + (np.cumsum(widths) - widths)[widths == 1]


def mix_of(space: DesignSpace, slots: Ints) -> Mixes:
    """Return the mix of each layout."""
    is_variant = (slots[:, :, None, 2:] == space.limits.variants).all(axis=-1)
    return (is_variant & (slots[:, :, :1] != EMPTY)).sum(axis=1)


def margins_at(problem: PreparedProblem, slots: Ints, generator: np.random.Generator) -> tuple[Margins | None, int]:
    """Measure the margins of one canonical layout, and count the evaluations. There are none if they are undefined."""
    space, count = problem.space, int(counts(slots)[0])
    if count < 2:
        return None, 0
    variants, sampled = space.limits.variants, generator.permutation(count)[:_SAMPLED_TURBINES]
    trials = np.tile(slots, (len(sampled), 1 + len(variants), 1, 1))  # without the turbine, and then with each variant
    for own, slot in zip(trials, sampled, strict=True):
        own[0, slot, 0] = EMPTY
        own[1:, slot, 2:] = variants
    F, G = problem.evaluate(canonical(np.vstack([slots, *trials])))
    values = np.hstack([F, G[:, scalar_columns(problem)]])
    if (values >= UNDEFINED).any():
        return None, len(values)
    by_trial = values[1:].reshape(*trials.shape[:2], -1)
    added = by_trial[:, 1:] - by_trial[:, :1]  # [sampled turbine, variant, value]
    mean, play = added.mean(axis=0), 0.5 * count * added.std(axis=0).mean(axis=0)
    play = np.where(play > ROUNDING, np.maximum(play, _LEAST_PLAY), 0.0)
    return Margins(mix_of(space, slots)[0], values[0, 1:], mean[:, 0], mean[:, 1:], play[1:]), len(values)


def proposed_mixes(space: DesignSpace, margins: Margins, tried: Mixes, generator: np.random.Generator) -> list[Mixes]:
    """Return some of the best mixes, other than those that have been `tried`.

    The linear model is only roughly right, and many mixes may be nearly equal in it. So each proposal is the best under
    its own random variation of the model, and the proposals cover the counts nearby.
    """
    mixes = _promising_mixes(space, margins, generator)
    mixes = mixes[~(mixes[:, None] == tried).all(axis=-1).any(axis=1)]
    chosen: list[Mixes] = []
    for allowance, change in list(zip(_ALLOWANCES, _COUNT_CHANGES, strict=True))[: len(mixes)]:
        ranked = _ranked(margins.varied(generator), mixes, allowance)
        violation, loss = _outcomes(margins, mixes[ranked], allowance)
        is_promising = (violation == 0) & (loss < _WORST_LOSS * np.abs(margins.objective).mean())
        has_count = mixes[ranked].sum(axis=1) == margins.mix.sum() + change
        best = ranked[np.argmax(is_promising & has_count)]  # the first of all, if no promising mix has that count
        chosen.append(mixes[best])
        mixes = np.delete(mixes, best, axis=0)
    return chosen


def mixes_of_one_type(space: DesignSpace, margins: Margins, generator: np.random.Generator) -> list[Mixes]:
    """Return, for each of the best types, the best mix that has as many turbines of that type as are worth having.

    Such a mix may be far from the present one. Fewer and larger turbines, for example, leave each other more room, and
    the linear model does not see that.
    """
    types, chosen = space.limits.variants[:, 0], []
    for favoured in np.unique(types) if np.ptp(types) else ():
        bonus = _FAVOUR * np.abs(margins.objective) * (types == favoured)
        biased = margins._replace(objective=margins.objective - bonus)
        mixes = _promising_mixes(space, biased, generator)
        chosen.append(mixes[_ranked(biased, mixes, _ALLOWANCES[1])[0]])
    chosen.sort(key=lambda mix: float(mix @ margins.objective))
    return [mix for mix in chosen if (mix != margins.mix).any()][:_MOST_TYPES]


def with_mix(space: DesignSpace, slots: Ints, mix: Mixes, generator: np.random.Generator) -> Ints:
    """Return a feasible layout with this mix if there is room, in which as few turbines as possible have changed."""
    variants = space.limits.variants
    turbines = generator.permutation(slots[0, : counts(slots)[0]])
    missing = mix.copy()
    kept: list[Ints] = []
    spare: list[Ints] = []
    for turbine, variant in zip(turbines, mix_of(space, turbines[:, None]).argmax(axis=1), strict=True):
        (kept if missing[variant] > 0 else spare).append(turbine)
        missing[variant] = max(missing[variant] - 1, 0)
    new = generator.permutation(np.repeat(variants, missing, axis=0))
    anywhere = space.repaired(empty_slots(1, 1), generator, wanted=space.limits.n_max)[0]
    free_places = np.vstack([*spare, anywhere[anywhere[:, 0] != EMPTY]])[:, :2]
    places = free_places[np.arange(len(new)) % len(free_places)]
    proposed = np.vstack([*kept, np.hstack([places, new])])
    widest_first = np.argsort(-space.limits.spacings[proposed[:, 2]], kind="stable")
    fitted = space.assemble(proposed[None, widest_first], mix.sum(), generator, relocate=True)
    return canonical(fitted) if counts(fitted)[0] >= max(space.limits.n_min, 1) else slots


def _outcomes(margins: Margins, mixes: Mixes, allowance: float) -> tuple[Floats, Floats]:
    """Return by how much some mixes would break the limits, and what they would add to the objective."""
    change = mixes - margins.mix
    violation = np.maximum(margins.g + change @ margins.costs - allowance * margins.play, 0).sum(axis=1)
    return violation, change @ margins.objective


def _ranked(margins: Margins, mixes: Mixes, allowance: float) -> NDArray[np.int64]:
    """Return the order of some mixes, by their violation of the limits and then by their objective."""
    return np.lexsort(_outcomes(margins, mixes, allowance)[::-1])


def _promising_mixes(space: DesignSpace, margins: Margins, generator: np.random.Generator) -> Mixes:
    """Return many distinct mixes, from a random search that transfers turbines between the variants."""
    limits, n_variants = space.limits, len(margins.mix)
    units = np.eye(n_variants + space.has_free_count, n_variants, dtype=np.int64)  # a last row stands for no turbine
    mixes = leaders = margins.mix[None]
    for _ in range(_ROUNDS):
        source, target = generator.integers(len(units), size=(2, _SAMPLES, 3))
        # A new mix comes from three transfers. Most are of no turbine or of one, and a few are of nearly all.
        exponents = generator.random((_SAMPLES, 3, 1)) ** 2
        sizes = ((margins.mix.sum() + 2) ** exponents).astype(np.int64) - generator.integers(2, size=exponents.shape)
        transfers = sizes * (units[target] - units[source])
        new = leaders[generator.integers(len(leaders), size=_SAMPLES)] + transfers.sum(axis=1)
        count = new.sum(axis=1)
        is_valid = (new >= 0).all(axis=1) & (count >= max(limits.n_min, 1)) & (count <= limits.n_max)
        mixes = np.unique(np.vstack([mixes, new[is_valid]]), axis=0)
        ranks = (_ranked(margins.varied(generator), mixes, allowance)[:_KEPT] for allowance in _ALLOWANCES)
        leaders = mixes[np.concatenate(list(ranks))]
    return mixes
