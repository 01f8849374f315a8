"""Searches under a coarse clock, and the note on what keeps the annealer from its fast moves."""

import time
from dataclasses import replace

import numpy as np
import pytest
from helpers import notes_of, problem
from pymoo.optimize import minimize

import windopt_pymoo as wo
from windopt_pymoo.compiled.jit import COMPILING
from windopt_pymoo.compiled.threads import one_thread
from windopt_pymoo.incremental.chain import IncrementalChain
from windopt_pymoo.problems.base import BaseLayoutProblem
from windopt_pymoo.termination.pace import Pace

TICK = 1 / 64
MOVE_SECONDS, EVALUATION_SECONDS = 3e-5, 2e-3


class Clock:
    """Simulated time, which passes only as moves and layouts are evaluated, and is read in whole ticks."""

    def __init__(self, monkeypatch, tick, most_seconds):
        self.seconds, self.tick, self.most_seconds = 0.0, tick, most_seconds
        walk, evaluate = IncrementalChain.run, BaseLayoutProblem._evaluate

        def timed_walk(chain, heat, fine):
            self.spend(1e-4 + heat.moves * MOVE_SECONDS)
            return walk(chain, heat, fine)

        def timed_evaluation(task, X, out, *args, **kwargs):
            self.spend(len(X) * EVALUATION_SECONDS)
            evaluate(task, X, out, *args, **kwargs)

        monkeypatch.setattr(IncrementalChain, "run", timed_walk)
        monkeypatch.setattr(BaseLayoutProblem, "_evaluate", timed_evaluation)
        monkeypatch.setattr(COMPILING, "seconds", COMPILING.seconds)
        for name in ("monotonic", "perf_counter", "time"):
            monkeypatch.setattr(time, name, self.read)

    def spend(self, seconds):
        self.seconds += seconds
        assert self.seconds < self.most_seconds, "the search runs far past its limit"

    def read(self):
        self.seconds += 1e-5
        return self.seconds // self.tick * self.tick


def span_of_x(farm):
    return np.ptp(farm.layout.x)


def span_of_y(farm):
    return np.ptp(farm.layout.y)


@pytest.fixture
def width():
    return wo.metric(span_of_x)


@pytest.mark.filterwarnings("ignore:.* whole layouts")
@pytest.mark.parametrize("route", ["incremental", "exact", "zones", "islands", "cro-sl", "minimize"])
def test_a_search_on_a_coarse_clock_ends_on_time_with_the_usual_quality(route, width, monkeypatch):
    task = problem(n_turbines=16, subject_to=[width <= 5000] if route == "exact" else [])
    algorithm = {
        "zones": wo.ZoneSearch(wo.Annealer(chains=1), cutoff=1500),
        "islands": wo.Islands(islands=2, workers=1),
        "cro-sl": wo.CROSL(reef_size=10),
    }.get(route, wo.Annealer(chains=2))
    wo.solve(problem(), generations=2, seed=1)  # compiling has a clock of its own
    energies = []
    for tick in (1e-9, TICK):
        with monkeypatch.context() as patch, one_thread():
            clock = Clock(patch, tick, most_seconds=3)
            if route == "minimize":
                energies.append(-minimize(task, algorithm, ("time", 2), seed=1).F[0])
            else:
                energies.append(wo.solve(task, algorithm, time_limit=2, seed=1).objectives[0])
        assert clock.seconds == pytest.approx(2, abs=0.2)
    assert energies[1] == pytest.approx(energies[0], rel=0.01)


def test_a_slice_that_takes_no_tick_does_not_let_a_large_population_pass_the_limit(monkeypatch):
    task = problem()
    wo.solve(task, wo.RandomSearch(2), generations=1)
    with monkeypatch.context() as patch, one_thread():
        clock = Clock(patch, TICK, most_seconds=3)
        wo.solve(task, wo.RandomSearch(2000), time_limit=1, seed=1)
    assert clock.seconds == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("tick", [1e-9, TICK, 0.1])
def test_a_pace_grows_by_bounded_steps_to_the_true_rate(tick):
    pace, now, rates = Pace(10), 0.0, [10]
    for _ in range(60):
        units = pace.rate * 0.03
        began, now = now, now + units / 1e6
        pace.record(units, now // tick * tick - began // tick * tick)
        rates.append(pace.rate)
    assert max(np.divide(rates[1:], rates[:-1])) <= 4
    assert np.median(rates[30:]) == pytest.approx(1e6, rel=0.35 if tick <= TICK else 2)


@pytest.mark.parametrize(
    "algorithm",
    [
        wo.Annealer(chains=1),
        wo.CROSL(reef_size=6),
        wo.ZoneSearch(wo.Annealer(chains=1), cutoff=1500, zone_generations=1),
        wo.Islands(islands=2, workers=1, exchange_every=1),
    ],
    ids=lambda each: type(each).__name__,
)
@pytest.mark.parametrize("by_solve", [True, False])
def test_one_note_names_the_metric_that_turns_incremental_moves_off(algorithm, by_solve, width):
    task = problem(subject_to=width <= 5000)
    _, notes = notes_of(
        lambda: wo.solve(task, algorithm, generations=2) if by_solve else minimize(task, algorithm, ("n_gen", 2))
    )
    assert notes.count("the metric 'span_of_x' needs whole layouts") == 1
    assert "slow" in notes


def test_the_note_names_every_cause(width):
    class Own(wo.LayoutProblem):
        def _evaluate(self, X, out, *args, **kwargs):
            super()._evaluate(X, out, *args, **kwargs)

    plain = problem()
    beside = replace(plain.model, neighbours=[wo.Neighbour("East", wo.Layout([2500], [1000]))])
    causes = {
        "the metrics 'span_of_x' and 'span_of_y'": problem(maximize=width + wo.metric(span_of_y)),
        "Own has an evaluation of its own": problem(kind=Own),
        "'wake_loss_suffered'": wo.LayoutProblem(beside, n_turbines=8, minimize=wo.wake_loss_suffered),
        "an objective with 'wake_loss_caused'": wo.LayoutProblem(beside, n_turbines=8, minimize=wo.wake_loss_caused),
        "the metric 'wake_loss_caused' needs": wo.LayoutProblem(
            beside, n_turbines=8, subject_to=wo.wake_loss_caused <= 900
        ),
    }
    for cause, task in causes.items():
        assert cause in notes_of(lambda task=task: wo.Annealer().setup(task))[1]


def test_there_is_no_note_where_no_speed_is_lost(width):
    task = problem(subject_to=width <= 5000)
    few_places = problem(n_turbines=2, cell_size=500, subject_to=width <= 5000)
    searches = [(task, "bga"), (task, wo.CROSL(6, substrates=wo.CROSL.GENERAL)), (few_places, None)]
    for each, algorithm in searches:
        _, notes = notes_of(lambda each=each, algorithm=algorithm: wo.solve(each, algorithm, generations=1))
        assert "whole layouts" not in notes
