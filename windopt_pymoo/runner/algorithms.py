"""Creates algorithms from their names and from the options of the command line."""

import copy
import inspect
from collections.abc import Callable
from dataclasses import dataclass

from pymoo.core.algorithm import Algorithm

from windopt_pymoo.algorithms import presets
from windopt_pymoo.algorithms.adapters import adapt_algorithm
from windopt_pymoo.algorithms.annealing.annealer import Annealer
from windopt_pymoo.algorithms.annealing.pattern_annealer import PatternAnnealer
from windopt_pymoo.algorithms.assistance import is_assisted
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


def _options_of(name: str) -> list[str]:
    """Return the names of the arguments that the algorithm called `name` takes."""
    if name not in ALGORITHMS:
        raise InputError(f"unknown algorithm '{name}'. {suggest(name, ALGORITHMS)}")
    return [each for each in inspect.signature(ALGORITHMS[name]).parameters if each != "problem"]


def by_name(problem: LayoutProblem, name: str, options: dict[str, object]) -> Algorithm:
    """Return a new algorithm with these arguments. Raise `InputError` if the name or an argument is unknown."""
    known = _options_of(name)
    for option in options.keys() - set(known):
        raise InputError(f"{name} has no setting '{option}'. {suggest(option, known)}")
    make = ALGORITHMS[name]
    return make(**options) if make in _NAMES else make(problem, **options)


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
    unassisted: bool = False

    def after(self, saved: State) -> "AlgorithmConfig":
        """Return a copy in which the options that were not given have the values `saved` in a checkpoint."""
        is_preset = saved.get("name") in ALGORITHMS and ALGORITHMS[saved["name"]] not in _NAMES
        if is_preset and (saved.get("zones") or saved.get("islands")):
            # Such a checkpoint names its operators. Without this option, it was written before any were assisted.
            saved = {"unassisted": True} | saved
        return AlgorithmConfig(**saved | {key: value for key, value in vars(self).items() if value})

    def completed(self, problem: LayoutProblem) -> "AlgorithmConfig":
        """Return a copy with all defaults filled in, because they may differ on the machine that resumes the run."""
        name = spelt(self.name or best_for(problem))
        has_chains = name in ("anneal", "zones")
        if self.chains is not None and not has_chains:
            raise InputError(f"only the annealer has chains, not {name}")
        if self.unassisted and "assisted" not in _options_of(name):
            others = ", ".join(each for each in ALGORITHMS if "assisted" in _options_of(each))
            raise InputError(f"{name} has no assisted operators. --unassisted needs one of these algorithms: {others}")
        default_chains = 1 if self.islands else thread_count()
        chains = default_chains if has_chains and self.chains is None else self.chains
        return AlgorithmConfig(name, chains, self.zones or name == "zones", self.islands, self.unassisted)

    def options(self) -> str:
        """Return the options as command-line text."""
        given = {"algorithm": self.name, "chains": self.chains, "islands": self.islands}
        zones = " --zones" if self.zones and self.name != "zones" else ""
        unassisted = " --unassisted" if self.unassisted else ""
        return "".join(f" --{key} {value}" for key, value in given.items() if value) + zones + unassisted

    def made(self, problem: LayoutProblem, scheduler: str | None = None) -> str | Algorithm | None:
        """Return the algorithm for a `completed` configuration, or only its name if it has no options."""
        if self == AlgorithmConfig(self.name) and scheduler is None:
            return self.name
        if self.chains is None:
            algorithm = by_name(problem, self.name or best_for(problem), {"assisted": False} if self.unassisted else {})
        else:
            algorithm = Annealer(self.chains)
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
    """Return the settings that a result records. They include "assisted" if the algorithm has that choice."""
    settings = dict(getattr(algorithm, "settings", {}))
    assisted = is_assisted(algorithm)
    return settings if assisted is None else settings | {"assisted": assisted}


def _fresh(problem: LayoutProblem, algorithm: str | Algorithm) -> tuple[str, Algorithm]:
    if isinstance(algorithm, str):
        return spelt(algorithm), by_name(problem, spelt(algorithm), {})
    if not isinstance(algorithm, Algorithm):
        raise InputError(f"algorithm must be a name or a pymoo Algorithm object, not {algorithm!r}")
    if algorithm.problem is not None:
        raise InputError("this algorithm has been set up already. Pass a new one")
    fresh = copy.deepcopy(algorithm)
    fresh.callback = algorithm.callback  # the user reads it afterwards
    if preset := presets.preset_name(algorithm):
        return preset, fresh
    name = "islands" if isinstance(algorithm, Islands) else _NAMES.get(type(algorithm), type(algorithm).__name__)
    return name, adapt_algorithm(fresh, problem)
