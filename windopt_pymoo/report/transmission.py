"""The choice of an export link, as text."""

from windopt_pymoo.report.records import JsonObject

_SHOWN = 8


def label(row: JsonObject) -> str:
    """Describe a design of the export link in a few words."""
    cables = f"{row['technology'].upper()} {row['voltage_kv']:g} kV, {row['cables']} x {row['section_mm2']:g} mm²"
    ends = [
        f"{row[end + '_units']} x {row[end + '_unit_mva']:g}" for end in ("offshore", "onshore") if row[end + "_units"]
    ]
    return f"{cables}, {' / '.join(ends)} MVA" + (", reactors at sea" if row["compensation"] == "both ends" else "")


def choice_as_text(found: JsonObject) -> str:
    """Format the result of `TransmissionResult.to_dict` for a terminal."""
    best, designs, fresh = found["chosen"], found["designs"], found["objective_on_fresh_draws"]
    kept = [row for row in designs if not row["dominated"]]
    losses = ", ".join(
        f"{name} {best[f'loss_{name}_mwh']:,.0f}" for name in ("cables", "stations", "reactors", "failures")
    )
    export = ", ".join(f"{name}: {float(f'{value:.6g}'):.12g}" for name, value in found["export"].items())
    again = "" if fresh is None else f"; on fresh draws {fresh:,.10g}"
    rows = [
        ("Farm", f"{found['capacity_mw']:,g} MW, sending {found['energy_mwh']:,.0f} MWh a year"),
        ("Chosen", label(best)),
        ("Objective", f"{found['objective_name']} = {best['objective']:,.10g}{again}"),
        ("Capex", f"{best['capex']:,.0f}"),
        ("Losses", f"{best['loss_mwh']:,.0f} MWh a year: {losses}"),
        ("For a study", f"export: {{{export}}}"),
        ("Designs", f"{len(designs)}, of which {len(kept)} are not dominated. The best, in millions:"),
    ]
    shown = kept[:_SHOWN] + [row for row in designs if row["technology"] != best["technology"]][:1]
    table = [_line(row) for index, row in enumerate(shown) if row not in shown[:index]]
    return "\n".join([*(f"{name:<12}{text}" for name, text in rows), _HEAD, *table])


def sweep_as_text(rows: list[JsonObject]) -> str:
    """Format the rows of a `Transmission.sweep` for a terminal. A star marks each chosen design."""
    lines = [f"{row['distance_km']:>6g}{row['farm_mw']:>7g} {' *'[row['chosen']]}{_line(row)}" for row in rows]
    return "\n".join([f"{'km':>6}{'MW':>7}  {_HEAD} (in millions)", *lines])


_HEAD = f"{'NPV':>9}{'std':>7}{'capex':>8}"


def _line(row: JsonObject) -> str:
    return f"{row['npv'] / 1e6:>9.1f}{row['npv_std'] / 1e6:>7.1f}{row['capex'] / 1e6:>8.1f}  {label(row)}"
