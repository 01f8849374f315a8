"""The most energy from a farm in which no turbine loses more than 6% to wakes."""

import windopt_pymoo as wo


@wo.metric
def worst_loss(farm):
    return (1 - farm.energy.turbine_aep_mwh / farm.energy.turbine_gross_aep_mwh).max()


model = wo.Study.from_name("example").model
problem = wo.LayoutProblem(
    model, n_turbines=(8, 20), min_spacing=410, cell_size=10, maximize=wo.aep, subject_to=worst_loss <= 0.06
)
result = wo.solve(problem, generations=15, seed=1)

print(f"{len(result.layout)} turbines give {result.energy.aep_mwh:,.0f} MWh")
print(f"The worst loses {worst_loss.evaluate(model, result.layout):.1%}")
result.save("results", overwrite=True)
