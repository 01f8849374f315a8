"""`compare`: a search for every combination of some factors, on the local cores or on a cluster."""

import copy
import math
import warnings
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, nullcontext, suppress
from contextvars import ContextVar
from dataclasses import replace
from itertools import chain, product
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from pymoo.core.algorithm import Algorithm

from windopt_pymoo.algorithms.assistance import is_assisted
from windopt_pymoo.algorithms.workers import Task, Workers, packed, unpacked
from windopt_pymoo.compiled.threads import one_thread
from windopt_pymoo.core.checks import check_int
from windopt_pymoo.errors import InputError, InputNote, NoFeasibleLayout, note, quiet, suggest
from windopt_pymoo.farm.site import Site
from windopt_pymoo.farm.wind import Wind, atmosphere_of
from windopt_pymoo.io.archive import read_archive, write_archive
from windopt_pymoo.io.text import PathLike
from windopt_pymoo.io.wind import read_wind
from windopt_pymoo.problems.layout import LayoutProblem
from windopt_pymoo.problems.variants import remade
from windopt_pymoo.runner.algorithms import ALGORITHMS, best_for, by_name, choose, spelt
from windopt_pymoo.runner.behaviour import Probes, changes_since_probing, changes_since_result, has_hidden_inputs, probe
from windopt_pymoo.runner.folder import claimed, held
from windopt_pymoo.runner.identity import algorithm_identity, digest, problem_identity
from windopt_pymoo.runner.interruption import interruptible
from windopt_pymoo.runner.result import as_saved
from windopt_pymoo.runner.saved import SavedResult, load_result, write_result
from windopt_pymoo.runner.solve import budget_of, solve
from windopt_pymoo.studies.comparison import INTERRUPTED, Comparison, Run
from windopt_pymoo.studies.cross_model import Factor, Wakes, labelled, wake_for
from windopt_pymoo.studies.variation import carried, check_energy_follows, varied
from windopt_pymoo.termination.budget import Limits
from windopt_pymoo.wakes.base import WAKE_MODELS

if TYPE_CHECKING:
    from distributed import Client

T = TypeVar("T")

_MOST_RUNS = 100_000
COMMAND_LINE: ContextVar[tuple[Sequence[str], str]] = ContextVar("COMMAND_LINE")
"""The notes that the command has collected, and its own text, for the report."""
_WARM: set[tuple[object, ...]] = set()
_PROBES = "probes.zip"  # in the folder of a run


class _Outcome(NamedTuple):
    """The result that a worker sends back. It has probes if the problem has hidden inputs."""

    result: SavedResult
    probes: Probes | None


