"""The keys for money, roads, cables and the sea."""

from windopt_pymoo.config.keys.base import Lines, Name, Points, Section, keys_of, optional, required
from windopt_pymoo.config.keys.farm import ExclusionSection
from windopt_pymoo.economics.parameters import Economics
from windopt_pymoo.plant.cables.equipment import Cable, Transformer
from windopt_pymoo.plant.export.link import ExportLink
from windopt_pymoo.plant.foundations import Foundation
from windopt_pymoo.plant.installation import Installation

ECONOMICS = {
    "lifetime": "Years of operation",
    "discount_rate": "A fraction per year",
    "price_per_mwh": "In year 1",
    "price_growth": "A fraction per year",
    "availability": "The share of the time in which turbines can run",
    "other_losses": "The share of the energy lost to what is not modelled",
    "fixed_capex": "Investment besides the turbines and the modelled plant",
    "capex_per_mw": "The same, per MW",
    "capex_factor": "Multiplies the whole capex",
    "fixed_opex": "Running costs in year 1",
    "opex_per_mw": "The same, per MW",
    "opex_per_mwh": "The same, per MWh sold",
    "opex_growth": "A fraction per year",
    "opex_share": "Further running costs, as a share of the revenue",
    "decommissioning_share": "Paid at the end, as a share of the capex",
    "residual_share": "Recovered at the end, as a share of the capex",
}
EconomicsSection = keys_of(Economics, ECONOMICS)
FoundationSection = keys_of(
    Foundation,
    {
        "name": "What results call this technology",
        "cost_per_mw": "At no depth",
        "linear": "Per MW and m of depth",
        "cubic": "Per MW and m³ of depth",
        "floating": "Whether it is spared the soil surcharge",
    },
)
InstallationSection = keys_of(
    Installation,
    {
        "port": "[x, y], or a list of them, of which the nearest serves",
        "transport_cost_per_day": "Of a vessel",
        "installation_cost_per_day": "Of a vessel",
        "speed_kmh": "Of a vessel",
        "loading_days": "Per turbine",
        "installation_days": "Per turbine, in fair weather",
        "preparation_days": "Per turbine",
        "transport_weather": "The probability of weather that is fair enough to sail",
        "installation_weather": "The probability of weather that is fair enough to install",
        "vessels": "How many are mobilised",
        "mobilisation_cost": "Of each",
    },
    port=list[float] | Points,
)
_SIZE = {"name": "What results call this size", "rating_mva": "The most that it carries"}
CableSection = keys_of(
    Cable, _SIZE | {"cost_per_m": "Of all phases, laid", "resistance_ohm_per_km": "Of one phase"}, name=Name
)
TransformerSection = keys_of(
    Transformer, _SIZE | {"cost": "Installed", "resistance_ohm": "Of one phase, seen from the collector"}, name=Name
)
ExportSection = keys_of(
    ExportLink,
    {
        "cost": "Its capex",
        "loss_share": "The share of the energy that it loses",
        "capacity_mw": "The most rated power that it takes",
    },
)


class RoadsSection(Section):
    access: Lines = required("The existing road: a point, a list of [x, y], a list of such lines, or a GIS file")
    cost_per_m: float | None = optional("Of new road", 0)
    closed: list[ExclusionSection | str] | None = optional("Zones that roads may not cross")


class LinkSection(Section):
    line: Lines = required("The existing grid line, given as the access road is")
    voltage_kv: float = required("Between phases")
    sections: list[CableSection] = required("The sizes to choose from")  # type: ignore[valid-type]
    capacity_mw: float | None = optional("The most rated power that the line takes from here")


class SubstationSection(Section):
    x: float | None = optional("In m. Without x and y, it is placed for each layout")
    y: float | None = optional("In m")
    cost: float | None = optional("Whatever its size, such as that of a platform", 0)
    transformers: list[TransformerSection] | None = optional("The sizes to choose from")  # type: ignore[valid-type]
    link: LinkSection | None = optional("Its link to the grid")


class CablesSection(Section):
    voltage_kv: float = required("Between phases")
    sections: list[CableSection] = required("The sizes to choose from")  # type: ignore[valid-type]
    substations: list[SubstationSection] | None = optional(
        "Each is built. By default one that is placed, and costs nothing"
    )
    closed: list[ExclusionSection | str] | None = optional("Zones that cables may not cross")
    power_factor: float | None = optional("Of the turbines", 1.0)
    coupling: str | None = optional("When a search sees the network: in_loop, late, sequential or ignored", "in_loop")
    stand_in: float | None = optional("While it is not seen, it costs this many times the roads and foundations", 0)
