"""Up to 40 turbines of 5 MW at sea, for the best NPV: after case 5.1 of Serrano González (2012).

Costs, terms and wind are the thesis's. The turbine's curves, the seabed, the cables' ratings and the landing are
assumed.
"""

import numpy as np

import windopt_pymoo as wo

share = np.array([6.81, 4.98, 6.02, 5.78, 6.73, 5.63, 3.52, 2.4, 2.39, 3.35, 4.55, 6.46, 10.31, 9.51, 8.74, 10.02])
wind = wo.WeibullWind(
    direction=np.arange(0, 360, 22.5),
    probability=share / share.sum(),  # the thesis's total 97.2%
    weibull_a=[7.05, 6.43, 7.38, 7.95, 9.24, 9.63, 8.57, 6.89, 6.86, 7.47, 7.61, 7.45, 7.55, 7.29, 7.15, 7.73],
    weibull_k=[2.25, 2.09, 2.11, 2.16, 2.17, 2.09, 1.94, 1.82, 1.82, 1.88, 1.95, 2.21, 2.43, 2.32, 2.18, 2.39],
)
speed = np.arange(3, 25.5, 0.5)
power = np.minimum(5000 * (speed / 11.4) ** 3, 5000)
turbine = wo.Turbine.from_table(
    "5 MW",
    diameter=126,
    hub_height=85,
    speed=speed,
    power_kw=power,
    ct=0.8 * power / 5000 * (11.4 / speed) ** 3,
    cost=5e6,
)
axis = np.linspace(0, 5200, 27)
depth = wo.Map(axis, axis, 49 - 6 * axis[:, None] / 5200 + np.sin(axis / 900))  # 42 to 50 m, shallow in the north

export = wo.GridLink(
    [20_000, 20_000],
    voltage_kv=132,
    cables=[wo.Cable("export", rating_mva=210, cost_per_m=1750, resistance_ohm_per_km=0.03)],
)
model = wo.FarmModel(
    site=wo.Site(wo.Polygons([[0, 0], [5200, 0], [5200, 5200], [0, 5200]]), depth=depth),
    wind=wind,
    turbines=[turbine],
    wake=wo.Serrano(k=0.05),
    economics=wo.Economics(
        lifetime=20, discount_rate=0.04, price_per_mwh=150, price_growth=0.04, availability=0.95, opex_share=0.15
    ),
    foundations=[
        wo.Foundation("monopile", cost_per_mw=150_000, cubic=10),
        wo.Foundation("jacket", cost_per_mw=350_000, cubic=40),
        wo.Foundation("floating", cost_per_mw=350_000, linear=16_000, floating=True),
    ],
    installation=wo.Installation(
        port=[20_000, 30_000],
        transport_cost_per_day=97_500,
        installation_cost_per_day=97_500,
        mobilisation_cost=156_000,
    ),
    cables=wo.Collector(
        voltage_kv=33,
        cables=[wo.Cable("array", rating_mva=35, cost_per_m=950, resistance_ohm_per_km=0.06)],
        substations=[wo.Substation(cost=14.82e6 + 1.78e6, link=export)],
    ),
)
limits = {"n_turbines": (1, 40), "min_spacing_diameters": 3, "cell_size": 10}

if __name__ == "__main__":
    result = wo.solve(wo.LayoutProblem(model, maximize=wo.npv, **limits), generations=40, seed=1)
    money = result.appraisal

    print(f"{len(result.layout)} turbines sell {money.net_aep_mwh:,.0f} MWh a year ({result.seconds:.0f} s)")
    print(f"NPV {money.npv / 1e6:,.1f} M€, LCOE {money.lcoe:.1f} €/MWh, foundations: {set(money.foundations)}")
    for item, cost in money.capex_items.items():
        print(f"{item:<14}{cost / 1e6:7.2f} M€")
    result.save("results", overwrite=True)
