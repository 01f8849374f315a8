"""The exact solver beside PyWake: time per AEP on one core, scaling to two, and peak memory. Linux only.

./run python benchmarks/energy.py
"""

import multiprocessing
import os
import time
from functools import partial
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


def peers():
    """Each wake model with the configuration of PyWake that is the same."""
    from py_wake.deficit_models import (
        BastankhahGaussianDeficit,
        GCLDeficit,
        NOJDeficit,
        NOJLocalDeficit,
        SelfSimilarityDeficit2020,
    )
    from py_wake.deficit_models.utils import ct2a_mom1d
    from py_wake.examples.data.hornsrev1 import V80, Hornsrev1Site
    from py_wake.literature import Niayifar_PorteAgel_2016, Nygaard_2022
    from py_wake.superposition_models import LinearSum, SquaredSum
    from py_wake.wind_farm_models import All2AllIterative, PropagateDownwind

    farm, gaussian = (Hornsrev1Site(), V80()), BastankhahGaussianDeficit(ct2a=ct2a_mom1d)
    park2 = NOJLocalDeficit(a=[0, 0.06], use_effective_ti=False, ct2a=ct2a_mom1d)
    blockage = SelfSimilarityDeficit2020(superpositionModel=LinearSum())
    return [
        ("`jensen`", wo.Jensen(0.05), PropagateDownwind(*farm, NOJDeficit(k=0.05, ct2a=ct2a_mom1d), SquaredSum())),
        ("`park2`", wo.Park2(0.06), PropagateDownwind(*farm, park2, LinearSum())),
        ("`bastankhah`", wo.Bastankhah(), PropagateDownwind(*farm, gaussian, SquaredSum())),
        ("`larsen`", wo.Larsen(), PropagateDownwind(*farm, GCLDeficit(), LinearSum())),
        ("`turbopark`", wo.TurbOPark(), Nygaard_2022(*farm)),
        ("`niayifar`", wo.Niayifar(), Niayifar_PorteAgel_2016(*farm)),
        (
            "`bastankhah` with blockage",
            wo.Bastankhah(blockage="self_similar"),
            All2AllIterative(*farm, gaussian, SquaredSum(), blockage_deficitModel=blockage),
        ),
    ]


def speed():
    import farms

    cores = os.sched_getaffinity(0)
    print("| Wake | PyWake (ms) | This solver (ms) | Ratio | Largest difference | Two cores over one |")
    print("|---|---|---|---|---|---|")
    for name, wake, peer in peers():
        model = wo.FarmModel(wind=farms.wind(), turbines=[farms.V80], wake=wake)
        options, rounds = ({"wd_chunks": 60}, 1) if wake.blockage else ({}, 5)
        os.sched_setaffinity(0, {min(cores)})
        wo.set_threads(1)
        theirs, ours, differences = [], [], []
        for _ in range(rounds):  # in turns, so that both see the same machine; the medians drop the warm-up
            layout = jittered(farms.LAYOUT)
            seconds, gwh = timed(partial(peer.aep, **options), layout.x, layout.y)
            theirs.append(seconds)
            differences.append(abs(model.energy(layout).aep_mwh / gwh / 1000 - 1))
            ours += [timed(model.energy, jittered(farms.LAYOUT))[0] for _ in range(10)]
        os.sched_setaffinity(0, cores)
        gains = []
        for _ in range(3):
            population, seconds = [jittered(farms.LAYOUT) for _ in range(40)], {}
            for threads in (1, 2):
                wo.set_threads(threads)
                seconds[threads] = timed(model.energy, population)[0]
            gains.append(seconds[1] / seconds[2])
        print(
            f"| {name} | {median(theirs) * 1e3:.0f} | {median(ours) * 1e3:.1f} | "
            f"{median(theirs) / median(ours):.0f} | {max(differences):.0e} | {median(gains):.2f} |"
        )


def peak_memory(turbine, wind, layout, blockage):
    """Seconds for one AEP, and the peak of the whole process in MB."""
    model = wo.FarmModel(wind=wind, turbines=[turbine], wake=wo.Bastankhah(blockage=blockage))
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
        ("1,000 turbines, 360 x 23 cases, with blockage", farms.wind(), large),
        ("1,000 turbines, a series of 52,560 rows", series, large),
    ]:
        with multiprocessing.get_context("spawn").Pool(1) as fresh:
            seconds, megabytes = fresh.apply(
                peak_memory, (farms.V80, wind, layout, "self_similar" if "blockage" in name else None)
            )
        print(f"| {name} | {seconds:.2f} | {megabytes:.0f} |")


if __name__ == "__main__":
    speed()
    memory()
