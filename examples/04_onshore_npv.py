"""Up to seven turbines of five types, roads and cables for the best NPV: after case 3.4 of Serrano González (2012).

Costs, terms and wind are the thesis's. It gives its power curves and its zones only as figures, so those are assumed.
"""

import numpy as np

import windopt_pymoo as wo


def turbine(name, rated_kw, diameter, cost, tallest):
    speed = np.arange(3, 25.5, 0.5)
    power = np.minimum(0.5 * 1.225 * np.pi * diameter**2 / 4 * 0.42 * speed**3 / 1000, rated_kw)
    return wo.Turbine.from_table(
        name,
        diameter=diameter,
        hub_height=60,
        hub_heights=range(60, tallest + 1, 10),
        speed=speed,
        power_kw=power,
        ct=0.8 * power / power[0] * (speed[0] / speed) ** 3,
        cost=cost,
        tower_cost_per_m=1500,
        foundation_cost=80_000,
        foundation_surcharge_per_m=0.0125,
    )


def sections(*rows):
    return [
        wo.Cable(f"{mm2} mm²", rating_mva=mva, resistance_ohm_per_km=ohm, cost_per_m=cost)
        for mm2, mva, ohm, cost in rows
    ]


lake = wo.Polygons([[2100, 1400], [3150, 1400], [3150, 2275], [2100, 2275]])  # closed to everything
verge = wo.Polygons([[0, 3150], [5250, 3150], [5250, 3500], [0, 3500]])  # closed to turbines alone
x, y = np.arange(0, 5251, 35), np.arange(0, 3501, 35)
soft_ground = wo.Map(x, y, 0.25 * ((x > 350) & (x < 1750) & (y[:, None] > 2450)))

grid = wo.GridLink(
    [[175, 0], [175, 3500]], voltage_kv=132, cables=sections((70, 31.49, 0.552, 24.6), (140, 50.21, 0.258, 31.8))
)
transformers = [
    wo.Transformer("10 MVA", rating_mva=10, resistance_ohm=0.323, cost=200_000),
    wo.Transformer("20 MVA", rating_mva=20, resistance_ohm=0.120, cost=300_000),
]
model = wo.FarmModel(
    site=wo.Site(
        wo.Polygons([[0, 0], [5250, 0], [5250, 3500], [0, 3500]]),
        exclusions=[lake, verge],
        roughness=0.055,
        soil_surcharge=soft_ground,
    ),
    wind=wo.WeibullWind(np.arange(0, 360, 45), [0.25, 0, 0, 0, 0, 0, 0.25, 0.5], 6.5, 2, reference_height=100),
    turbines=[
        turbine("A", 1300, 62, 748_000, tallest=80),
        turbine("B", 1670, 74, 1_253_000, tallest=80),
        turbine("C", 1670, 80, 1_253_000, tallest=80),
        turbine("D", 2000, 80, 1_650_000, tallest=100),
        turbine("E", 2000, 87, 1_500_000, tallest=100),
    ],
    wake=wo.Serrano(k=0.075),
    economics=wo.Economics(
        lifetime=20,
        discount_rate=0.06,
        price_per_mwh=70,
        price_growth=0.03,
        availability=0.95,
        decommissioning_share=0.03,
        residual_share=0.03,
    ),
    roads=wo.Roads([[0, 3500], [5250, 3500]], cost_per_m=100, closed=[lake]),
    cables=wo.Collector(
        voltage_kv=20,
        cables=sections((70, 6.298, 0.614, 24.6), (95, 7.57, 0.426, 27), (140, 10.042, 0.287, 30), (300, 15, 0.15, 36)),
        substations=[wo.Substation(transformers=transformers, link=grid)],
        closed=[lake],
    ),
)
limits = {"n_turbines": (1, 7), "min_spacing_diameters": 3, "cell_size": 5}

if __name__ == "__main__":
    result = wo.solve(wo.LayoutProblem(model, maximize=wo.npv, **limits), generations=60, seed=1)
    money = result.appraisal

    print(f"Types {result.layout.type} at {result.layout.hub_height} m sell {money.net_aep_mwh:,.0f} MWh a year")
    print(f"NPV {money.npv:,.0f} €, IRR {money.irr:.1%}, payback in {money.payback:.1f} years ({result.seconds:.0f} s)")
    print(f"{money.roads.length:,.0f} m of road and {money.cables.length:,.0f} m of cable")
    print(money.cash_flows.round().head())
    result.save("results", overwrite=True)
