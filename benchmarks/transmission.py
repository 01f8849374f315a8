"""Cases 6.1 and 6.2 of Serrano González (2012): the choices, their time and memory, and where HVDC takes over.

./run python benchmarks/transmission.py STUDY_500_MW STUDY_1000_MW
"""

import resource
import sys
import time
from dataclasses import replace

import windopt_pymoo as wo
from windopt_pymoo.report.transmission import label


def choices(study):
    for goal in ("expected(npv)", "certainty_equivalent(npv, 2e7)"):
        began = time.perf_counter()
        result = replace(study.transmission, maximize=goal).choose(study.model, study.layout)
        best, seconds = result.chosen, time.perf_counter() - began
        print(
            f"| {study.name} | `{goal}` | {label(best)} | {best['capex'] / 1e6:.1f} | {result.energy_mwh / 1e3:,.0f} | "
            f"{best['loss_mwh'] / 1e3:.0f} | {best['npv'] / 1e6:.1f} ± {best['npv_std'] / 1e6:.1f} | "
            f"{len(result.designs)} designs in {seconds:.1f} s |"
        )


def crossovers(study):
    ours = wo.LinkCatalogue()
    at_300_kv = [each for each in ours.dc_cables if each.voltage_kv == 300]
    small = replace(ours, converters=[wo.Converter(300, 376)], dc_cables=at_300_kv)
    cables = [replace(each, cost_per_km=0.8 * each.cost_per_km) for each in at_300_kv]
    cheap = replace(small, converter_per_mw=0.8 * 125_400, dc_platform_cost=0.8 * 28.5e6, dc_cables=cables)
    steps = {
        "Defaults": ours,
        "376 MW converters": small,
        "DC at 80%": cheap,
        "Reactors lose 1%": replace(cheap, reactor_loss=0.01),
    }
    for name, catalogue in steps.items():
        link = replace(study.transmission, samples=5000, catalogue=catalogue)
        sweep = link.sweep(study.model, study.layout, distance_km=range(80, 141, 5)).query(
            "chosen and technology == 'hvdc'"
        )
        print(f"| {name} | HVDC from {sweep['distance_km'].min():g} km |")


if __name__ == "__main__":
    studies = [wo.Study.from_yaml(path) for path in sys.argv[1:3]]
    for each in studies:
        choices(each)
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB")
    crossovers(studies[1])
