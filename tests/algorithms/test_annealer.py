from itertools import combinations, product

import numpy as np
import pytest
from helpers import MODELS, RULES, SQUARE, model, plain_turbine, problem, real_turbine, rose
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_gen import MaximumGenerationTermination

import windopt_pymoo as wo
from windopt_pymoo.algorithms.annealing.cooling import AdaptiveSchedule
from windopt_pymoo.incremental.chain import IncrementalChain
from windopt_pymoo.incremental.metropolis import EpochSettings
from windopt_pymoo.incremental.model import IncrementalModel
from windopt_pymoo.termination.budget import Budget

SITE = wo.Site(wo.Polygons(SQUARE))
SHEAR = {"reference_height": 90, "shear_exponent": 0.14, "turbulence_intensity": 0.1}
WEIBULL = wo.WeibullWind([0, 120, 240], [0.2, 0.3, 0.5], [7, 8, 10], 2, **SHEAR)


def surrogate_error(farm, n_turbines=10):
    """After thousands of moves: the chain's running energy less the exact one, as a share of the wake loss."""
    task, rng = wo.LayoutProblem(farm, n_turbines=n_turbines, min_spacing=300), np.random.default_rng(0)
    chain = IncrementalChain(IncrementalModel(task.prepared), task.prepared.space.random(1, rng), rng)
    chain.run(EpochSettings(2000, 1e30, 1e30, 100.0, 0.3, 0.1, 0.0), fine=True)
    layout = task.decode(task.prepared.encoding.rows(chain.slots)[0])
    assert task.violations(layout) == []
    exact = farm.energy(layout)
    return abs(chain._sums[0].current[0] - exact.aep_mwh) / (exact.gross_aep_mwh - exact.aep_mwh)


@pytest.mark.parametrize("name", MODELS)
def test_with_constant_thrust_the_running_energy_is_the_exact_one(name):
    farm = model(name, rose(), site=SITE, superposition="squared")
    # With added turbulence, a wake also depends on the wakes that its source stands in, which a move does not follow.
    assert surrogate_error(farm) < (0.12 if farm.wake.added_turbulence else 0.005)


@pytest.mark.parametrize("rule", RULES)
def test_every_superposition_has_a_close_surrogate(rule):
    limit = 0.005 if rule in ("linear", "squared", "energy", "geometric") else 0.05
    assert surrogate_error(model(wind=rose(), site=SITE, superposition=rule)) < limit


@pytest.mark.parametrize(
    "wind",
    [
        WEIBULL,
        WEIBULL.sample(3000, seed=1),
        wo.WindTable([3.3, 17, 200.5, 271], [7, 12.5, 9, 8], 0.25, **SHEAR),
        wo.WindTable(359.99, 9, 1, **SHEAR),
    ],
    ids=["weibull", "series", "uneven", "single"],
)
def test_the_surrogate_is_close_for_every_wind_with_mixed_turbines_and_varying_thrust(wind):
    turbines = [real_turbine("a", 80, 70, 0.6, hub_heights=[70, 100]), real_turbine("b", 120, 110, 1.4)]
    assert surrogate_error(model("bastankhah", wind, turbines, SITE), (12, 16)) < 0.08


def enumerated(task, counts, expression):
    cells = [(x, y) for x in (333.0, 999.0, 1665.0) for y in (333.0, 999.0, 1665.0)]
    names = [turbine.name for turbine in task.model.turbines]
    layouts = [
        wo.Layout(*np.transpose(chosen), types)
        for count in counts
        for chosen in combinations(cells, count)
        for types in product(names, repeat=count)
    ]
    values = [expression.evaluate(task.model, layout) for layout in layouts]
    return next(values[i] for i in np.argsort(values)[::-1] if not task.violations(layouts[i]))


@wo.metric
def weakest(farm):
    return farm.energy.turbine_aep_mwh.min()


