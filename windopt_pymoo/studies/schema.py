"""The keys of a study file. Their values are checked by the classes that they become."""

from dataclasses import MISSING, fields
from typing import Annotated, Any, Literal, get_type_hints

from pydantic import BaseModel, BeforeValidator, ConfigDict, create_model

from windopt_pymoo.economics.cash import Economics
from windopt_pymoo.economics.link_risk import LinkUncertainty
from windopt_pymoo.plant.cables.equipment import Cable, Transformer
from windopt_pymoo.plant.export.catalogue import (
    KINDS,
    ACCable,
    Converter,
    DCCable,
    LinkCatalogue,
    OnshoreTransformer,
    Reliability,
)
from windopt_pymoo.plant.export.link import ExportLink
from windopt_pymoo.plant.foundations import Foundation
from windopt_pymoo.plant.installation import Installation

Points = list[list[float]]
Lines = list[float] | Points | list[Points]
Name = Annotated[str, BeforeValidator(lambda name: str(name) if type(name) is int else name)]  # a section such as 240


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)

    def given(self, *leaving_out: str) -> dict[str, Any]:
        """The keys that have a value."""
        return {key: value for key, value in self if value is not None and key not in leaving_out}


class CircleSection(Section):
    x: float
    y: float
    radius: float


class BoundarySection(Section):
    circle: CircleSection | None = None
    polygons: list[Points] | None = None
    holes: list[Points] | None = None
    setback: float = 0.0


class ExclusionSection(BoundarySection):
    line: Points | None = None


class SiteSection(Section):
    boundary: BoundarySection | None = None
    exclusions: list[ExclusionSection] | None = None
    roughness: float | None = None
    elevation: str | None = None
    depth: str | float | None = None
    soil_surcharge: str | float | None = None


class WindSection(Section):
    file: str | None = None  # scenarios may each have their own
    turbulence_intensity: float | None = None
    reference_height: float | None = None
    shear_exponent: float | None = None
    roughness: float | None = None
    air_density: float | None = None
    rescale: bool | None = None
    direction_step: float | None = None
    speed_step: float | None = None


class HeightsSection(Section):
    min: float
    max: float
    step: float = 10.0


class TurbineSection(Section):
    name: str
    diameter: float
    hub_height: float
    hub_heights: list[float] | HeightsSection | None = None
    curve: str | None = None
    rated_power_kw: float | None = None
    cut_in: float | None = None
    rated_speed: float | None = None
    cut_out: float | None = None
    ct: float | None = None
    air_density: float | None = None
    cost: float | None = None
    tower_cost_per_m: float | None = None
    foundation_cost: float | None = None
    foundation_surcharge_per_m: float | None = None
    installation_cost: float | None = None


class NeighbourSection(Section):
    name: str
    layout: str
    turbines: list[TurbineSection] | None = None
    min_spacing: float = 0.0


def _keys_of(kind: type, all_optional: bool = False, **overrides: Any) -> Any:
    """The section that has the fields of a dataclass, which keeps their defaults."""
    types = get_type_hints(kind) | overrides
    keys: dict[str, Any] = {
        each.name: (types[each.name], ...)
        if each.default is MISSING and not all_optional
        else (types[each.name] | None, None)
        for each in fields(kind)
    }
    return create_model(f"{kind.__name__}Section", __base__=Section, **keys)


EconomicsSection, FoundationSection = _keys_of(Economics), _keys_of(Foundation)
InstallationSection = _keys_of(Installation, port=list[float] | Points)
CableSection, TransformerSection = _keys_of(Cable, name=Name), _keys_of(Transformer, name=Name)


class RoadsSection(Section):
    access: Lines
    cost_per_m: float | None = None
    closed: list[ExclusionSection] | None = None


class LinkSection(Section):
    line: Lines
    voltage_kv: float
    sections: list[CableSection]  # type: ignore[valid-type]
    capacity_mw: float | None = None