def compare(
    problems: LayoutProblem | Mapping[str, LayoutProblem],
    algorithms: Mapping[str, str | Algorithm] | Sequence[str | Algorithm] | None = None,
    *,
    wakes: Wakes | None = None,
    winds: Mapping[str, Wind | PathLike] | Sequence[Wind | PathLike] | None = None,
    sites: Mapping[str, Site] | Sequence[Site] | None = None,
    settings: Mapping[str, object] | None = None,
    seeds: int = 1,
    seed: int = 0,
    time_limit: float | None = None,
    generations: int | None = None,
    evaluations: int | None = None,
    stall_generations: int | None = None,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: "str | Client | None" = None,
    progress: Callable[[int, int], object] | None = None,
) -> Comparison:
    """Solve every combination of some factors, and compare the results.

    Each run uses one core, and a run that fails does not end the others. A factor is a list of values, or a mapping
    from labels to values.

    Parameters
    ----------
    problems : LayoutProblem or mapping of str to LayoutProblem
        The problem to solve, or several problems by label.
    algorithms : sequence or mapping, optional
        The algorithms, as names or pymoo objects. The default is the algorithm that `solve` would choose.
    wakes : sequence or mapping, optional
        The wake models, as names or objects, that replace each problem's own.
    winds : sequence or mapping, optional
        The winds that replace each problem's own. A path is read with the problem's turbulence, shear and air density.
    sites : sequence or mapping, optional
        The sites that replace each problem's own.
    settings : mapping, optional
        Further factors. Each key is a path as in `sensitivity`, or an algorithm's argument such as
        "algorithm.pop_size". With "algorithm.assisted": [True, False], assisted operators meet the published ones.
    seeds : int, default 1
        The number of runs of each combination.
    seed : int, default 0
        The base seed. A run's seed depends on it, on the run's problem and algorithm, and on its number. It does not
        depend on what else is compared.
    time_limit : float, optional
        The limit on each run, in s. It is 60 if no limit is given.
    generations : int, optional
        The limit on the number of generations of each run.
    evaluations : int, optional
        The limit on the full and incremental evaluations of each run together, as in `solve`.
    stall_generations : int, optional
        Each run stops after this many generations in a row without an improvement, as in `solve`.
    out : path, optional
        A folder that gets each run as it ends, and then the tables. Runs that it already holds are not repeated, unless
        your own metric, wake model or evaluation now gives other values.
    workers : int, optional
        The number of local processes. The default is one per core. With 1, all runs are done in this process.
    scheduler : str or distributed.Client, optional
        A Dask cluster to use in place of local processes. Its workers need this package, but none of your files.
    progress : callable, optional
        A function that is called with the number of runs that have ended, and the total number of runs.

    Returns
    -------
    Comparison
        The result or error of every run, and the tables that summarise them.

    Raises
    ------
    InputError
        If an algorithm or wake model is unknown, or the factors make more than 100,000 runs.

    Examples
    --------
    >>> problem = wo.Study.from_name("example").problem  # doctest: +SKIP
    >>> wo.compare(problem, ["anneal", "bga"], seeds=5, time_limit=10).summary()  # doctest: +SKIP
    """
    limits = budget_of(Limits(time_limit, generations, evaluations, stall_generations)).limits
    seed = check_int("seed", seed, at_least=0)
    factors = _factors(problems, algorithms, {"wake": wakes, "wind": winds, "site": sites}, settings or {})
    runs = list(_planned(factors, check_int("seeds", seeds), seed, limits))
    labels = "".join(f"\n# {name}: {list(values)}" for name, values in factors.items() if None not in values)
    arguments = ", ".join(f"{name}={value}" for name, value in {"seeds": seeds, "seed": seed, **limits}.items())
    notes, command = COMMAND_LINE.get(((), f"wo.compare(..., {arguments}){labels}"))
    folder = None if out is None else Path(out)
    with ExitStack() as stack:
        if folder is not None:
            stack.enter_context(claimed(folder, bool(held(folder, ("runs", "runs.csv"))), "a comparison"))
            _reuse_stored(runs, folder)
        stack.enter_context(interruptible(patience=0))
        pool = stack.enter_context(closing(Workers(workers, scheduler)))
        _carry_out(runs, pool, limits, folder, progress)
        found = Comparison(
            runs, [name for name, values in factors.items() if name != "problem" or None not in values], notes, command
        )
        if folder is not None and not any(run.error == INTERRUPTED for run in runs):
            found.save(folder)
    return found


def _reuse_stored(runs: list[Run], folder: Path) -> None:
    """Give each run its stored result, if that is complete and the problem still gives the same values."""
    outdated: list[list[str]] = []  # for each run that is done again, the quantities that have changed
    for run in (run for run in runs if not run.error):
        with suppress(InputError):  # one that is missing or damaged is done again
            result = _stored_result(run, folder)
            place = folder / "runs" / run.key
            if not has_hidden_inputs(run.problem):
                changes = []
            elif (place / _PROBES).exists():
                changes = changes_since_probing(run.problem, Probes(**read_archive(place / _PROBES)))
            else:
                changes = changes_since_result(run.problem, result.front)
            if changes:
                outdated.append(changes)
            else:
                run.result = result
    if outdated:
        names = ", ".join(list(dict.fromkeys(chain(*outdated)))[:5])
        note(
            f"{len(outdated)} of the runs in {folder} are done again: "
            f"the problem does not repeat their values of {names}"
        )


def _stored_result(run: Run, folder: Path) -> SavedResult:
    """Load the result that `folder` holds for a run, and raise `InputError` if there is none.

    A release without assisted operators stored its runs under the keys that assisted runs now have. Such a result is
    marked as unassisted. If the comparison asks for assisted operators by a setting, the run gets another key instead.
    """
    result = load_result(folder / "runs" / run.key)
    assisted = is_assisted(run.algorithm)
    settings = result.summary.setdefault("settings", {})
    if assisted is None or "assisted" in settings:
        return result
    if assisted and "algorithm.assisted" in run.labels:
        run.key = digest([run.key, "assisted"])[1:]
        return load_result(folder / "runs" / run.key)
    settings["assisted"] = False
    return result