@pytest.mark.parametrize(
    ("objective", "limits", "incremental"),
    [
        (wo.aep, [], True),
        (wo.aep - 7500 * wo.n_turbines - 30 * wo.capacity_mw**2, [], True),
        (wo.aep, [wo.capacity_mw <= 9.5], True),
        (wo.aep, [wo.efficiency >= 0.995], True),
        (wo.mean_power / wo.mosetti_cost, [wo.n_turbines == 3], True),
        (weakest, [], False),
        (weakest + wo.aep / 10, [], True),
        (wo.aep, [weakest >= 7500], True),
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:.* whole layouts")
def test_the_default_finds_the_count_types_and_places_of_enumeration(objective, limits, incremental, monkeypatch):
    turbines = [plain_turbine(), real_turbine(size=0.7)]
    task = problem(turbines=turbines, n_turbines=(2, 4), cell_size=666, maximize=objective, subject_to=limits)
    best, small = enumerated(task, (2, 3, 4), objective), wo.solve(task, generations=30, seed=1)
    monkeypatch.setattr("windopt_pymoo.space.design_space._LOG10_FEW_LAYOUTS", 0)
    as_if_large = wo.solve(task, generations=30, seed=1)
    assert [*small.objectives, *as_if_large.objectives] == pytest.approx([best, best], rel=1e-6)
    assert (small.algorithm, small.incremental_evaluations) == ("anneal", 0)
    assert (as_if_large.algorithm, as_if_large.incremental_evaluations > 0) == ("anneal", incremental)


@pytest.mark.parametrize(
    "options", [{"positions": [*SQUARE, [1000, 1000]]}, {"kind": wo.BinaryLayoutProblem, "cell_size": 400}]
)
def test_lists_of_positions_and_the_binary_encoding(options):
    task = problem(n_turbines=2, **options)
    assert wo.solve(task, generations=5, seed=1).energy.efficiency == pytest.approx(1)


def test_the_number_of_chains_is_recorded_and_threads_do_not_matter():
    task, found = problem(), []
    try:
        for threads in (1, 2, 4):
            wo.set_threads(threads)
            found.append(wo.solve(task, wo.Annealer(chains=3), generations=8, seed=1))
        assert wo.solve(task, generations=2).to_dict()["settings"] == {"chains": 4}
    finally:
        wo.set_threads(None)
    assert len({(tuple(each.layout.x), each.evaluations, each.incremental_evaluations) for each in found}) == 1


@pytest.mark.parametrize("objective", [wo.aep, weakest])
@pytest.mark.parametrize("budget", [500, 5000])
@pytest.mark.filterwarnings("ignore:.* whole layouts")
def test_the_cooling_fits_a_budget_of_evaluations(objective, budget):
    result = minimize(problem(maximize=objective), wo.Annealer(2), ("n_eval", budget), seed=1)
    assert budget <= result.algorithm.evaluator.n_eval <= 1.02 * budget + 10


@pytest.mark.parametrize(
    "termination",
    [
        ("n_gen", 12),
        ("n_eval", 20_000),
        None,
        Budget(1e6, 12),
        TerminationCollection(MaximumGenerationTermination(12), MaximumFunctionCallTermination(10**9)),
        TerminationCollection(MaximumGenerationTermination(10**6), MaximumFunctionCallTermination(20_000)),
    ],
    ids=["generations", "evaluations", "default", "loose time", "loose evaluations", "loose generations"],
)
def test_the_cooling_spans_whichever_limit_binds(termination, monkeypatch):
    progress, advance = [], AdaptiveSchedule.advance
    monkeypatch.setattr(
        AdaptiveSchedule, "advance", lambda self, *args: progress.append(args[2]) or advance(self, *args)
    )
    run = minimize(problem(n_turbines=40, min_spacing=250), wo.Annealer(1), termination, seed=1).algorithm
    assert progress[0] < 0.05
    assert max(progress) == pytest.approx(1, abs=0.02)
    assert termination is None or np.diff(progress).min() > -0.02  # one cooling, never a second
    assert run.n_incremental > 0.9 * run.evaluator.n_eval


def test_a_full_site_ends_the_run():
    result = wo.solve(problem(n_turbines=16, cell_size=500), generations=10**6, seed=1)
    assert (result.stop_reason, len(result.layout)) == ("converged", 16)


@pytest.mark.filterwarnings("ignore:.* whole layouts")
def test_an_objective_that_is_undefined_in_places_is_still_optimised():
    eastward = wo.metric(lambda farm: np.nan if farm.layout.y.max() > 1700 else farm.layout.x.mean())
    assert (
        wo.solve(problem(n_turbines=3, maximize=eastward), wo.Annealer(1), generations=40, seed=1).objectives[0] > 1980
    )


@pytest.mark.filterwarnings("ignore:.* whole layouts")
def test_a_subclass_that_evaluates_in_its_own_way_is_obeyed():
    class Eastward(wo.LayoutProblem):
        def _evaluate(self, X, out, *args, **kwargs):
            super()._evaluate(X, out)
            out["F"] = -X[:, 0]

    assert wo.solve(problem(kind=Eastward, n_turbines=1), generations=10, seed=1).layout.x.tolist() == [1995]


def test_other_problems_are_refused():
    with pytest.raises(wo.InputError, match="needs a LayoutProblem"):
        wo.Annealer().setup(get_problem("sphere"))
