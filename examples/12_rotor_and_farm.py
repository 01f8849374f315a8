"""The rotor of Núñez García (2023), designed for a low-level jet; then a farm that may choose it.

The thesis gives its jet only as a figure. The profile here is assumed: its nose is at 110 m, so the rotor stands in
negative shear as the thesis's does, with the thesis's 13.7 m/s at its hub of 170 m. The costs are invented.
"""

from dataclasses import replace

import windopt_pymoo as wo

heights, speeds = [10, 40, 80, 110, 140, 170, 200, 230, 260], [7, 11, 14.2, 15.2, 14.6, 13.7, 12.8, 12.1, 11.6]
jet = wo.Inflow(hub_height=170, profile=(heights, speeds))
airfoils = [wo.read_airfoil(name) for name in wo.THESIS_AIRFOILS]

blade = wo.BladeProblem(airfoils, tip_radius=50, tsr=8, blades=3, elements=48, segments=8, inflow=jet)
design = wo.design_rotor(blade, "bga", seed=1)
print(f"Cp {design.best.cp:.3f} (the thesis: 0.50) in {design.seconds:.1f} s, with {', '.join(design.best.airfoils)}")

turbine = design.rotor.turbine("designed", hub_height=170, rated_power_kw=5900, cost=3.3e6)
design.save("rotor", turbine, overwrite=True)

example = wo.Study.from_name("example").model
terms = wo.Economics(lifetime=25, discount_rate=0.07, price_per_mwh=48, opex_per_mw=20_000)
model = replace(example, turbines=[turbine, replace(example.turbines[0], cost=5.5e6)], economics=terms)
farm = wo.LayoutProblem(model, n_turbines=20, min_spacing_diameters=3, cell_size=10, maximize=wo.npv)
result = wo.solve(farm, time_limit=3, seed=1)
chosen = result.layout.type.count("designed")
print(f"{chosen} of 20 turbines have that rotor: {result.energy.aep_mwh:,.0f} MWh, NPV {result.appraisal.npv:,.0f}")
