"""The time and memory of reading a mast's 10-minute data, beside pandas, which checks nothing. Each in a new process.

./run python benchmarks/loading.py
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

READERS = {
    "windopt": "import windopt_pymoo as wo; read = wo.read_wind",
    "pandas": "import pandas as pd; read = lambda path: pd.read_csv(path, sep={sep!r}, decimal={mark!r})",
}
TIMER = """
import sys, time, warnings
warnings.simplefilter("ignore")
{reader}
def peak():
    return next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith("VmHWM")) / 1000
before, began = peak(), time.perf_counter()
read(sys.argv[1])
print(time.perf_counter() - began, peak() - before)
"""
FORMS = {
    "Plain CSV": (",", ".", "%Y-%m-%d %H:%M", ".csv"),
    "Semicolons, day first, gzip": (";", ",", "%d/%m/%Y %H:%M", ".csv.gz"),
}


def write(path, years, sep, mark, dates):
    """Five columns, with a logger's code in 1% of the rows."""
    rng, days = np.random.default_rng(1), pd.date_range("1930", periods=365 * years).strftime(dates.split()[0])
    clocks, rows = pd.date_range("2000", periods=144, freq="10min").strftime(" %H:%M"), 52_560 * years
    speed = np.where(rng.random(rows) < 0.01, -999, 8 * rng.weibull(2, rows)).round(2)
    columns = {"Timestamp": [day + clock for day in days for clock in clocks], "Speed (m/s)": speed}
    columns |= {name: rng.uniform(0, top, rows).round(1) for name, top in {"Direction": 360, "T": 30, "RH": 99}.items()}
    pd.DataFrame(columns).to_csv(path, sep=sep, decimal=mark, index=False)


if __name__ == "__main__":
    print("| File | Years | Rows | Seconds | MB | Time over pandas's |\n|---|---|---|---|---|---|")
    for form, years in [(form, 10) for form in FORMS] + [("Plain CSV", 100)]:
        sep, mark, dates, ending = FORMS[form]
        with tempfile.TemporaryDirectory() as folder:
            write(path := Path(folder, f"mast{ending}"), years, sep, mark, dates)
            scripts = (TIMER.format(reader=each.format(sep=sep, mark=mark)) for each in READERS.values())
            ours, theirs = (
                list(map(float, subprocess.check_output([sys.executable, "-c", each, path]).split()))
                for each in scripts
            )
        print(
            f"| {form} | {years} | {52_560 * years:,} | {ours[0]:.1f} | {ours[1]:.0f} | {ours[0] / theirs[0]:.1f} |",
            flush=True,
        )
