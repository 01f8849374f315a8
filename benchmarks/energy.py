"""The exact solver beside PyWake: time per AEP on one core, scaling to two, and peak memory. Linux only.

./run python benchmarks/energy.py
"""

import multiprocessing
import os
import time
from pathlib import Path
from statistics import median

import numpy as np

import windopt_pymoo as wo

RNG = np.random.default_rng(0)


def timed(function, *arguments):
    began = time.perf_counter()
    value = function(*arguments)
    return time.perf_counter() - began, value


def jittered(layout):
    return wo.Layout(layout.x + RNG.normal(0, 60, len(layout)), layout.y + RNG.normal(0, 60, len(layout)))


def speed():
    import farms
    from py_wake.deficit_models import BastankhahGaussianDeficit, GCLDeficit, NOJDeficit, NOJLocalDeficit
    from py_wake.deficit_models.utils import ct2a_mom1d
    from py_wake.examples.data.hornsrev1 import V80, Hornsrev1Site
    from py_wake.superposition_models import LinearSum, SquaredSum
    from py_wake.wind_farm_models import PropagateDownwind

    cores = os.sched_getaffinity(0)
    print("| Wake | PyWake (ms) | This solver (ms) | Ratio | Largest difference | Two cores over one |")
    print("|---|---|---|---|---|---|")
    for wake, deficit, superposition in [
        (wo.Jensen(0.05), NOJDeficit(k=0.05, ct2a=ct2a_mom1d), SquaredSum()),
        (wo.Park2(0.06), NOJLocalDeficit(a=[0, 0.06], use_effective_ti=False, ct2a=ct2a_mom1d), LinearSum()),
        (wo.Bastankhah(), BastankhahGaussianDeficit(ct2a=ct2a_mom1d), SquaredSum()),
        (wo.Larsen(), GCLDeficit(), LinearSum()),
    ]:
        model = wo.FarmModel(wind=farms.wind(), turbines=[farms.V80], wake=wake)
        peer = PropagateDownwind(Hornsrev1Site(), V80(), deficit, superposition)
        os.sched_setaffinity(0, {min(cores)})
        wo.set_threads(1)
        theirs, ours, differences = [], [], []
        for _ in range(11):  # in turns, so that both see the same machine; the medians drop the warm-up
            layout = jittered(farms.LAYOUT)
            seconds, gwh = timed(peer.aep, layout.x, layout.y)
            theirs.append(seconds)
            differences.append(abs(model.energy(layout).aep_mwh / gwh / 1000 - 1))
            ours += [timed(model.energy, jittered(farms.LAYOUT))[0] for _ in range(10)]
        os.sched_setaffinity(0, cores)
        gains = []
        for _ in range(7):
            population, seconds = [jittered(farms.LAYOUT) for _ in range(100)], {}
            for threads in (1, 2):
                wo.set_threads(threads)
                seconds[threads] = timed(model.energy, population)[0]
            gains.append(seconds[1] / seconds[2])
        print(
            f"| `{wake.name}` | {median(theirs) * 1e3:.0f} | {median(ours) * 1e3:.1f} | "
            f"{median(theirs) / median(ours):.0f} | {max(differences):.0e} | {median(gains):.2f} |"
        )


def peak_memory(turbine, wind, layout):
    """Seconds for one AEP, and the peak of the whole process in MB."""
    model = wo.FarmModel(wind=wind, turbines=[turbine])
    model.energy(wo.Layout([0], [0]))
    seconds = timed(model.energy, layout)[0]
    peak = next(line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith("VmHWM"))
    return seconds, int(peak.split()[1]) / 1024


def memory():
    import farms

    series = wo.WeibullWind([0], 1, 10, 2.3).sample(52_560, seed=1)
    large = jittered(wo.Layout(np.arange(1000) % 40 * 560, np.arange(1000) // 40 * 560))
    print("\n| Case, `bastankhah`, all cores | Seconds per AEP | Peak memory (MB) |\n|---|---|---|")
    for name, wind, layout in [
        ("80 turbines, a series of 52,560 rows", series, farms.LAYOUT),
        ("1,000 turbines, 360 x 23 cases", farms.wind(), large),
        ("1,000 turbines, a series of 52,560 rows", series, large),
    ]:
        with multiprocessing.get_context("spawn").Pool(1) as fresh:
            seconds, megabytes = fresh.apply(peak_memory, (farms.V80, wind, layout))
        print(f"| {name} | {seconds:.2f} | {megabytes:.0f} |")


if __name__ == "__main__":
    speed()
    memory()
