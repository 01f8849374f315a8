"""Creates algorithms from their names and from the options of the command line."""

import copy
from collections.abc import Callable
from dataclasses import dataclass

from pymoo.core.algorithm import Algorithm

from windopt_pymoo.algorithms import presets
from windopt_pymoo.algorithms.adapters import adapt_algorithm
from windopt_pymoo.algorithms.annealing.annealer import Annealer
from windopt_pymoo.algorithms.annealing.pattern_annealer import PatternAnnealer
from windopt_pymoo.algorithms.base import mark_as_main
from windopt_pymoo.algorithms.bga import BGA
from windopt_pymoo.algorithms.cro_sl import CROSL
from windopt_pymoo.algorithms.islands import Islands
from windopt_pymoo.algorithms.pso import PSO
from windopt_pymoo.algorithms.random_search import RandomSearch
from windopt_pymoo.algorithms.state import State
from windopt_pymoo.algorithms.zones import ZoneSearch
from windopt_pymoo.compiled.threads import thread_count
from windopt_pymoo.errors import InputError, suggest
from windopt_pymoo.operators.assisted import AssistedMutation
from windopt_pymoo.problems.layout import LayoutProblem

_LARGE_FARM = 1500  # turbines; with 1,000, annealing the whole farm still finds more in the same time
_NAMES: dict[Callable[..., Algorithm], str] = {
    Annealer: "anneal",
    BGA: "bga",
    CROSL: "cro-sl",
    PatternAnnealer: "pattern",
    PSO: "pso",
    RandomSearch: "random",
    ZoneSearch: "zones",
}


_SPELLINGS = {"nsga-ii": "nsga2", "nsga-iii": "nsga3", "sms-emoa": "smsemoa"}
ALGORITHMS: dict[str, Callable[..., Algorithm]] = {
    **{name: kind for kind, name in _NAMES.items()},
    "nsga2": presets.nsga2,
    "nsga3": presets.nsga3,
    "spea2": presets.spea2,
    "smsemoa": presets.sms_emoa,
}


def spelt(name: str) -> str:
    """Return the standard spelling of an algorithm's name, which is its key in `ALGORITHMS`."""
    return _SPELLINGS.get(name.lower(), name.lower())


def best_for(problem: LayoutProblem) -> str:
    """Return the name of the default algorithm for a problem."""
    if problem.n_obj > 1:
        return "nsga2"
    if problem.prepared.spec.pattern:
        return "pattern"
    return "zones" if problem.prepared.space.limits.n_min > _LARGE_FARM else "anneal"


@dataclass(frozen=True)
class AlgorithmConfig:
    """An algorithm as the command line describes it."""

    name: str | None = None
    chains: int | None = None
    zones: bool = False
    islands: int | None = None

    def after(self, saved: State) -> "AlgorithmConfig":
        """Return a copy in which the options that were not given have the values `saved` in a checkpoint."""
        return AlgorithmConfig(**saved | {key: value for key, value in vars(self).items() if value})

    def completed(self, problem: LayoutProblem) -> "AlgorithmConfig":
        """Return a copy with all defaults filled in, because they may differ on the machine that resumes the run."""
        name = spelt(self.name or best_for(problem))
        has_chains = name in ("anneal", "zones")
        if self.chains is not None and not has_chains:
            raise InputError(f"only the annealer has chains, not {name}")
        default_chains = 1 if self.islands else thread_count()
        chains = default_chains if has_chains and self.chains is None else self.chains
        return AlgorithmConfig(name, chains, self.zones or name == "zones", self.islands)

    def options(self) -> str:
        """Return the options as command-line text."""
        given = {"algorithm": self.name, "chains": self.chains, "islands": self.islands}
        zones = " --zones" if self.zones and self.name != "zones" else ""
        return "".join(f" --{key} {value}" for key, value in given.items() if value) + zones

    def made(self, problem: LayoutProblem, scheduler: str | None = None) -> str | Algorithm | None:
        """Return the algorithm for a `completed` configuration, or only its name if it has no options."""
        if self.chains is None and not self.zones and self.islands is None and scheduler is None:
            return self.name
        algorithm = _fresh(problem, self.name or best_for(problem))[1] if self.chains is None else Annealer(self.chains)
        algorithm = ZoneSearch(algorithm) if self.zones else algorithm
        if self.islands is None and scheduler is not None:
            raise InputError("a search uses a scheduler as islands. Say how many: --islands N")
        return algorithm if self.islands is None else Islands(algorithm, islands=self.islands, scheduler=scheduler)


def choose(problem: LayoutProblem, algorithm: str | Algorithm | None) -> tuple[str, Algorithm]:
    """Return an algorithm's name and a new object: the one named, a copy of the one given, or the default."""
    name, chosen = _fresh(problem, best_for(problem) if algorithm is None else algorithm)
    mark_as_main(chosen)
    return name, chosen


def settings_of(algorithm: Algorithm) -> dict[str, object]:
    """Return the settings that a result records. They say whether a genetic algorithm's mutation makes bursts."""
    settings = dict(getattr(algorithm, "settings", {}))
    mutation = getattr(getattr(algorithm, "mating", None), "mutation", None)
    return settings if mutation is None else settings | {"assisted": isinstance(mutation, AssistedMutation)}


def _fresh(problem: LayoutProblem, algorithm: str | Algorithm) -> tuple[str, Algorithm]:
    if isinstance(algorithm, str):
        if spelt(algorithm) not in ALGORITHMS:
            raise InputError(f"unknown algorithm '{algorithm}'. {suggest(algorithm, ALGORITHMS)}")
        make = ALGORITHMS[spelt(algorithm)]
        return spelt(algorithm), make() if make in _NAMES else make(problem)
    if not isinstance(algorithm, Algorithm):
        raise InputError(f"algorithm must be a name or a pymoo Algorithm object, not {algorithm!r}")
    if algorithm.problem is not None:
        raise InputError("this algorithm has been set up already. Pass a new one")
    fresh = copy.deepcopy(algorithm)
    fresh.callback = algorithm.callback  # the user reads it afterwards
    name = "islands" if isinstance(algorithm, Islands) else _NAMES.get(type(algorithm), type(algorithm).__name__)
    return name, adapt_algorithm(fresh, problem)
