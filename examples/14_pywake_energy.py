"""A layout that is ranked by PyWake, while a fast built-in wake model guides the moves. It needs py_wake."""

from dataclasses import replace

import numpy as np
from py_wake.deficit_models import ZongGaussianDeficit
from py_wake.examples.data.hornsrev1 import V80, Hornsrev1Site, ct_curve, power_curve
from py_wake.superposition_models import LinearSum
from py_wake.turbulence_models import CrespoHernandez
from py_wake.wind_farm_models import PropagateDownwind

import windopt_pymoo as wo

# PyWake's model has turbulence that is added by wakes, which the built-in models lack.
site = Hornsrev1Site()
deficit = ZongGaussianDeficit(use_effective_ws=True)
peer = PropagateDownwind(site, V80(), deficit, superpositionModel=LinearSum(), turbulenceModel=CrespoHernandez())


def pywake_aep(layout):
    """Each turbine's AEP in MWh. PyWake gives GWh, by turbine, direction and speed."""
    flow = peer(layout.x, layout.y, h=layout.hub_height, wd=np.arange(0, 360, 3), ws=np.arange(4, 26))
    return 1000 * flow.aep().sum(["wd", "ws"]).values


# The built-in model gets the same turbine and wind. The closer it is to PyWake's, the better it guides.
speed, watts, ct = *power_curve.T, ct_curve[:, 1]
sectors = site.ds.isel(wd=slice(12))
model = wo.FarmModel(
    site=wo.Site(wo.Polygons([[0, 0], [1500, 0], [1500, 600], [0, 600]])),
    wind=wo.WeibullWind(
        direction=sectors.wd.values,
        probability=sectors.Sector_frequency.values,
        weibull_a=sectors.Weibull_A.values,
        weibull_k=sectors.Weibull_k.values,
    ),
    turbines=[wo.Turbine.from_table("V80", diameter=80, hub_height=70, speed=speed, power_kw=watts / 1000, ct=ct)],
    wake=wo.Bastankhah(k=0.04),
    energy_model=pywake_aep,
)
start = wo.Layout(x=np.tile([350, 750, 1150], 3), y=np.repeat([0, 300, 600], 3))
problem = wo.LayoutProblem(model, n_turbines=9, min_spacing_diameters=3, cell_size=10, start=start)
result = wo.solve(problem, generations=5, seed=1)

print(f"PyWake gives {result.energy.aep_mwh:,.0f} MWh, which is {result.checks['gain']:+.2%} on the starting grid")
print(f"The built-in model gives {replace(model, energy_model=None).energy(result.layout).aep_mwh:,.0f} MWh")
print(f"The search made {result.evaluations:,} full evaluations and {result.incremental_evaluations:,} fast moves")
