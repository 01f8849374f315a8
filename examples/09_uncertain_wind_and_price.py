"""How large a farm to build under risk.

The nine winds are a product of two factors, as in case 4.2 of Serrano González (2012). The price is drawn on top.
"""

from dataclasses import replace

from scipy import stats

import windopt_pymoo as wo

strength = [
    wo.Scenario("strong", 0.15, speed_factor=1.08),
    wo.Scenario("usual", 0.55),
    wo.Scenario("weak", 0.30, speed_factor=0.92),
]
direction = [  # the factors are for north, east, south and west
    wo.Scenario("northerly", 0.15, sector_factors=[2, 1, 1, 1]),
    wo.Scenario("as measured", 0.65),
    wo.Scenario("southerly", 0.20, sector_factors=[1, 1, 2, 1]),
]
prices = wo.SampledScenarios(64, {"price_per_mwh": stats.lognorm(0.12, scale=50)}, seed=1)
model = replace(
    wo.Study.from_name("example-npv").model, cables=None, scenarios=wo.ScenarioProduct(strength, direction, prices)
)

for criterion in (wo.expected(wo.npv), wo.certainty_equivalent(wo.npv, 8e6), wo.cvar(wo.npv, 0.2)):
    problem = wo.LayoutProblem(model, n_turbines=(4, 30), min_spacing_diameters=3, cell_size=10, maximize=criterion)
    result = wo.solve(problem, generations=12, seed=1)
    found, fresh = result.objectives[0] / 1e6, result.objectives_on_fresh_draws[0] / 1e6
    print(f"{criterion}: {found:.1f} M€, and {fresh:.1f} on fresh draws")
    print(f"  {len(result.layout)} turbines, P90 {wo.p90(wo.aep).evaluate(model, result.layout):,.0f} MWh")

metrics = ["expected(npv)", "p90(npv)"]
sweep = wo.sensitivity(model, "economics.discount_rate", [0.04, 0.06, 0.08, 0.1], result.layout, metrics=metrics)
wo.plot_sensitivity(sweep, metrics=metrics).figure.savefig("discount_rate.png")
