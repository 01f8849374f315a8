"""Five searches on Romero's 20 x 20 site, with four seeds each, on all cores."""

import windopt_pymoo as wo

problem = wo.Study.from_name("romero-20").problem
found = wo.compare(problem, ["anneal", "cro-sl", "bga", "pso", "random"], seeds=4, time_limit=0.3)

print(found.summary().to_string(index=False))
print(found.rank_test().to_string(index=False))
print(f"The best layout gives {found.table['aep_mwh'].max():,.0f} MWh")
wo.plot_convergence(found.convergence()).figure.savefig("convergence.png")
