"""The keys for scenarios and for the export link."""

from dataclasses import fields
from typing import Any

from pydantic import ConfigDict

from windopt_pymoo.config.keys.base import Name, Section, keys_of, optional, required
from windopt_pymoo.config.keys.farm import TurbineSection, WakeSection, WindSection
from windopt_pymoo.config.keys.plant import ECONOMICS
from windopt_pymoo.economics.link_risk import LinkUncertainty
from windopt_pymoo.economics.parameters import Economics
from windopt_pymoo.plant.export.catalogue import KINDS, LinkCatalogue, Reliability

EconomicsChangesSection = keys_of(Economics, ECONOMICS, changes=True)


class ScenarioSection(Section):
    name: Name = required("What results call it")
    probability: float | None = optional("A fraction. If none has one, all are equally likely")
    wind: WindSection | None = optional("The keys that change")
    speed_factor: float | None = optional("Multiplies every wind speed", 1)
    sector_factors: list[float] | None = optional(
        "Multiply the probabilities of equal sectors, the first centred on north"
    )
    turbines: list[TurbineSection] | None = optional("Each with its name, and the keys that change")
    wake: WakeSection | None = optional("The keys that change")
    economics: EconomicsChangesSection | None = optional("The keys that change")  # type: ignore[valid-type]


class DistributionSection(Section):
    model_config = ConfigDict(extra="allow")

    distribution: str = required(
        "A name in scipy.stats. Its parameters stand beside it; uniform runs from loc to loc + scale"
    )


class SamplingSection(Section):
    count: int = required("The number of draws")
    distributions: dict[str, DistributionSection] = required("By a key of economics, speed_factor or sector_factors")
    method: str | None = optional("sobol or monte_carlo", "sobol")
    seed: int | None = optional("Of the draws", 0)
    sectors: int | None = optional("For sector_factors", 12)


UncertaintySection = keys_of(
    LinkUncertainty,
    {
        key: f"The standard deviation of the {key.replace('_', ' ')}, as a share of its mean"
        for key in ("wind_speed", "price", "equipment_cost", "laying_cost", "repair_time")
    }
    | dict.fromkeys(("price_growth", "discount_rate"), "A standard deviation, as a fraction per year")
    | {"lifetime": "A standard deviation, in years"},
)
ReliabilitySection = keys_of(
    Reliability, {"failures_per_year": "Of one unit, or of 100 km of cable", "repair_days": "The mean time of a repair"}
)
_EQUIPMENT = {
    "voltage_kv": "Between phases, or of a DC pole",
    "section_mm2": "Of a conductor",
    "rating_mva": "The most that it carries",
    "rating_mw": "The most that it carries",
    "resistance_ohm_per_km": "Of a conductor: at full load for AC, at 20 °C for DC",
    "inductance_mh_per_km": "Of a phase",
    "capacitance_nf_per_km": "Of a phase",
    "cost_per_km": "Without laying; for DC, of the pair",
    "laying_per_km": "For DC, of the pair",
    "high_kv": "It serves any two voltages up to its own",
    "low_kv": "Its lower voltage",
    "cost": "Installed",
}
_FAILURES = [each.name for each in fields(LinkCatalogue) if each.type is Reliability]
_TYPES: dict[str, Any] = {
    **{name: list[keys_of(kind, _EQUIPMENT)] for name, kind in KINDS.items()},  # type: ignore[misc]
    **dict.fromkeys(_FAILURES, ReliabilitySection),
    "offshore_transformers_mva": list[float],
}
CatalogueSection = keys_of(
    LinkCatalogue,
    {
        key: "A list in place of the default one" + ". With none, the technology is left out" * ("cables" in key)
        for key in KINDS
    }
    | dict.fromkeys(_FAILURES, "How often it fails, and for how long")
    | {
        "offshore_transformers_mva": "The sizes",
        "offshore_transformer_per_mva": "Their cost",
        "crowding_surcharge": "The fraction more for all of them, for each beyond the second on a platform",
        "ac_platform_cost": "Whatever its size",
        "ac_platform_per_mva": "Its further cost",
        "dc_platform_cost": "Whatever its size",
        "converter_per_mw": "Its cost",
        "offshore_reactor_per_mvar": "Its cost",
        "onshore_reactor_per_mvar": "Its cost",
        "transformer_loss": "A share of the power through it",
        "reactor_loss": "A share of the power through it",
        "converter_idle_loss": "A share of its rating R",
        "converter_linear_loss": "A share of the power P",
        "converter_square_loss": "A share of P² / R",
        "frequency_hz": "Of the grid",
        "seabed_celsius": "A conductor's temperature with no load",
        "hottest_celsius": "That at full load",
        "resistance_per_kelvin": "The fraction by which a conductor's resistance grows",
        "loss_tangent": "Of the insulation",
        "voltage_tolerance": "The fraction by which the voltage along a cable may stray",
        "direct_connection": "Whether AC at the grid's voltage needs no onshore transformer",
        "most_cables": "In parallel",
        "longest_km": "The longest cable that can be made and laid",
    },
    False,
    **_TYPES,
)


class TransmissionSection(Section):
    distance_km: float = required("The length of the cables")
    grid_kv: float | None = optional("The voltage of the grid on shore", 400)
    maximize: str | None = optional("One criterion over the link's npv and capex", "expected(npv)")
    minimize: str | None = optional("In its place")
    samples: int | None = optional("Of the Monte Carlo", 100_000)
    seed: int | None = optional("Of the samples", 0)
    catalogue: CatalogueSection | None = optional("Equipment, costs, losses and failures")  # type: ignore[valid-type]
    uncertainty: UncertaintySection | None = optional("The spread of what is sampled")  # type: ignore[valid-type]
