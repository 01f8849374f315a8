"""What the limits of a permit cost the default search: in time per move, and in the spread between seeds.

./run python benchmarks/permits.py [STUDY.yaml]

With a study, it runs five seeds of 60 s on that instead.
"""

import sys
from dataclasses import replace

import numpy as np
import own_rules

import windopt_pymoo as wo


def model_with_houses(count):
    """The farm of `own_rules`, with houses on a ring around it."""
    bearings = np.linspace(0, 2 * np.pi, count, endpoint=False)
    x, y = own_rules.SIDE * (0.5 + 0.75 * np.array([np.sin(bearings), np.cos(bearings)]))
    octaves = [85.9, 92.6, 96.4, 98.7, 98.9, 96.1, 89.0, 76.8]
    turbine = replace(own_rules.MODEL.turbines[0], sound_power_dba=octaves, blade_depth=1.6, turbulence_class="A")
    site = replace(own_rules.MODEL.site, latitude=55, longitude=8)
    return replace(own_rules.MODEL, site=site, turbines=[turbine], receptors=wo.Receptors(x, y))


def speed():
    free = own_rules.problem().replace(model=model_with_houses(50))
    limits = {
        "Noise at 50 houses": wo.noise <= 38,
        "Hours of flicker at 50 houses": wo.flicker_hours <= 8,
        "Hours and daily minutes of flicker": [wo.flicker_hours <= 8, wo.flicker_minutes <= 20],
        "Effective turbulence": wo.turbulence_ratio <= 0.83,
    }
    cases = {name: free.replace(subject_to=limit) for name, limit in limits.items()}
    ellipse = free.replace(spacing_ellipse={"along": 8, "across": 5, "direction": 250})
    own_rules.time_moves({"AEP alone": free, **cases, "A spacing ellipse": ellipse})


def seeds(path):
    problem = wo.Study.from_yaml(path).problem
    found = []
    for seed in own_rules.SEEDS:
        result = wo.solve(problem, time_limit=60, seed=seed)
        found.append(result.objectives[0])
        tightest = result.constraints.sort_values("slack").drop_duplicates("limit")
        print(f"Seed {seed}: {found[-1]:,.0f}, violations: {problem.violations(result.layout)}\n{tightest}")
    print(f"The seeds lie within {np.ptp(found) / np.abs(found).max():.2%}")


if __name__ == "__main__":
    seeds(sys.argv[1]) if sys.argv[1:] else speed()
