"""Five searches on Romero's 20 x 20 site, for a second each."""

import windopt_pymoo as wo

problem = wo.Study.from_name("romero-20").problem

for name in ("anneal", "cro-sl", "bga", "pso", "random"):
    result = wo.solve(problem, name, time_limit=1, seed=1)
    effort = f"{result.evaluations:>7,} layouts and {result.incremental_evaluations:>9,} moves"
    print(f"{name:<8}{result.energy.aep_mwh:>8,.0f} MWh   {result.energy.efficiency:.3%}   {effort}")
