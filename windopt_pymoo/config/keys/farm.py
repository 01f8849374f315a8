"""The keys for the site, the wind, the turbines and their wakes."""

from typing import Literal

from pydantic import ConfigDict, Field

from windopt_pymoo.config.keys.base import (
    MapFile,
    Name,
    Points,
    PointsFile,
    Section,
    ShapesFile,
    TableFile,
    keys_of,
    optional,
    required,
)
from windopt_pymoo.farm.sound import Noise


class CircleSection(Section):
    x: float = required("The centre, m east")
    y: float = required("The centre, m north")
    radius: float = required("In m")


class BoundarySection(ShapesFile):
    file: str | None = optional("In place of a shape: GeoJSON, KML, a GeoPackage or a shapefile")  # type: ignore[assignment]
    circle: CircleSection | None = optional("A disc")
    polygons: list[Points] | None = optional("A list of polygons, each a list of [x, y]")
    holes: list[Points] | None = optional("Polygons that are taken out of those")
    setback: float = Field(default=0.0, description="The distance in m to keep from every edge, line or point")


class ExclusionSection(BoundarySection):
    line: Points | None = optional("A list of [x, y], which needs a setback")


class SiteSection(Section):
    crs: Name | None = optional(
        "The projected system of all x and y, such as EPSG:25830. By default the first file decides"
    )
    latitude: float | None = optional("In degrees north, for the sun's path. By default from the crs")
    longitude: float | None = optional("In degrees east. By default from the crs")
    boundary: BoundarySection | str | None = optional(
        "Where turbines may stand: a shape, or a GIS file. A search needs it"
    )
    exclusions: list[ExclusionSection | str] | None = optional("Zones closed to turbines: shapes, or GIS files")
    roughness: float | None = optional("z0 in m, for the growth of top-hat wakes and for the log law")
    elevation: str | MapFile | None = optional("A map of the ground's height in m")
    depth: str | float | MapFile | None = optional("That of the water in m, counted downward: a map or a number")
    soil_surcharge: str | float | MapFile | None = optional(
        "The fraction by which foundations cost more: a map or a number"
    )


class TurbulenceFile(TableFile):
    file: str = required("A table of turbulence_intensity, and perhaps turbulence_std, by direction, speed or both")


class WindSection(TableFile):
    file: str | None = optional(
        "Flow cases, Weibull sectors, a map or a series. Required, unless each scenario has one"
    )  # type: ignore[assignment]
    source_crs: Name | None = optional("The coordinate system of a wind map, if it is not the site's")
    turbulence_intensity: float | Literal["by_row"] | list[float] | TurbulenceFile | None = optional(
        "A fraction, a list with one for each row or sector, a table by direction and speed, or by_row for the wind "
        "file's own varying values. By default the file's mean, or else 0.1 with a note"
    )
    reference_height: float | None = optional(
        "The height of the speeds in m, which also chooses among a file's. By default its highest, or else each hub"
    )
    shear_exponent: float | None = optional("For the power law")
    roughness: float | None = optional("For the log law, and to choose a .lib file's climate. By default the site's")
    air_density: float | None = optional("In kg/m³. By default the file's, or else that of each curve")
    rescale: bool | None = optional("Accept probabilities whose total is far from 1", False)
    direction_step: float | None = optional(
        "The bins into which sectors are spread, in degrees. A table's or a series' are spread only if it is given", 1
    )
    speed_step: float | None = optional("The bins of a Weibull distribution, in m/s", 1)


class HeightsSection(Section):
    min: float = required("In m")
    max: float = required("In m")
    step: float = Field(default=10.0, description="In m")


class SoundPowerFile(TableFile):
    file: str = required("A table of the octaves or the total, perhaps by type, mode and speed. The loudest row counts")
    type: Name | None = optional("The type whose rows to take. By default the turbine's name")
    mode: Name | None = optional("The mode whose rows to take. By default a mode's own name")


SoundPower = float | list[float] | str | SoundPowerFile


