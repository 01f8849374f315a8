"""Which layout is best when the wind rose is not known: after case 4.1 of Serrano González (2012).

The scenarios, costs and terms are the thesis's. The turbine's curves are assumed.
"""

import numpy as np

import windopt_pymoo as wo

speed = np.arange(3, 25.5, 0.5)
power = np.minimum(2000 * (speed / 11) ** 3, 2000)
turbine = wo.Turbine.from_table(
    "B",
    diameter=87,
    hub_height=100,
    speed=speed,
    power_kw=power,
    ct=0.8,
    cost=2e6,
    tower_cost_per_m=1500,
    foundation_cost=120e3,
)


def rose(first_sector):
    shares = np.roll(np.pad([0.05, 0.15, 0.2, 0.5, 0.1], (0, 11)), first_sector)
    return wo.WeibullWind(np.arange(0, 360, 22.5), shares, weibull_a=6.5, weibull_k=2)


model = wo.FarmModel(
    site=wo.Site(wo.Polygons([[0, 0], [3000, 0], [3000, 3000], [0, 3000]])),
    turbines=[turbine],
    wake=wo.Serrano(k=0.075),
    roads=wo.Roads([[0, 3000], [3000, 3000]], cost_per_m=200),  # doubled, to stand in for the cables
    economics=wo.Economics(lifetime=20, discount_rate=0.06, price_per_mwh=70, price_growth=0.03, availability=0.95),
    scenarios=[
        wo.Scenario("NE", 0.10, wind=rose(-1)),
        wo.Scenario("ENE", 0.15, wind=rose(0)),
        wo.Scenario("E", 0.60, wind=rose(1)),
        wo.Scenario("ESE", 0.15, wind=rose(2)),
    ],
)


def best(model, objective):
    problem = wo.LayoutProblem(model, n_turbines=8, min_spacing=300, cell_size=300, maximize=objective)
    return wo.solve(problem, generations=15, seed=1).layout


layouts = {f"sure of {each.name}": best(model.in_scenario(each.name), wo.npv) for each in model.scenarios}
layouts |= {str(criterion): best(model, criterion) for criterion in (wo.expected(wo.npv), wo.maximin(wo.npv))}

table = wo.DecisionTable.of(model, layouts, wo.npv / 1e6)
print(table.results.round(2), table.criteria(rho=0.1).round(2).T, table.choices(rho=0.1), sep="\n\n")
print(f"The best on average gives {model.energy(layouts['expected(npv)']).aep_mwh:,.0f} MWh")
wo.plot_distribution(table).figure.savefig("npv.png")
