"""A chain whose moves are priced under the surrogate."""

from dataclasses import dataclass

import numpy as np

from windopt_pymoo.algorithms.annealing.walk import Chain, Heat, walk_kernel
from windopt_pymoo.compiled.rng import new_stream
from windopt_pymoo.farm.checks import Floats
from windopt_pymoo.farm.layout import Farms
from windopt_pymoo.problems.batch import Batch
from windopt_pymoo.problems.crowd import Crowd
from windopt_pymoo.problems.lattice import Ints
from windopt_pymoo.problems.layout import LayoutProblem
from windopt_pymoo.problems.placement import EMPTY
from windopt_pymoo.problems.program import Program, compile_brief
from windopt_pymoo.problems.space import Space, canonical, empty_slots
from windopt_pymoo.wakes.increments import Wakes
from windopt_pymoo.wakes.surrogate import Surrogate

# The most directions, while a chain is hot and once it is cold. Coarse ones are faster, but leave gaps to exploit.
_COARSE, _FINE = 120, 360


@dataclass(frozen=True, eq=False)
class Pricing:
    """What the chains of one problem share. Kinds are the problem's options, then those of fixed turbines."""

    space: Space
    program: Program
    surrogates: tuple[Surrogate, Surrogate]
    fixed_xy: Floats
    fixed_kind: Ints
    outside: Floats  # [sum]: what turbines that the chain does not see add

    @classmethod
    def of(cls, problem: LayoutProblem) -> "Pricing | None":
        """None if the objective or a constraint needs whole layouts, or if a subclass evaluates in its own way."""
        if type(problem)._evaluate is not LayoutProblem._evaluate:
            return None
        space, lattice, near = problem._space, problem._space.lattice, problem._neighbours()
        kind, step = space.rules.options.T
        others, fixed_kind = np.unique(near.type[0] + 1j * near.hub_height[0], return_inverse=True)
        keys = np.concatenate([kind + 1j * space.heights[kind, step], others])
        alone = np.zeros((len(keys), 1))
        kinds = Farms(
            alone, alone, keys.real.astype(np.int64)[:, None], keys.imag[:, None], np.ones(len(keys), np.int64)
        )
        if (compiled := compile_brief(problem._brief, Batch(problem.model, kinds))) is None:
            return None
        program, sums = compiled
        return cls(
            space,
            program,
            (problem.model._surrogate(keys, _COARSE), problem.model._surrogate(keys, _FINE)),
            np.column_stack([near.x[0] - lattice.west, near.y[0] - lattice.south]),
            (fixed_kind + len(kind)).astype(np.int32),
            problem._unseen(sums),
        )


class IncrementalChain:
    """A layout that walks. `run` says what `Heat` and the tally mean."""

    def __init__(self, pricing: Pricing, slots: Ints, generator: np.random.Generator) -> None:
        self.pricing, self._stream = pricing, new_stream(generator)
        self.full_evaluations = self.incremental_evaluations = 0
        fixed, rules, program = len(pricing.fixed_kind), pricing.space.rules, pricing.program
        size, sums, limits = fixed + rules.most, len(pricing.outside), program.n_constraints
        self._chain = Chain(
            fixed=fixed,
            slots=np.zeros((size, 3), np.int32),
            best=np.zeros((size, 3), np.int32),
            crowd=Crowd.allocate(size, rules.spacing),
            start=pricing.outside,
            sums=np.zeros(sums),
            trial=np.zeros(sums),
            stack=np.zeros(len(program.code)),
            bias=np.zeros(limits),
            excess=np.zeros(limits),
            tally=np.zeros((4, 3)),
            outcome=np.zeros(2 + limits),
        )
        self._chain.slots[:fixed, 2], self._chain.crowd.xy[:fixed] = pricing.fixed_kind, pricing.fixed_xy
        self._wakes = [Wakes.allocate(size, surrogate) for surrogate in pricing.surrogates]
        self.slots = slots

    @property
    def slots(self) -> Ints:
        """The layout where the chain is now, as [1, slot, 4]."""
        return self._widened(self._chain.slots)

    @slots.setter
    def slots(self, slots: Ints) -> None:
        space, chain = self.pricing.space, self._chain
        column, row, kind, step = canonical(slots)[0, : space.rules.most].T
        x, y = space.lattice.coordinates(np.maximum(column, 0), row)
        chain.slots[chain.fixed :] = np.column_stack([column, row, (np.cumsum(space.steps) - space.steps)[kind] + step])
        chain.crowd.xy[chain.fixed :] = np.column_stack([x - space.lattice.west, y - space.lattice.south])

    def run(self, heat: Heat, fine: bool) -> tuple[Ints, Floats, Floats]:
        """Walk. Returns the best layout met; its objective, violation and constraints' excess; and the tally."""
        pricing, chain, wake = self.pricing, self._chain, self.pricing.space.model.wake
        chain.tally[:] = 0
        walk = walk_kernel(wake.deficit, len(wake.parameter_names()))
        lattice, rules = pricing.space.lattice, pricing.space.rules
        walk(pricing.surrogates[fine], pricing.program, lattice, rules, heat, chain, self._wakes[fine], self._stream)
        self.incremental_evaluations += int(chain.tally[:, 0].sum())
        return self._widened(chain.best), chain.outcome.copy(), chain.tally.copy()

    def correct(self, error: Floats) -> None:
        """Learn by how much the exact solver's constraints exceed the surrogate's."""
        self._chain.bias[:] = np.where(np.abs(error) < 1, error + 0.05 * np.abs(error), 0)

    def _widened(self, narrow: Ints) -> Ints:
        own, slots = narrow[self._chain.fixed :], empty_slots(1, self.pricing.space.rules.most)
        used = own[:, 0] != EMPTY
        slots[0, used] = np.hstack([own[used, :2], self.pricing.space.rules.options[own[used, 2]]])
        return slots
