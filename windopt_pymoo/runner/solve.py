"""`solve`: a search with sensible defaults, whose result is exact and never worse than its start."""

import copy
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from pymoo.core.algorithm import Algorithm

from windopt_pymoo.algorithms.driver import Progress
from windopt_pymoo.algorithms.front import compromise, non_dominated
from windopt_pymoo.algorithms.state import State
from windopt_pymoo.core.checks import check_int, set_frozen
from windopt_pymoo.errors import InputError, NoFeasibleLayout, collecting_notes, note
from windopt_pymoo.farm.turbine_ids import named_after
from windopt_pymoo.io.text import PathLike
from windopt_pymoo.problems.base import check_directions, has_own_evaluation
from windopt_pymoo.problems.layout import LayoutProblem
from windopt_pymoo.runner.algorithms import ALGORITHMS, AlgorithmConfig, choose, settings_of
from windopt_pymoo.runner.checkpoint import Checkpoints, newest_good
from windopt_pymoo.runner.conflicts import find_conflict
from windopt_pymoo.runner.final_design import Finisher, starting_design
from windopt_pymoo.runner.folder import claimed, held
from windopt_pymoo.runner.gain_checks import GainChecker
from windopt_pymoo.runner.identity import algorithm_identity, problem_identity
from windopt_pymoo.runner.infeasibility import why_infeasible
from windopt_pymoo.runner.interruption import interruptible
from windopt_pymoo.runner.pattern_cost import FREE_SHARE, cost_of_pattern, require_comparable
from windopt_pymoo.runner.polishing import Polisher, wants_polish
from windopt_pymoo.runner.result import Result, checks_of
from windopt_pymoo.runner.saved import Design
from windopt_pymoo.runner.stages import Stages
from windopt_pymoo.runner.warm_up import compile_ahead
from windopt_pymoo.termination.budget import Budget, Limits

DEFAULT_TIME_LIMIT = 60.0
NOTES_ON_THE_START = "the search found nothing better|the starting layout is not"
"""A pattern for the notes on a starting layout. A study that supplies the start itself leaves them out."""
_SAVING_SECONDS = 2.0  # for the results and the report
_MOST_FOR_RESULT = 0.03  # the largest fraction of a time limit that is kept for evaluating the result
_MOST_FOR_CHECKS = 0.1  # the largest fraction of a time limit that is kept for the checks on the gain


def solve(
    problem: LayoutProblem,
    algorithm: str | Algorithm | None = None,
    *,
    time_limit: float | None = None,
    generations: int | None = None,
    evaluations: int | None = None,
    stall_generations: int | None = None,
    seed: int | None = None,
    progress: Progress | None = None,
    seed_front: bool = True,
    out: PathLike | None = None,
    resume: bool = False,
    overwrite: bool = False,
    pattern_cost: bool = False,
    polish: bool | None = None,
) -> Result:
    """Search for the best layout.

    Parameters
    ----------
    problem : LayoutProblem
        The problem to solve. If its `start` is feasible, the result is no worse than that layout.
    algorithm : str or pymoo Algorithm, optional
        An algorithm object, which is copied, or one of the names "anneal", "zones", "bga", "cro-sl", "pso", "random",
        "pattern", "nsga2", "nsga3", "spea2" and "smsemoa". The default is "nsga2" for several objectives, "pattern" for
        a problem with a pattern, "zones" for more than 1,500 turbines, and otherwise "anneal".
    time_limit : float, optional
        The limit on the whole run, in s. It is 60 if no limit is given. The search gets at least a quarter of it,
        however long loading and compiling take, and a note says if the run then ends late.
    generations : int, optional
        The limit on the number of generations. Without a time limit, one seed always gives the same result.
    evaluations : int, optional
        The limit on the full and incremental evaluations of the whole run together. The generation that reaches it is
        completed. The annealer counts every move, so it needs far more evaluations than a genetic algorithm does.
    stall_generations : int, optional
        The search stops after this many generations in a row without an improvement. That is a better feasible
        objective, a smaller violation while nothing is feasible, or a larger hypervolume of a front.
    seed : int, optional
        The seed of the random numbers. The default is the algorithm's own seed, or else a new one, which the result
        records.
    progress : callable, optional
        A function that is called after each generation with the fraction of the budget that is spent, and with the new
        row of the history as a dict.
    seed_front : bool, default True
        With several objectives, whether annealing first finds the ends of the front, and traces it between them.
    out : path, optional
        A folder that gets checkpoints during the search, and the result after it.
    resume : bool, default False
        Whether to continue from the checkpoint in `out`, with its seed. The limits apply to the whole run, and default
        to those of the checkpoint.
    overwrite : bool, default False
        Whether to replace another run in `out`.
    pattern_cost : bool, default False
        Whether to search for a free layout too, so that `Result.pattern_cost` says what the problem's pattern costs.
        That search takes 30% of a time limit. Under other limits, it comes on top of them.
    polish : bool, optional
        Whether the best layout is finally improved by a gradient method on the exact model, in 5% of a time limit. With
        a `cell_size` of at most 1 m, its turbines may then stand between the cells' centres. By default, this follows
        the annealer wherever it can.

    Returns
    -------
    Result
        The best layout with its exact objectives, the Pareto front, and the history of the search.

    Raises
    ------
    NoFeasibleLayout
        If no feasible layout was found. The message has the violations of the layout that came nearest, and names the
        constraints that seem to conflict. Finding those may add a tenth to the run's time, or 2 s to a short run.
    InputError
        If the algorithm does not suit the problem, or `out` cannot be used or resumed.

    Examples
    --------
    >>> problem = wo.Study.from_name("example").problem  # doctest: +SKIP
    >>> result = wo.solve(problem, generations=20, seed=1)  # doctest: +SKIP
    >>> result.save("results")  # doctest: +SKIP
    """
    if not isinstance(problem, LayoutProblem):
        raise InputError(f"solve takes a LayoutProblem, such as study.problem, not a {type(problem).__name__}")
    compile_ahead(problem.model, algorithm)
    limits = Limits(time_limit, generations, evaluations, stall_generations)
    if out is not None:
        request = RunConfig(algorithm, limits, seed, progress, seed_front, pattern_cost=pattern_cost, polish=polish)
        return solve_in(Path(out), problem, request, resume, overwrite)
    if resume or overwrite:
        raise InputError("resume and overwrite need a folder: out=...")
    name, chosen = choose(problem, algorithm)
    stages = Stages(budget_of(limits), seed_or_new(chosen.seed if seed is None else seed), progress, None)
    with collecting_notes() as notes:
        result = _solve(problem, name, chosen, stages, seed_front, pattern_cost, polish)
        stages.timesheet.note_overrun()
    return replace(result, _notes=tuple(notes))