def _factors(
    problems: object, algorithms: object, parts: dict[str, object], settings: Mapping[str, object]
) -> dict[str, Factor]:
    """Return the values of each factor by label, after checking the names of algorithms and wake models."""
    bases = {None: problems} if isinstance(problems, LayoutProblem) else labelled("problems", problems)
    if not all(isinstance(each, LayoutProblem) for each in bases.values()):
        raise InputError("compare takes a LayoutProblem, such as study.problem, or a mapping of them by label")
    given = {name: values for name, values in parts.items() if values is not None} | dict(settings)
    factors = {"problem": bases} | {name: labelled(name, values) for name, values in given.items()}
    usual = {best_for(each) for each in bases.values()}
    default = {"default": None} if len(usual) > 1 else list(usual)
    factors["algorithm"] = labelled("algorithms", default if algorithms is None else algorithms)
    for kind, known in (("algorithm", ALGORITHMS), ("wake", WAKE_MODELS)):  # reject typos before any run
        for name in factors.get(kind, {}).values():
            if isinstance(name, str) and spelt(name) not in known and name not in known:
                raise InputError(f"unknown {kind} '{name}'. {suggest(name, known)}")
    return factors


def _planned(factors: dict[str, Factor], seeds: int, seed: int, limits: Mapping[str, float | None]) -> Iterator[Run]:
    """Yield a `Run` for each combination and replicate, with its seed and the key that names its folder."""
    own = [name for name in factors if name.split(".")[0] == "algorithm"]
    shared = [name for name in factors if name not in own]
    if (count := seeds * math.prod(map(len, factors.values()))) > _MOST_RUNS:
        raise InputError(f"these factors make {count:,} runs, and a comparison may have {_MOST_RUNS:,}")
    owners: dict[str, dict[str, Hashable]] = {}  # the first case that has each key
    for case, inputs in _combinations(factors, shared):
        problem = _attempt(_problem, inputs)
        identity = {} if isinstance(problem, str) else problem_identity(problem)
        # A fingerprint cannot fully describe a user's function, so the problem's label is part of the key too.
        label = (
            [str(case["problem"])]
            if any(key.startswith(("problem.metrics", "energy_model")) for key in identity)
            else []
        )
        for method, settings in _combinations(factors, own):
            made = problem if isinstance(problem, str) else _attempt(_algorithm, problem, settings)
            for replicate in range(1, seeds + 1):
                if isinstance(problem, str) or isinstance(made, str):
                    yield Run(case | method, replicate, error=str(made))
                    continue
                name, algorithm = made
                code = digest([identity, algorithm_identity(name, algorithm, problem), seed, replicate])
                key = digest([code, limits, *label])[1:]
                if owners.setdefault(key, case) is not case and has_hidden_inputs(problem):
                    key = digest([key, list(map(str, case.values()))])[1:]  # hidden inputs may differ
                run_seed = int(code[1:], 16) % 2**31
                yield Run(case | method, replicate, run_seed, key, problem, algorithm)


def _combinations(factors: dict[str, Factor], names: list[str]) -> Iterator[tuple[dict[str, Hashable], dict[str, Any]]]:
    """Yield the labels and the values of each combination of the factors in `names`."""
    for labels in product(*(factors[name] for name in names)):
        chosen = dict(zip(names, labels, strict=True))
        yield chosen, {name: factors[name][label] for name, label in chosen.items()}


def _attempt(make: Callable[..., T], *arguments: object) -> T | str:
    """Return what `make` returns, or the message of the `InputError` that it raises."""
    try:
        return make(*arguments)
    except InputError as error:
        return str(error)


def _problem(values: dict[str, Any]) -> LayoutProblem:
    """Build the problem for one value of each factor."""
    base = values.pop("problem")
    parts = {name: values.pop(name) for name in ("wake", "wind", "site") if name in values}
    if "wake" in parts:
        with quiet() if "wake.blockage" in values else nullcontext():  # that setting decides on the blockage
            parts["wake"] = wake_for(base.model, parts["wake"])
    if isinstance(parts.get("wind"), str | Path):
        air = {
            name: value for name, value in atmosphere_of(base.model.prepared.solver.wind).items() if value is not None
        }
        parts["wind"] = read_wind(parts["wind"], crs=base.model.site.crs, **air)
    model = replace(base.model, **parts) if parts else base.model
    check_energy_follows(base.model, model)
    changes = {name.removeprefix("problem."): values.pop(name) for name in list(values) if name.startswith("problem.")}
    for path, value in values.items():
        model = varied(model, path, value)
    if model is base.model and not changes:
        return copy.copy(base)  # the user may assign another model to theirs later
    return remade(base, model, **{"start": carried(base.start, base.model, model)} | changes)


