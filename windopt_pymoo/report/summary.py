"""The figures of a layout, as plain data and as text."""

import math

from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.fixed_turbines import are_fixed
from windopt_pymoo.farm.turbine_ids import ids_of
from windopt_pymoo.metrics.energy import capacity_mw
from windopt_pymoo.metrics.spec import ProblemSpec
from windopt_pymoo.model.assessment import receptor_records, turbulence_ratios
from windopt_pymoo.model.hub_turbulence import has_added_turbulence, mean_turbulence
from windopt_pymoo.model.user_metrics import Farm
from windopt_pymoo.report.checks import check_rows
from windopt_pymoo.report.constraints import constraint_records, constraint_rows
from windopt_pymoo.report.money import money_of, money_rows, scenario_rows
from windopt_pymoo.report.permits import permit_rows
from windopt_pymoo.report.records import JsonObject
from windopt_pymoo.report.wording import loss_rows, significant

_MOST_VIOLATIONS = 10
_BUILT_IN = ("gross_aep_mwh", "efficiency")  # the keys that rest on the built-in model even if there is an outside one


def summarize(
    evaluation: Evaluation,
    spec: ProblemSpec,
    objectives: list[float] | None = None,
    violations: list[str] | None = None,
) -> JsonObject:
    """Return the summary of one evaluated layout, as `windopt evaluate --json` prints it.

    The `objectives` and `violations` are computed from `spec` unless they are given.
    """
    farm = Farm(evaluation, 0)
    layout, energy = farm.layout, farm.energy
    columns: JsonObject = {
        "id": ids_of(layout),
        "x": layout.x.tolist(),
        "y": layout.y.tolist(),
        "type": layout.type,
        "hub_height": evaluation.farms.hub_height[0].tolist(),
        "aep_mwh": energy.turbine_aep_mwh.tolist(),
        "gross_aep_mwh": energy.turbine_gross_aep_mwh.tolist(),
    }
    if has_added_turbulence(evaluation):
        columns["turbulence_intensity"] = mean_turbulence(evaluation).tolist()
    if (ratios := turbulence_ratios(evaluation)) is not None:
        columns["turbulence_ratio"] = finite_or_none(ratios.tolist())
    if spec.fixed is not None:
        columns["fixed"] = are_fixed(spec.fixed, layout).tolist()
    money = money_of(evaluation, layout)
    if foundations := money.pop("foundations", None):
        columns["foundation"] = foundations
    has_blockage = evaluation.model.prepared.wakes.has_blockage and not energy.energy_model
    values = objectives or [farm.value(objective.expression) for objective in spec.objectives]
    pattern = spec.pattern_in(evaluation)
    return {
        "objectives": finite_or_none(values),
        "objective_names": spec.objective_names,
        "objective_senses": [objective.sense for objective in spec.objectives],
        **({"energy_model": energy.energy_model, "built_in_figures": [*_BUILT_IN]} if energy.energy_model else {}),
        "aep_mwh": energy.aep_mwh,
        "gross_aep_mwh": energy.gross_aep_mwh,
        "efficiency": energy.efficiency,
        **({"blockage_loss_mwh": energy.blockage_loss_mwh} if has_blockage else {}),
        "mean_power_kw": energy.mean_power_kw,
        "n_turbines": len(layout),
        "capacity_mw": farm.value(capacity_mw),
        **money,
        "constraints": constraint_records(spec, evaluation),
        "violations": spec.violations(evaluation) if violations is None else violations,
        **({"pattern": pattern} if pattern else {}),
        **({"receptors": receptor_records(evaluation, spec.constraints)} if evaluation.model.receptors else {}),
        "turbines": [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)],
    }


def finite_or_none(values: list[float]) -> list[float | None]:
    """Return the values with None in place of those that JSON cannot hold."""
    return [value if math.isfinite(value) else None for value in values]


def _turbulence_rows(summary: JsonObject) -> list[tuple[str, str]]:
    means = [each["turbulence_intensity"] for each in summary["turbines"] if "turbulence_intensity" in each]
    if not means:
        return []
    return [("Turbulence", f"{min(means):.1%} to {max(means):.1%} at the turbines, as means with the wakes")]


def as_text(summary: JsonObject) -> str:
    """Format a summary for a terminal. If it has the key `start`, each objective is compared with that layout's."""
    outside = summary.get("energy_model")
    rows = [
        ("Turbines", f"{summary['n_turbines']}, {summary['capacity_mw']:,.6g} MW"),
        ("AEP", f"{summary['aep_mwh']:,.1f} MWh" + (f", from the outside model '{outside}'" if outside else "")),
        ("Gross AEP", f"{summary['gross_aep_mwh']:,.1f} MWh" + (", from the built-in model" if outside else "")),
        *loss_rows(summary, "Difference" if outside else "Wake loss"),
        ("Mean power", f"{summary['mean_power_kw']:,.1f} kW"),
        *_turbulence_rows(summary),
        *permit_rows(summary),
        *money_rows(summary),
        *scenario_rows(summary),
    ]
    start = summary.get("start")
    for i, value in enumerate(summary["objectives"]):
        text = f"{summary['objective_names'][i]} = {'undefined' if value is None else significant(value, 8)}"
        if start and value is not None and (before := start["objectives"][i]):
            kind = "" if start["feasible"] else "infeasible "
            text += f" ({(value - before) / abs(before):+.3%} on the {kind}starting layout)"
        if (fresh := summary.get("objectives_on_fresh_draws")) and fresh[i] is not None:
            text += f"; on fresh draws {fresh[i]:,.10g}"
        rows.append((summary["objective_senses"][i].capitalize(), text))
    if "checks" in summary:
        rows += check_rows(summary["checks"])
    rows += constraint_rows(summary.get("constraints", ()))
    violations = summary["violations"]
    rows += [("Violations", str(len(violations) or "none")), *(("", each) for each in violations[:_MOST_VIOLATIONS])]
    if len(violations) > _MOST_VIOLATIONS:
        rows.append(("", "... (--json lists them all)"))
    return "\n".join(f"{label:<12}{text}" for label, text in rows)
