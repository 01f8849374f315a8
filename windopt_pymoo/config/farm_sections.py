"""Builds the wind, the turbine types and the wake model from their sections of a study."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from windopt_pymoo.config.keys.base import TableFile
from windopt_pymoo.config.keys.farm import HeightsSection, ModeSection, SoundPower, SoundPowerFile, TurbineSection
from windopt_pymoo.config.source import StudySource
from windopt_pymoo.core.checks import check_float
from windopt_pymoo.errors import InputError, note, quiet
from windopt_pymoo.farm.sound import octaves_of
from windopt_pymoo.farm.turbine import Turbine
from windopt_pymoo.farm.wind import Wind
from windopt_pymoo.io.aliases import KeywordArguments
from windopt_pymoo.io.file_names import stem_of
from windopt_pymoo.io.sound_power import with_sound_power_from
from windopt_pymoo.io.text import ending
from windopt_pymoo.io.turbine import read_turbine
from windopt_pymoo.io.wind import format_of, wind_in
from windopt_pymoo.io.wind_tables.turbulence import read_turbulence
from windopt_pymoo.wakes.base import WakeModel, wake_model

RATED_KEYS = ("rated_power_kw", "cut_in", "rated_speed", "cut_out")


def build_wind(given: KeywordArguments, origin: StudySource) -> Wind:
    """Read the wind that the keys of a `wind` section describe."""
    if "file" not in given:
        raise InputError("the key file is required")
    path = origin.file(given["file"])
    options = wind_options(given, origin)
    if origin.has_roughness and format_of(path) == ".lib":  # The roughness chooses among this file's climates.
        options.setdefault("roughness", float(origin.document.data["site"]["roughness"]))
    return wind_in(origin.frame, path, origin.has_roughness, **options)


def wind_options(given: KeywordArguments, origin: StudySource) -> KeywordArguments:
    """Return the keys of a `wind` section other than its file. A table of turbulence that they name is read."""
    options = {key: value for key, value in given.items() if key != "file"}
    if isinstance(turbulence := options.get("turbulence_intensity"), TableFile):
        path, reading = origin.source(turbulence)
        options["turbulence_intensity"] = read_turbulence(path, **reading)
    return options


def build_wake(given: KeywordArguments) -> WakeModel:
    """Build the wake model that the keys of a `wake` section describe."""
    return wake_model(
        given.get("model", "bastankhah"), **{key: value for key, value in given.items() if key != "model"}
    )


def build_turbines(
    sections: Sequence[TurbineSection],
    origin: StudySource,
    *keys: str | int,
    air_density: float | None,
    known: Sequence[Turbine] = (),
) -> list[Turbine]:
    """Build the turbine types from the list of sections that stands at `keys` in the study.

    `known` are the types of a windIO or FLORIS file. A section that names one of them and has no curve of its own
    changes that type, and the other known types are then kept as well. The modes follow after all the types.
    """
    unchanged = {each.name: each for each in known}
    turbines = []
    for index, section in enumerate(sections):
        has_own_curve = bool(section.given().keys() & {"curve", "mode", "ct", *RATED_KEYS})
        base = None if has_own_curve or section.name is None else unchanged.pop(section.name, None)
        with origin.at(*keys, index):
            turbines.append(build_turbine(section, origin, air_density, base))
    if len(unchanged) < len(known):
        turbines += unchanged.values()
    turbines = _with_distinct_names(turbines, sections)
    for index, section in enumerate(sections):
        turbines += build_modes(turbines[index], section, origin, air_density, *keys, index)
    return turbines


def build_modes(
    turbine: Turbine, section: TurbineSection, origin: StudySource, air_density: float | None, *keys: str | int
) -> list[Turbine]:
    """Build the modes of a type, whose section stands at `keys` in the study."""
    modes = []
    for index, mode in enumerate(section.modes or ()):
        with origin.at(*keys, "modes", index):
            curves = _silent_turbine(_section_of_mode(mode, turbine, section), origin, air_density, base=None)
            modes.append(_with_sound_power(turbine.mode(mode.name, curves), mode.sound_power_dba, origin))
    return modes


def _section_of_mode(mode: ModeSection, turbine: Turbine, section: TurbineSection) -> TurbineSection:
    """Describe a mode's curves as those of a type. A mode with no file of its own builds on its type's keys."""
    own = mode.given("name", "sound_power_dba")
    is_complete = mode.curve is not None or (mode.mode is not None if section.curve else own.keys() - {"air_density"})
    if not is_complete:
        raise InputError(
            "a mode needs a power curve of its own. Give it a curve, or a mode of the type's .wtg file, or, if the "
            "type has rated values, those that differ"
        )
    inherited = ("air_density",) if mode.curve else ("air_density", "curve", "ct", *RATED_KEYS)
    size = {"name": f"{turbine.name} {mode.name}", "diameter": turbine.diameter, "hub_height": turbine.hub_height}
    return TurbineSection.model_validate({key: getattr(section, key) for key in inherited} | size | own)


def _with_sound_power(turbine: Turbine, given: SoundPower | None, origin: StudySource) -> Turbine:
    """Return a type or a mode with the sound power that its key `sound_power_dba` gives."""
    if given is None:
        return turbine
    if isinstance(given, str | SoundPowerFile):
        path, options = origin.source(given)
        return with_sound_power_from(turbine, path, **options)
    octaves = octaves_of(given, turbine.name)
    with quiet():  # The type has had its notes.
        return replace(turbine, sound_power_dba=octaves)


def _with_distinct_names(turbines: list[Turbine], sections: Sequence[TurbineSection]) -> list[Turbine]:
    """Return the types, with longer names for those that took the same name from their files.

    The first types belong to the `sections`. A name that a section gives is never changed.
    """
    names = [each.name for each in turbines]
    for shared in [name for name, uses in Counter(names).items() if uses > 1]:
        unnamed = [i for i, section in enumerate(sections) if names[i] == shared and section.name is None]
        taken = {name for i, name in enumerate(names) if i not in unnamed}
        for choice in zip(*(_other_names(sections[i], shared, i + 1) for i in unnamed), strict=True):
            if len(set(choice) - taken) == len(unnamed):
                note(
                    f"several turbine types would be called '{shared}', so those with no name in the study are "
                    f"called {', '.join(map(repr, choice))}. To choose, give each a name"
                )
                for index, name in zip(unnamed, choice, strict=True):
                    names[index] = name
                break
    with quiet():  # Each type has had its notes.
        return [
            each if each.name == name else replace(each, name=name) for each, name in zip(turbines, names, strict=True)
        ]


def _other_names(section: TurbineSection, name: str, place: int) -> list[str]:
    """Return other names for a type, best first: from its file, its folder, its sheet or mode, and its position."""
    assert section.curve is not None
    file, sheet = (section.curve, None) if isinstance(section.curve, str) else (section.curve.file, section.curve.sheet)
    stem = stem_of(file)
    with_folder = f"{Path(file).parent.name}/{stem}".lstrip("/ ")
    with_part = f"{name} {sheet or section.mode or ''}".strip()
    return [stem, with_folder, with_part, f"{name} ({place})"]


def build_turbine(
    section: TurbineSection, origin: StudySource, air_density: float | None, base: Turbine | None = None
) -> Turbine:
    """Build one turbine type from a curve file, from rated values, or by changing the type `base`.

    `air_density` is that of the wind, in kg/m³. A .wtg file is read at that density.
    """
    return _with_sound_power(_silent_turbine(section, origin, air_density, base), section.sound_power_dba, origin)


def _silent_turbine(
    section: TurbineSection, origin: StudySource, air_density: float | None, base: Turbine | None
) -> Turbine:
    """Do as `build_turbine`, but leave out the sound power, which a file may list under the type's name."""
    given = section.given("curve", "sound_power_dba", "modes")
    if isinstance(span := section.hub_heights, HeightsSection):
        check_float("hub_heights.max", span.max, at_least=span.min)
        steps = (span.max - span.min) / check_float("hub_heights.step", span.step, above=0)
        if abs(steps - round(steps)) > 1e-6 or steps > 200:
            raise InputError(f"hub_heights must go from min to max in at most 200 whole steps, not {steps:g}")
        given["hub_heights"] = np.linspace(span.min, span.max, round(steps) + 1).round(6).tolist()
    if base is not None:
        given.setdefault("hub_heights", ())
        return replace(base, **given)
    if section.curve is not None:
        return _from_curve(*origin.source(section.curve), given, air_density)
    if missing := [key for key in ("name", "diameter", "hub_height", *RATED_KEYS, "ct") if key not in given]:
        raise InputError(f"a turbine needs a curve file, or all of its rated values. Missing: {', '.join(missing)}")
    if given.pop("mode", None) is not None:
        raise InputError("only a .wtg file has modes. Remove mode")
    return Turbine.from_rated(**given)


