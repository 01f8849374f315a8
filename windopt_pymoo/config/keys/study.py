"""The keys at the top of a study file, and those of its problem."""

from typing import Literal

from pydantic import Field

from windopt_pymoo.config.keys import plant
from windopt_pymoo.config.keys.base import Name, Points, PointsFile, Section, optional
from windopt_pymoo.config.keys.farm import (
    ExclusionSection,
    NeighbourSection,
    NoiseSection,
    ReceptorsFile,
    SiteSection,
    TurbineSection,
    WakeSection,
    WindSection,
)
from windopt_pymoo.config.keys.risk import SamplingSection, ScenarioSection, TransmissionSection

_Expressions = str | list[str] | dict[Name, str]


class EllipseSection(Section):
    along: float = Field(description="The least distance along the direction, in rotor diameters")
    across: float = Field(description="The least distance across it, in rotor diameters")
    direction: float = Field(description="In degrees, as the wind's")


class ProblemSection(Section):
    n_turbines: int | list[int] | None = optional("A count, or [fewest, most]. By default that of the layout")
    min_spacing: float | None = optional("Between any two turbines, in m. By default twice the largest diameter")
    min_spacing_diameters: float | None = optional("The same in diameters of the larger rotor. Given both, both hold")
    spacing_ellipse: EllipseSection | None = optional("An ellipse around each turbine, in which no other may stand")
    cell_size: float | None = optional("The side in m of the cells at whose centres turbines stand", 1)
    positions: str | Points | PointsFile | None = optional("In place of cells: a list of [x, y], or a file of points")
    fixed: str | Points | PointsFile | None = optional(
        "Turbines that count toward n_turbines and never move: a list of [x, y], or a layout's file"
    )
    pattern: Literal["grid", "rows"] | None = optional(
        "grid or rows: the turbines stand on a grid, or on parallel lines"
    )
    one_type: bool | None = optional(
        "Whether all turbines have one type and hub height, which the search chooses", False
    )
    encoding: Literal["integer", "binary"] = Field(
        default="integer", description="integer, or binary with a gene per cell"
    )
    maximize: _Expressions | None = optional("An expression, a list, or several by name. With no objective at all, aep")
    minimize: _Expressions | None = optional("An expression, a list, or several by name")
    subject_to: _Expressions | None = optional("A comparison, a list, or several by name")


class StudyFile(Section):
    name: Name | None = optional("A title. By default the file's name")
    windio: str | None = optional(
        "A windIO system or a FLORIS input file, for the site, wind, turbines, wake and layout. Keys here override it"
    )
    layout: str | PointsFile | None = optional("What evaluate judges, and where optimize starts")
    site: SiteSection | None = optional("The land or the sea")
    wind: WindSection | None = optional("Required, unless scenarios or windio give it")
    turbines: list[TurbineSection] | None = optional(
        "The types that layouts may use. Required, unless windio gives them"
    )
    wake: WakeSection | list[str | WakeSection] | None = optional(
        "The wake model, or a list of equally likely ones, each a name or a mapping"
    )
    problem: ProblemSection | None = optional("What to search for. Only a search needs it")
    areas: dict[Name, str | ExclusionSection] | None = optional(
        "Areas by name, for count_in. Each has the keys of an exclusion"
    )
    neighbours: list[NeighbourSection] | None = optional("Other farms, which cast wakes and suffer them")
    receptors: str | ReceptorsFile | None = optional("The houses at which noise and shadow flicker are assessed")
    noise: NoiseSection | None = optional("The ground and the air through which sound spreads")
    economics: plant.EconomicsSection | None = optional("The terms of the project")
    capex_items: dict[Name, float | str] | None = optional(
        "Further investments by name, each a number or an expression"
    )
    opex_items: dict[Name, float | str] | None = optional("Further running costs of year 1, in the same form")
    roads: plant.RoadsSection | None = optional("The roads that the farm must build")
    cables: plant.CablesSection | None = optional("The network from the turbines to the grid")
    foundations: list[plant.FoundationSection] | None = optional("Offshore, of which each turbine gets the cheapest")
    installation: plant.InstallationSection | None = optional("The vessels, offshore")
    export: plant.ExportSection | None = optional("An export link that has been chosen")
    scenarios: list[ScenarioSection] | None = optional("Futures with their probabilities")
    scenario_factors: list[list[ScenarioSection]] | None = optional(
        "Further lists of them. The study has the product of all"
    )
    sampling: SamplingSection | None = optional("Scenarios that are drawn from distributions")
    transmission: TransmissionSection | None = optional("The export link to choose")

    @property
    def wakes(self) -> list[WakeSection]:
        """A section for each wake model that the key `wake` gives."""
        listed = [self.wake] if isinstance(self.wake, WakeSection) else self.wake or []
        return [WakeSection(model=each) if isinstance(each, str) else each for each in listed]