@dataclass(frozen=True)
class RunConfig:
    """The arguments of `solve`, and what the command line adds."""

    algorithm: str | Algorithm | AlgorithmConfig | None
    limits: Limits
    seed: int | None
    progress: Progress | None
    seed_front: bool = True
    scheduler: str | None = None
    started: float | None = None
    notes: Sequence[str] = ()
    command: str | None = None  # without the algorithm, the seed and the limits
    pattern_cost: bool = False
    polish: bool | None = None


def budget_of(limits: Limits, started: float | None = None, carried: float = 0.0) -> Budget:
    """Return the `Budget` for these limits, with the default time limit if none is given."""
    if limits == Limits():
        limits = Limits(DEFAULT_TIME_LIMIT)
    return Budget(*limits, started=started, carried=carried)


def solve_in(out: Path, problem: LayoutProblem, asked: RunConfig, resume: bool, overwrite: bool) -> Result:
    """Run `solve` with checkpoints, and write the result to the folder `out`."""
    if resume and overwrite:
        raise InputError("resume a run or overwrite it, not both")
    with claimed(out, resume or overwrite), interruptible(patience=1) as stop, collecting_notes() as notes:
        saved = newest_good(out) if resume else None
        if resume and saved is None:
            if held(out):
                raise InputError(
                    f"{out} holds results, but no good checkpoint. To start anew, overwrite it (--overwrite)"
                )
            note(f"{out} has no checkpoint to resume from, so the search starts from the beginning")
        was = saved["identity"] if saved else {}
        limits = Limits(**saved["limits"]) if saved and asked.limits == Limits() else asked.limits
        budget = budget_of(limits, asked.started, saved["seconds"] if saved else 0.0)
        budget.reserve = min(_SAVING_SECONDS, 0.25 * (budget.time_limit or 0))

        algorithm, recipe, command = asked.algorithm, {}, asked.command
        if isinstance(algorithm, AlgorithmConfig):
            config = algorithm.after((saved or {}).get("recipe", {})).completed(problem)
            algorithm, recipe = config.made(problem, asked.scheduler), vars(config)
            command = command and command + config.options()
        elif algorithm is None and was.get("algorithm") in ALGORITHMS:
            algorithm = was["algorithm"]
        name, chosen = choose(problem, algorithm)
        seed = seed_or_new(was.get("seed", chosen.seed) if asked.seed is None else asked.seed)
        identity = (
            algorithm_identity(name, chosen, problem)
            | {"seed": seed, "seed_front": asked.seed_front}
            | problem_identity(problem)
        )
        if asked.algorithm is None and any(
            key.startswith("algorithm") and identity.get(key) != was[key] for key in was
        ):
            raise InputError(
                f"the run in {out} began with an algorithm object. To resume it, pass one that is made alike"
            )
        head: State = {"identity": identity, "limits": budget.limits, "recipe": recipe or {"name": name}}
        polish = head["polish"] = (saved or {}).get("polish") if asked.polish is None else asked.polish
        checkpoints = Checkpoints(out, head, saved, stop)
        stages = Stages(budget, seed, asked.progress, checkpoints)
        if stages.has_reached_limits:
            note("the run has reached these limits already. To go on, give larger ones")
        if overwrite:  # if this run crashed, the old result could be mistaken for its result
            (out / "result.json").unlink(missing_ok=True)
        checker = GainChecker(problem)
        budget.reserve += min(checker.prepare(), _MOST_FOR_CHECKS * (budget.time_limit or 0))
        result = _solve(problem, name, chosen, stages, asked.seed_front, asked.pattern_cost, polish)
        checker.problem = result.problem  # it has the scenario optima, which a constraint on the regret needs
        set_frozen(result, checks=checks_of(result, checker))  # now, so that the note on the time limit counts them
        stages.timesheet.book("the checks")
        stages.timesheet.note_overrun()
        set_frozen(result, _notes=tuple(notes))
        try:
            result._write(out, asked.notes, command)
        except (InputError, OSError) as error:
            failure = InputError(f"the results cannot be stored ({error}). Make room and resume: {checkpoints.at_risk}")
            failure.result = result  # type: ignore[attr-defined]
            raise failure from None
        stages.timesheet.book("writing the results")
        stages.timesheet.note_overrun()
        return result


