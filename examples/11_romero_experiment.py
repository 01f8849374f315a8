"""The experiment of Romero Barrera (2023): 3 algorithms x 7 wake models x 2 sites x 2 winds, and each of the 84
layouts under all 7 models. With --full it does all of that; without, a quick part.

The algorithms use the published operators, as his did: none is assisted by the annealer's incremental moves, and the
reef of CRO-SL has a fixed layer for each substrate.

His measured wind is not published. A second synthetic one, with a prevailing direction, stands in for it.
"""

import sys
import time

import windopt_pymoo as wo

is_full, began = "--full" in sys.argv, time.monotonic()
sites = {f"{cells} x {cells}": wo.Study.from_name(f"romero-{cells}").problem for cells in (20, 50)}
wakes = ["jensen", "park2", "bastankhah", "frandsen", "larsen", "ishihara", "zhang"]
prevailing = wo.WeibullWind(
    direction=range(0, 360, 45),
    probability=[0.07, 0.13, 0.06, 0.04, 0.10, 0.32, 0.19, 0.09],
    weibull_a=[6.0, 7.0, 5.5, 5.0, 7.0, 9.0, 8.0, 6.5],
    weibull_k=2,
    turbulence_intensity=0.035,
)
winds = {"his synthetic": sites["20 x 20"].model.wind, "prevailing": prevailing.sample(seed=1).binned(sectors=36)}
algorithms = {
    "bga": wo.BGA(assisted=False),
    "pso": wo.PSO(assisted=False),
    "cro-sl": wo.CROSL(assisted=False, fixed_layers=True),
}

found = wo.compare(
    sites,
    algorithms,
    wakes=wakes if is_full else ["jensen", "bastankhah"],
    winds=winds,
    out="romero",  # run it again, and the finished runs are skipped
    **({"time_limit": 5} if is_full else {"generations": 2}),
)
crossed = found.cross_model()

own = crossed.query("wake == judged_by")
for column in ("efficiency", "score"):
    table = own.pivot_table(column, ["wind", "wake"], ["problem", "algorithm"], sort=False)
    print(f"\n{column.capitalize()} in %, under the model that was optimised for\n{(100 * table).round(2).to_string()}")

print("\nThe layouts that hold up best under all models")
for (site, wind), rows in crossed.groupby(["problem", "wind"]):
    best = rows.loc[rows["mean_score"].idxmax()]
    origin = f"{best['algorithm']} on {best['wake']}"
    print(f"{site}, {wind} wind: {origin}, mean score {best['mean_score']:.2%}, worst {best['worst_score']:.2%}")

effort = f"{len(found.table)} searches and {len(crossed)} cross-evaluations in {time.monotonic() - began:.0f} s"
print(f"\n{effort}; the most energy is {found.table['aep_mwh'].max():,.0f} MWh")
