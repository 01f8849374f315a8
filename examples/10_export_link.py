"""HVAC or HVDC for 500 MW at sea: after case 6.1 of Serrano González (2012), with a generic turbine and rose."""

from dataclasses import replace

import numpy as np

import windopt_pymoo as wo

turbine = wo.Turbine.from_rated(
    "5 MW", diameter=126, hub_height=90, rated_power_kw=5000, cut_in=3, rated_speed=11.4, cut_out=25, ct=0.75, cost=11e6
)
model = wo.FarmModel(
    wind=wo.WeibullWind([0, 90, 180, 270], [0.28, 0.23, 0.14, 0.35], [9.3, 11, 9.5, 9.5], 2.2),
    turbines=[turbine],
    wake=wo.Jensen(k=0.05),
    economics=wo.Economics(lifetime=17, discount_rate=0.04, price_per_mwh=130, price_growth=0.0015, availability=0.95),
)
layout = wo.Layout(np.tile(np.arange(10) * 1560, 10), np.repeat(np.arange(10) * 520, 10))

link = wo.Transmission(distance_km=20, grid_kv=400, samples=20_000)
neutral = link.choose(model, layout)
averse = replace(link, maximize=wo.certainty_equivalent(wo.npv, 20e6)).choose(model, layout)
for name, result in (("Neutral", neutral), ("Averse", averse)):
    best = result.chosen
    print(f"{name}: {result.outcomes.results.index[0]}")
    print(f"  NPV {best['npv'] / 1e6:.1f} ± {best['npv_std'] / 1e6:.1f} M€, losing {best['loss_mwh']:,.0f} MWh a year")
print(f"With its link, the farm is worth {replace(model, export=averse.export).appraise(layout).npv / 1e6:,.0f} M€")

sweep = replace(link, samples=2000).sweep(model, layout, distance_km=range(20, 201, 30))
wo.plot_transmission(sweep).figure.savefig("distance.png")
wo.plot_distribution(neutral.outcomes, most=4).figure.savefig("links.png")
