"""From a study's sections on wind, turbines and wakes to the objects that they describe."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from windopt_pymoo.errors import InputError
from windopt_pymoo.farm.checks import number
from windopt_pymoo.farm.turbine import Turbine
from windopt_pymoo.farm.wind import Wind
from windopt_pymoo.io.text import ending
from windopt_pymoo.io.turbine import read_turbine
from windopt_pymoo.io.wind import wind_in
from windopt_pymoo.studies.keys.farm import HeightsSection, TurbineSection
from windopt_pymoo.studies.origin import Origin
from windopt_pymoo.wakes.base import WakeModel, wake_model

RATED_KEYS = ("rated_power_kw", "cut_in", "rated_speed", "cut_out")


def build_wind(given: dict[str, Any], origin: Origin) -> Wind:
    """The wind of a section's keys."""
    if "file" not in given:
        raise InputError("the key file is required")
    return wind_in(
        origin.frame,
        origin.file(given["file"]),
        origin.has_roughness,
        **{key: value for key, value in given.items() if key != "file"},
    )


def build_wake(given: dict[str, Any]) -> WakeModel:
    """The wake model of a section's keys."""
    return wake_model(
        given.get("model", "bastankhah"), **{key: value for key, value in given.items() if key != "model"}
    )


def build_turbines(
    sections: Sequence[TurbineSection],
    origin: Origin,
    *keys: str | int,
    air_density: float | None,
    known: Sequence[Turbine] = (),
) -> list[Turbine]:
    """A section that names a `known` type and has no curve changes that type, and the others are kept."""
    by_name, turbines, is_change = {each.name: each for each in known}, [], False
    for index, section in enumerate(sections):
        with origin.at(*keys, index):
            is_known = section.name in by_name and not section.given().keys() & {"curve", "mode", "ct", *RATED_KEYS}
            base, is_change = by_name.pop(str(section.name), None) if is_known else None, is_change or is_known
            turbines.append(build_turbine(section, origin, air_density, base))
    return turbines + list(by_name.values()) * is_change


def build_turbine(
    section: TurbineSection, origin: Origin, air_density: float | None, base: Turbine | None = None
) -> Turbine:
    """`air_density` is the wind's, at which a .wtg file is read."""
    given = section.given("curve")
    if isinstance(span := section.hub_heights, HeightsSection):
        number("hub_heights.max", span.max, at_least=span.min)
        steps = (span.max - span.min) / number("hub_heights.step", span.step, above=0)
        if abs(steps - round(steps)) > 1e-6 or steps > 200:
            raise InputError(f"hub_heights must go from min to max in at most 200 whole steps, not {steps:g}")
        given["hub_heights"] = np.linspace(span.min, span.max, round(steps) + 1).round(6).tolist()
    if base is not None:
        given.setdefault("hub_heights", ())
        return replace(base, **given)
    if section.curve is not None:
        if extra := [key for key in RATED_KEYS if key in given]:
            raise InputError(f"give a curve or rated values, not both. Remove curve, or remove {', '.join(extra)}")
        path, options = origin.source(section.curve)
        options |= {"air_density": air_density} if ending(path) == ".wtg" else {}
        return read_turbine(path, **options | given)
    if missing := [key for key in ("name", "diameter", "hub_height", *RATED_KEYS, "ct") if key not in given]:
        raise InputError(f"a turbine needs a curve file, or all of its rated values. Missing: {', '.join(missing)}")
    if given.pop("mode", None) is not None:
        raise InputError("only a .wtg file has modes. Remove mode")
    return Turbine.from_rated(**given)