def _algorithm(problem: LayoutProblem, values: dict[str, Any]) -> tuple[str, Algorithm]:
    given = values.pop("algorithm")
    options = {name.removeprefix("algorithm."): value for name, value in values.items()}
    with one_thread():  # an annealer by name then has one chain, on any machine
        name, algorithm = choose(problem, given)
        if not options:
            return name, algorithm
        if not isinstance(given, str):
            raise InputError("algorithm settings need one of this package's algorithms by name. Give objects instead")
        return name, by_name(problem, name, options)


def _carry_out(
    runs: list[Run],
    pool: Workers,
    limits: Mapping[str, float | None],
    folder: Path | None,
    progress: Callable[[int, int], object] | None,
) -> None:
    """Solve the runs that have no result or error yet, and store each as it ends. Equal runs are solved once."""
    waiting: dict[str, list[Run]] = {}
    for run in runs:
        if not (run.result or run.error):
            waiting.setdefault(run.key, []).append(run)

    def tasks() -> Iterator[Task]:
        problem, sent = None, None
        for key, (run, *_) in list(waiting.items()):
            if run.problem is not problem:
                problem, sent = run.problem, run.problem if pool.is_here else packed(run.problem)
            yield key, (sent, run.algorithm, run.seed, limits)

    ended = len(runs) - sum(map(len, waiting.values()))
    try:
        for key, outcome in pool.map(_solve_one, tasks()):
            if isinstance(outcome, _Outcome) and not pool.is_here:
                outcome = _confirmed(outcome, waiting[key][0].problem)
            for run in waiting.pop(key):
                ended += 1
                if isinstance(outcome, _Outcome):
                    run.result = outcome.result
                else:
                    is_ours = isinstance(outcome, InputError | NoFeasibleLayout)
                    run.error = str(outcome) if is_ours else f"{type(outcome).__name__}: {outcome}"
            if folder is not None and isinstance(outcome, _Outcome):
                try:
                    outcome.result.summary["compared_as"] = str(run)
                    _store(outcome, folder / "runs" / key)
                except (InputError, OSError) as error:
                    note(f"a run could not be stored, so a restart will do it again: {error}")
            if progress:
                progress(ended, len(runs))
    except KeyboardInterrupt:
        for run in (run for alike in waiting.values() for run in alike):
            run.error = INTERRUPTED
    for cause in dict.fromkeys(run.error for run in runs if run.error):
        failed = [run for run in runs if run.error == cause]
        why = "are not done. Start again to go on" if cause == INTERRUPTED else f"failed, such as {failed[0]}: {cause}"
        note(f"{len(failed)} of {len(runs)} runs {why}")


def _confirmed(outcome: _Outcome, problem: LayoutProblem) -> _Outcome | InputError:
    """Return a worker's outcome, or an error if the user's code gives other values in this process."""
    if outcome.probes is None or not (changes := changes_since_probing(problem, outcome.probes)):
        return outcome
    return InputError(
        f"a worker gets other values for {changes[0]} than this process does. It imports your modules by itself, and "
        "misses what was changed in them here. Use workers=1"
    )


def _store(outcome: _Outcome, place: Path) -> None:
    """Write a run's probes and result. The result comes last, so that it never lies beside another run's probes."""
    place.mkdir(parents=True, exist_ok=True)
    (place / "result.json").unlink(missing_ok=True)
    if outcome.probes is not None:
        write_archive(place / _PROBES, outcome.probes._asdict())
    write_result(outcome.result, place)


def _solve_one(sent: LayoutProblem | bytes, algorithm: Algorithm, seed: int, limits: dict[str, Any]) -> _Outcome:
    """Solve one run on a worker."""
    problem = copy.copy(unpacked(sent) if isinstance(sent, bytes) else sent)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputNote)
        model = problem.model
        solver = model.prepared.solver
        physics = solver.formula, solver.added_turbulence, solver.has_blockage
        kernels = physics, type(algorithm), model.roads is None, model.cables is None
        if limits["time_limit"] and kernels not in _WARM:  # loading kernels must not count against the first run
            with suppress(NoFeasibleLayout):
                solve(problem, algorithm, time_limit=0.05, generations=3, seed=0)
            _WARM.add(kernels)
            caught.clear()
        result = solve(problem, algorithm, seed=seed, **limits)
        if result.stop_reason == "interrupted":
            raise KeyboardInterrupt
        saved = as_saved(result, [str(each.message) for each in caught if issubclass(each.category, InputNote)])
        return _Outcome(saved, probe(problem, saved.front) if has_hidden_inputs(problem) else None)
