"""Algorithms by name."""

import copy
from collections.abc import Callable
from typing import Any

from pymoo.core.algorithm import Algorithm

from windopt_pymoo.algorithms import stock
from windopt_pymoo.algorithms.annealing.annealer import Annealer
from windopt_pymoo.algorithms.bga import BGA
from windopt_pymoo.algorithms.cro_sl import CROSL
from windopt_pymoo.algorithms.pso import PSO
from windopt_pymoo.algorithms.random_search import RandomSearch
from windopt_pymoo.algorithms.zones import ZoneSearch
from windopt_pymoo.errors import InputError, suggest
from windopt_pymoo.problems.layout import LayoutProblem

_LARGE_FARM = 1500  # turbines; with 1,000, annealing the whole farm still finds more in the same time
_NAMES: dict[Any, str] = {
    Annealer: "anneal",
    BGA: "bga",
    CROSL: "cro-sl",
    PSO: "pso",
    RandomSearch: "random",
    ZoneSearch: "zones",
}


_SPELLINGS = {"nsga-ii": "nsga2", "nsga-iii": "nsga3", "sms-emoa": "smsemoa"}
_STOCK = {"nsga2": stock.nsga2, "nsga3": stock.nsga3, "spea2": stock.spea2, "smsemoa": stock.sms_emoa}
ALGORITHMS: dict[str, Callable[..., Algorithm]] = {name: kind for kind, name in _NAMES.items()} | _STOCK


def best_for(problem: LayoutProblem) -> str:
    """The name of the default algorithm."""
    if problem.n_obj > 1:
        return "nsga2"
    return "zones" if problem._brief.fewest > _LARGE_FARM else "anneal"


def named(problem: LayoutProblem, name: str | None, chains: int | None, zones: bool) -> str | Algorithm | None:
    """The algorithm that the command line's options describe."""
    name = (name or best_for(problem)).lower()
    if chains is None and not (zones and name != "zones"):
        return name
    if chains is not None and name not in ("anneal", "zones"):
        raise InputError(f"only the annealer has chains, not {name}")
    algorithm = choose(problem, name)[1] if chains is None else Annealer(chains)
    return ZoneSearch(algorithm) if zones or name == "zones" else algorithm


def choose(problem: LayoutProblem, algorithm: str | Algorithm | None) -> tuple[str, Algorithm]:
    """A name and a fresh algorithm: the one named, a copy of the one given, or the best for the problem."""
    if algorithm is None:
        algorithm = best_for(problem)
    if isinstance(algorithm, str):
        algorithm = _SPELLINGS.get(algorithm.lower(), algorithm)
        if algorithm.lower() not in ALGORITHMS:
            raise InputError(f"unknown algorithm '{algorithm}'. {suggest(algorithm, ALGORITHMS)}")
        make = ALGORITHMS[algorithm.lower()]
        return algorithm.lower(), make() if make in _NAMES else make(problem)
    if not isinstance(algorithm, Algorithm):
        raise InputError(f"algorithm must be a name or a pymoo Algorithm object, not {algorithm!r}")
    if algorithm.problem is not None:
        raise InputError("this algorithm has been set up already. Pass a new one")
    fresh = copy.deepcopy(algorithm)
    fresh.callback = algorithm.callback  # the user reads it afterwards
    return _NAMES.get(type(algorithm), type(algorithm).__name__), stock.mended(fresh, problem)
