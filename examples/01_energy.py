"""The energy of the bundled farm under four wake models, and a map of its wakes in wakes.png."""

from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np

import windopt_pymoo as wo

study = wo.Study.from_name("example")

for wake in (wo.Jensen(k=0.075), wo.Park2(k=0.09), wo.Bastankhah(k=0.035), wo.Larsen()):
    energy = replace(study.model, wake=wake).energy(study.layout)
    print(f"{wake.name:<12}{energy.aep_mwh:>10,.0f} MWh   wake loss {1 - energy.efficiency:.1%}")

west, south, east, north = study.model.site.bounds
x, y = np.meshgrid(np.linspace(west, east, 300), np.linspace(south, north, 300))
speed = study.model.flow(study.layout, x, y, direction=240, speed=9)

figure, ax = plt.subplots(layout="constrained")
figure.colorbar(ax.pcolormesh(x, y, speed, cmap="Blues_r"), label="Speed at hub height (m/s)")
ax.set(aspect="equal", xlabel="x, east (m)", ylabel="y, north (m)")
figure.savefig("wakes.png")