def seed_or_new(seed: int | None) -> int:
    """Return a seed after checking it, or a random one in place of None."""
    return secrets.randbelow(2**31) if seed is None else check_int("seed", seed, at_least=0)


def _solve(
    problem: LayoutProblem,
    name: str,
    chosen: Algorithm,
    stages: Stages,
    seed_front: bool,
    pattern_cost: bool,
    polish: bool | None,
) -> Result:
    """Run all stages of a search, make the final designs, and choose the best of them and the starting layout."""
    budget, timesheet = stages.budget, stages.timesheet
    if pattern_cost:
        require_comparable(problem)
        budget.reserve += FREE_SHARE * (budget.time_limit or 0)
    has_polish = wants_polish(problem, chosen, budget, polish)
    if outside := problem.model.prepared.outside:
        outside.forget()  # what its function reads may have changed since the last run
    # The wind of a resumed run can no longer be changed, and the checks on the result still show any harm.
    check_directions(problem, quietly=stages.is_resumed)
    timesheet.book("loading")
    budget.begin_search()
    problem = stages.with_ideals(problem)
    timesheet.book("the search")
    start, start_violations = None, list[str]()
    if problem.start is not None:
        began = budget.elapsed
        start, start_violations = starting_design(problem, problem.start)
        budget.reserve += min(budget.elapsed - began, _MOST_FOR_RESULT * (budget.time_limit or 0))
    if start_violations:
        note(f"the starting layout is not feasible, so it only seeds the search: {start_violations[0]}")

    finisher = Finisher(problem, stages, has_polish)
    polisher = Polisher(problem, stages) if has_polish else None
    timesheet.book("setting up")
    budget.begin_search()
    search = stages.search(problem, chosen, seed_front)
    timesheet.book("the search")
    if stages.stop_reason == "time_limit" and budget.time_limit is not None and len(stages.history) < 2:
        note(
            f"the time limit of {budget.time_limit:g} s ran out before the search got past its first layouts, so the "
            "result is hardly optimised. Give it a longer limit, or a limit in generations"
        )
    if stages.stop_reason == "evaluations" and len(stages.history) < 2:
        note(
            f"the limit of {budget.evaluations:,} evaluations was reached before the search got past its first "
            "layouts, so the result is hardly optimised. Give it a larger limit"
        )

    polished = polisher.layouts(search) if polisher else []
    timesheet.book("the search")
    designs, nearest = finisher.designs(search, polished)
    timesheet.book("the final designs")
    designs = [Design(named_after(layout, problem.start), objectives) for layout, objectives in designs]
    if start is not None and not start_violations:
        designs.insert(0, start)  # first, so that it wins a tie
    if not designs:
        conflict = find_conflict(problem, stages, search.candidates())
        raise NoFeasibleLayout(why_infeasible(problem, nearest, conflict))
    F = problem.objective_values([design.objectives for design in designs])
    kept = non_dominated(F)
    best = designs[kept[compromise(F[kept])]]
    if best is start:
        returned = "is returned" if has_own_evaluation(problem) else "is returned as it was given"
        cause = f". Its best layout failed in the final design: {finisher.fault}" if finisher.fault else ""
        note(f"the search found nothing better than the starting layout, which {returned}{cause}")
    cost = cost_of_pattern(problem, best, stages) if pattern_cost else None
    timesheet.book("the search")
    return Result(
        layout=best.layout,
        objectives=best.objectives,
        front=[designs[i] for i in kept],
        start=start,
        start_is_feasible=start is not None and not start_violations,
        algorithm=name,
        seed=stages.seed,
        stop_reason=stages.stop_reason,
        evaluations=stages.effort["evaluations"],
        incremental_evaluations=stages.effort["incremental_evaluations"],
        settings=settings_of(chosen),
        seconds=budget.elapsed,
        problem=copy.copy(problem),  # the user may assign another model or start to theirs later
        pattern_cost=cost,
        _polish=polish,
        _limits=budget.limits,
        _history=stages.history,
        _reference=None
        if search.archive.reference is None
        else problem.objective_values(search.archive.reference).tolist(),
    )