class SubstationSection(Section):
    x: float | None = None
    y: float | None = None
    cost: float | None = None
    transformers: list[TransformerSection] | None = None  # type: ignore[valid-type]
    link: LinkSection | None = None


class CablesSection(Section):
    voltage_kv: float
    sections: list[CableSection]  # type: ignore[valid-type]
    substations: list[SubstationSection] | None = None
    closed: list[ExclusionSection] | None = None
    power_factor: float | None = None
    coupling: str | None = None
    stand_in: float | None = None


class WakeSection(Section):
    model_config = ConfigDict(extra="allow")  # the model's own parameters, which it checks itself

    model: str = "bastankhah"
    superposition: str | None = None


class TurbineChangesSection(TurbineSection):
    diameter: float | None = None  # type: ignore[assignment]
    hub_height: float | None = None  # type: ignore[assignment]


EconomicsChangesSection = _keys_of(Economics, all_optional=True)


class ScenarioSection(Section):
    name: Name
    probability: float | None = None
    wind: WindSection | None = None
    speed_factor: float | None = None
    sector_factors: list[float] | None = None
    turbines: list[TurbineChangesSection] | None = None
    wake: WakeSection | None = None
    economics: EconomicsChangesSection | None = None  # type: ignore[valid-type]


class DistributionSection(Section):
    model_config = ConfigDict(extra="allow")  # its parameters, as SciPy names them

    distribution: str


class SamplingSection(Section):
    count: int
    distributions: dict[str, DistributionSection]
    method: str | None = None
    seed: int | None = None
    sectors: int | None = None


ExportSection, UncertaintySection = _keys_of(ExportLink), _keys_of(LinkUncertainty)
ACCableSection, DCCableSection, ReliabilitySection = _keys_of(ACCable), _keys_of(DCCable), _keys_of(Reliability)
OnshoreSection, ConverterSection = _keys_of(OnshoreTransformer), _keys_of(Converter)
_EQUIPMENT: dict[str, Any] = dict(
    zip(KINDS, (ACCableSection, DCCableSection, OnshoreSection, ConverterSection), strict=True)
)
CatalogueSection = _keys_of(
    LinkCatalogue,
    False,
    offshore_transformers_mva=list[float],
    **{name: list[section] for name, section in _EQUIPMENT.items()},  # type: ignore[valid-type]
    **{each.name: ReliabilitySection for each in fields(LinkCatalogue) if each.type is Reliability},
)


class TransmissionSection(Section):
    distance_km: float
    grid_kv: float | None = None
    maximize: str | None = None
    minimize: str | None = None
    samples: int | None = None
    seed: int | None = None
    catalogue: CatalogueSection | None = None  # type: ignore[valid-type]
    uncertainty: UncertaintySection | None = None  # type: ignore[valid-type]


class ProblemSection(Section):
    n_turbines: int | list[int] | None = None
    min_spacing: float | None = None
    min_spacing_diameters: float | None = None
    cell_size: float | None = None
    positions: str | Points | None = None
    encoding: Literal["integer", "binary"] = "integer"
    maximize: str | list[str] | None = None
    minimize: str | list[str] | None = None
    subject_to: str | list[str] | None = None


class StudyFile(Section):
    name: str | None = None
    site: SiteSection | None = None
    wind: WindSection | None = None
    turbines: list[TurbineSection]
    wake: WakeSection | None = None
    economics: EconomicsSection | None = None  # type: ignore[valid-type]
    roads: RoadsSection | None = None
    cables: CablesSection | None = None
    foundations: list[FoundationSection] | None = None  # type: ignore[valid-type]
    installation: InstallationSection | None = None  # type: ignore[valid-type]
    export: ExportSection | None = None  # type: ignore[valid-type]
    neighbours: list[NeighbourSection] | None = None
    scenarios: list[ScenarioSection] | None = None
    scenario_factors: list[list[ScenarioSection]] | None = None
    sampling: SamplingSection | None = None
    transmission: TransmissionSection | None = None
    layout: str | None = None
    problem: ProblemSection | None = None