class ModeSection(Section):
    name: Name = required("Layouts call the mode by the type's name, a space and this name")
    sound_power_dba: SoundPower = required("The mode's own, in any of the forms of the type's")
    curve: str | TableFile | None = optional("The mode's power and thrust. By default the type's file")
    mode: str | int | None = optional("The mode's tables in a .wtg file")
    rated_power_kw: float | None = optional("For a type with rated values, this and the next keys replace its own")
    cut_in: float | None = optional("In m/s")
    rated_speed: float | None = optional("In m/s")
    cut_out: float | None = optional("In m/s")
    ct: float | None = optional("One thrust coefficient, with rated values or a curve that has none")
    air_density: float | None = optional("That for which the curve holds. By default the type's key")


class TurbineSection(Section):
    name: Name | None = optional("What layouts call this type. By default the curve file's")
    curve: str | TableFile | None = optional("A table of power and thrust, a .wtg file, or a FLORIS or windIO turbine")
    mode: str | int | None = optional("In a .wtg file with several modes: their tables' comment, or one table's number")
    diameter: float | None = optional("Of the rotor, in m. Required, unless the curve's file has it")
    hub_height: float | None = optional("In m. Required, unless the curve's file has it")
    hub_heights: list[float] | HeightsSection | None = optional(
        "The heights among which a search chooses: a list, or a range"
    )
    rated_power_kw: float | None = optional(
        "In place of a curve, with the next three keys and ct. Beside a curve they must agree with it, or scale it"
    )
    cut_in: float | None = optional("In m/s")
    rated_speed: float | None = optional("In m/s")
    cut_out: float | None = optional("In m/s")
    ct: float | None = optional("One thrust coefficient, with rated values or a curve that has none")
    air_density: float | None = optional(
        "That for which the curve holds. A .wtg file is read at the wind's by default", 1.225
    )
    cost: float | None = optional("Of one turbine", 0)
    tower_cost_per_m: float | None = optional("Per m of hub height", 0)
    foundation_cost: float | None = optional("On firm ground", 0)
    foundation_surcharge_per_m: float | None = optional("The fraction more for each m above hub_height", 0)
    installation_cost: float | None = optional("Of one turbine", 0)
    sound_power_dba: SoundPower | None = optional(
        "For noise, in dB(A): a list of the eight octaves from 63 Hz to 8 kHz, one total, or a file"
    )
    blade_depth: float | None = optional("The mean depth of a blade in m, which sets how far its shadow counts")
    turbulence_class: Literal["A+", "A", "B", "C"] | None = optional("A+, A, B or C of IEC 61400-1")
    woehler_exponent: float | None = optional("That with which the effective turbulence is averaged", 10)
    modes: list[ModeSection] | None = optional("Quieter modes, among which a search chooses for each turbine")


class ReceptorLimitsSection(Section):
    noise: float | None = optional("In dB(A)")
    flicker_hours: float | None = optional("In hours a year")
    flicker_minutes: float | None = optional("In minutes a day")


class ReceptorsFile(PointsFile):
    file: str = required("A table or a GIS file of points, perhaps with id or name, height and limits")
    height: float | None = optional(
        "In m above the ground, where the file gives none. By default 4 for noise and 2 for flicker"
    )
    limits: ReceptorLimitsSection | None = optional("The limits of the receptors that have none of their own")


NoiseSection = keys_of(
    Noise,
    {
        "ground_factor": "From 0 for hard ground or water, to 1 for porous ground",
        "temperature_c": "That of the air, in °C",
        "humidity_percent": "The relative humidity of the air",
    },
)


class NeighbourSection(Section):
    name: Name = required("What results call it")
    layout: str | PointsFile = required("Its turbines' places")
    turbines: list[TurbineSection] | None = optional("Its types. By default the study's")
    min_spacing: float = Field(default=0.0, description="The distance in m to keep from its turbines")


class WakeSection(Section):
    model_config = ConfigDict(extra="allow")  # the model's own parameters, which it checks itself

    model: str = Field(
        default="bastankhah", description="A wake model by name. Its parameters, such as k, stand beside it"
    )
    superposition: str | None = optional("How wakes add up. By default the model's own")
    rotor_average: str | None = optional(
        "How a wake is averaged over a rotor: hub, overlap or cgi7. By default the model's own"
    )
    added_turbulence: str | None = optional(
        "The turbulence that wakes add: crespo, frandsen or none. By default the model's own"
    )
    blockage: str | None = optional("The slowing of the wind upstream of the rotors: self_similar or none", "none")