def _from_curve(path: Path, options: KeywordArguments, given: KeywordArguments, wind_density: float | None) -> Turbine:
    """Read a turbine from a file. `options` say how to read the file, and `given` has the section's other keys."""
    speeds: dict[str, float] = {key: given.pop(key) for key in ("cut_in", "rated_speed", "cut_out") if key in given}
    is_wtg = ending(path) == ".wtg"
    if is_wtg:
        options = options | {"air_density": wind_density}
    turbine = read_turbine(path, **options | given)
    _check_speeds(turbine, speeds)
    if is_wtg and wind_density is None and given.get("air_density", turbine.air_density) != turbine.air_density:
        note(
            f"{path}: its curve for {turbine.air_density:g} kg/m³ is used as it is. "
            f"To scale it to {given['air_density']:g} kg/m³, give the wind that air_density"
        )
    return turbine


def _check_speeds(turbine: Turbine, speeds: dict[str, float]) -> None:
    """Raise if a cut-in, rated or cut-out speed in m/s contradicts the turbine's power curve."""
    speed, power = turbine.curve.speed, turbine.curve.power_kw
    running = np.flatnonzero(power)
    first, last = running[0], running[-1]
    nearly_rated = np.argmax(power >= 0.99 * power.max())
    # The curve places each of these speeds between two of its rows.
    rows = {
        "cut_in": (first - 1, first),
        "rated_speed": (nearly_rated - 1, np.argmax(power)),
        "cut_out": (last, last + 1),
    }
    for key, value in speeds.items():
        low, high = speed.take(rows[key], mode="clip")
        # Where a curve rises from zero over a wide step, a later cut-in would take real power away.
        loses_power = key == "cut_in" and value > low and turbine.curve.power_at(np.array(value)) > 0.05 * power.max()
        if loses_power or not low <= value <= high:
            raise InputError(
                f"give a curve or rated values, not both: the {key} of {value:g} m/s is not that of the curve. "
                f"Remove {key}, or change the curve's rows. A turbine runs from the first row of its curve to the last"
            )
