"""Every wake model against the measured efficiency of Lillgrund. It prints the table of docs/validation.md.

./run python benchmarks/lillgrund.py [FIGURE.png]

The layout and the turbine's curves are from PyWake (MIT). data/lillgrund.csv credits the measurements.
"""

import sys
from pathlib import Path

import numpy as np
from py_wake.validation import lillgrund

import windopt_pymoo as wo
from windopt_pymoo.wakes.base import WAKE_MODELS

DIRECTION, MEASURED, STANDARD_ERROR = np.loadtxt(Path(__file__).parent / "data/lillgrund.csv", delimiter=",").T
LAYOUT = wo.Layout(lillgrund.wt_x, lillgrund.wt_y)
SPEED, POWER_KW = lillgrund.power_curve.T
TURBINE = wo.Turbine.from_table(
    "SWT-2.3-93", diameter=92.6, hub_height=65, speed=SPEED, power_kw=POWER_KW, ct=lillgrund.ct_curve[:, 1]
)
DIRECTION_UNCERTAINTY = 3.3  # the standard deviation of the measured direction, in degrees


def built_in_wakes() -> dict[str, wo.WakeModel]:
    """Each model with its defaults, by its label in the table. A k that would follow from the roughness is 0.05."""
    wakes = {}
    for name, kind in WAKE_MODELS.items():
        if kind.__module__.startswith("windopt_pymoo."):
            needs_k = getattr(kind(), "k", 0) is None
            wakes[f"`{name}`" + ", k = 0.05" * needs_k] = kind(k=0.05) if needs_k else kind()
    return wakes


def variations() -> dict[str, wo.WakeModel]:
    return {
        "`niayifar` with blockage": wo.Niayifar(blockage="self_similar"),
        "`turbopark` with blockage": wo.TurbOPark(blockage="self_similar"),
        "`jensen`, k = 0.04": wo.Jensen(k=0.04),
    }


def efficiency(wake: wo.WakeModel) -> np.ndarray:
    """The farm's efficiency in % in each measured bin, smoothed by the uncertainty of the direction."""
    wind = wo.WindTable(np.arange(360), 9, 1 / 360, turbulence_intensity=0.06)
    energy = wo.FarmModel(wind=wind, turbines=[TURBINE], wake=wake).energy(LAYOUT)
    by_degree = 100 * 360 * energy.direction_aep_mwh / energy.gross_aep_mwh
    offsets = np.arange(-10, 11)
    weights = np.exp(-0.5 * (offsets / DIRECTION_UNCERTAINTY) ** 2)
    smooth = np.average([np.roll(by_degree, offset) for offset in offsets], axis=0, weights=weights)
    return smooth[(DIRECTION.astype(int)[:, None] + [-1, 0, 1]) % 360].mean(axis=1)


def errors(modelled: np.ndarray) -> tuple[float, float]:
    """The mean absolute error and the bias, in percentage points."""
    return np.abs(modelled - MEASURED).mean(), (modelled - MEASURED).mean()


def table_row(label: str, modelled: np.ndarray) -> str:
    return "| {} | {:.2f} | {:+.2f} |".format(label, *errors(modelled))


def draw(curves: dict[str, np.ndarray], path: str) -> None:
    """One panel for each curve, over the measurements."""
    from matplotlib.figure import Figure

    rows = -(-len(curves) // 4)
    figure = Figure(figsize=(12, 2.25 * rows), layout="constrained")
    panels = figure.subplots(rows, 4, sharex=True, sharey=True)
    for panel, (label, modelled) in zip(panels.flat, curves.items(), strict=False):
        panel.errorbar(DIRECTION, MEASURED, STANDARD_ERROR, fmt=".", ms=3, lw=0.6, color="0.4", label="Measured")
        panel.plot(DIRECTION, modelled, color="#0072b2", lw=1.3, label="Model")
        panel.set_title(f"{label.replace('`', '')}: {errors(modelled)[0]:.1f} points", fontsize=11)
        panel.set(xlim=(0, 360), xticks=range(0, 361, 90))
        panel.grid(color="0.92")
    figure.supxlabel("Wind direction (degrees)")
    figure.supylabel("Farm efficiency (%)")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper right", ncols=2, frameon=False)
    figure.savefig(path, dpi=90)


def main() -> None:
    found = {label: efficiency(wake) for label, wake in (built_in_wakes() | variations()).items()}
    found = dict(sorted(found.items(), key=lambda item: errors(item[1])))
    print(f"Measured: mean {MEASURED.mean():.1f}%, mean standard error {STANDARD_ERROR.mean():.1f} points")
    print("\n".join(table_row(*each) for each in found.items()))
    if len(sys.argv) > 1:
        draw({label: curve for label, curve in found.items() if "k = 0.04" not in label}, sys.argv[1])


if __name__ == "__main__":
    main()
