"""What each further million buys: energy against capex, with pymoo's NSGA-II swapped in."""

from dataclasses import replace

from pymoo.algorithms.moo.nsga2 import NSGA2

import windopt_pymoo as wo

model = replace(wo.Study.from_name("example-npv").model, cables=None)
problem = wo.LayoutProblem(
    model, n_turbines=(5, 25), min_spacing_diameters=3, cell_size=10, maximize=wo.aep, minimize=wo.capex
)
result = wo.solve(problem, NSGA2(pop_size=60, **problem.operators()), generations=25, seed=1)

for layout, (energy, cost) in result.front[::20]:
    npv = wo.npv.evaluate(model, layout)
    print(f"{len(layout):>3} turbines {energy:>10,.0f} MWh {cost / 1e6:>7.1f} M€, NPV {npv / 1e6:5.1f} M€")
print(f"The compromise has {len(result.layout)} turbines; hypervolume {result.history['hypervolume'].iloc[-1]:.3f}")
result.save("results", overwrite=True)
