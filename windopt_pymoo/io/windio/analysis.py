"""The wake model of a windIO system, read and written."""

import math

from windopt_pymoo.errors import InputError, note
from windopt_pymoo.io.aliases import PlainData
from windopt_pymoo.io.keyed import Keyed
from windopt_pymoo.wakes.base import WakeModel, wake_model
from windopt_pymoo.wakes.deficits import Bastankhah, Jensen, Park2
from windopt_pymoo.wakes.solver import USUAL_TURBULENCE

_DEFICITS = {"jensen": "jensen", "bastankhah2014": "bastankhah"}  # by windIO's name, in lower case
_SUPERPOSITIONS = {"linear": "linear", "squared": "squared", "max": "dominant", "product": "geometric"}
_WINDIO_NAMES: dict[type, str] = {Jensen: "Jensen", Park2: "Jensen", Bastankhah: "Bastankhah2014"}
_IEA37_TITLE = "gaussian wake model (simplified version)"  # how the examples of windIO 1 name that wake

_USUAL_EXPANSION = 0.04  # the default of k_a in windIO's schema
_PLAUSIBLE_EXPANSION = (0.015, 0.2)
_CEPS = 0.2  # the start of Bastankhah's wake
_AT_THE_HUB = {"background_averaging": "center", "wake_averaging": "center"}


def wake_of(attributes: Keyed, turbulence: float | None, source: str) -> WakeModel:
    """Return the wake model of a system's `attributes`. A note names it, and lists what is not modelled."""
    analysis = attributes.either("analysis", "analyses")  # windIO 1 has the second
    deficit = analysis.either("wind_deficit_model", "wake_model")
    if "name" in deficit:
        wake = _named_wake(analysis, deficit, turbulence, source)
        message = f"{source}: the wake is {wake}" + (", with k = k_a + k_b x turbulence" if hasattr(wake, "k") else "")
    else:
        wake = wake_model("bastankhah", superposition=_superposition(analysis, deficit))
        message = f"{source} names no wake model, so bastankhah is used. --wake chooses another"
    if left_out := _not_modelled(analysis, deficit, wake):
        message += f". Not modelled: {', '.join(left_out)}"
    note(message)
    return wake


def _named_wake(analysis: Keyed, deficit: Keyed, turbulence: float | None, source: str) -> WakeModel:
    if deficit["name"].lower().endswith(_IEA37_TITLE):
        return wake_model("iea37", superposition=_superposition(analysis, deficit))
    name = own_name(deficit["name"], _DEFICITS)
    return wake_model(name, superposition=_superposition(analysis, deficit), k=_expansion(deficit, turbulence, source))


def own_name(name: Keyed, supported: dict[str, str]) -> str:
    """Translate another program's name of a wake model or a superposition. `supported` has its names in lower case."""
    if name.lower() not in supported:
        raise InputError(
            f"{name.path} is {name.value}, which is not modelled. Choose another, as with --wake bastankhah"
        )
    return supported[name.lower()]


def _superposition(analysis: Keyed, deficit: Keyed) -> str:
    given = analysis.get("superposition_model", "ws_superposition")
    rule = "squared" if given.value is None else own_name(given, _SUPERPOSITIONS)
    if deficit.get("use_effective_ws").value and rule in ("linear", "squared"):
        return f"rotor_{rule}"
    return rule


def _expansion(deficit: Keyed, turbulence: float | None, source: str) -> float:
    """Return the wake expansion k = k_a + k_b x turbulence, as in windIO's schema. Some files give only one number."""
    given = deficit.get("wake_expansion_coefficient")
    if given.value is not None and not isinstance(given.value, dict):
        return given.number()
    k_a = given.number_or("k_a", given.number_or("k", deficit.number_or("k", _USUAL_EXPANSION)))
    k_b = given.number_or("k_b", 0.0)
    if turbulence is None:
        turbulence = USUAL_TURBULENCE
        if k_b:
            note(f"{source}: k_b needs a turbulence_intensity, and the wind has none: using {USUAL_TURBULENCE}")
    expansion = k_a + k_b * turbulence
    swapped = k_a * turbulence + k_b
    least, most = _PLAUSIBLE_EXPANSION
    if not least <= expansion <= most and _distance_from_usual(swapped) < _distance_from_usual(expansion):
        note(
            f"{source}: k = {expansion:.3g} is implausibly {'small' if expansion < least else 'large'}, and k_a and "
            "k_b may be swapped. Tools disagree: windIO's schema has k = k_a + k_b x turbulence, which is used, while "
            f"WIFA's manual has k = k_a x turbulence + k_b, which gives {swapped:.3g}. "
            "If that was meant, exchange the two"
        )
    return expansion


def _distance_from_usual(expansion: float) -> float:
    return abs(math.log(expansion / _USUAL_EXPANSION)) if expansion > 0 else math.inf


def _not_modelled(analysis: Keyed, deficit: Keyed, wake: WakeModel) -> list[str]:
    """Return the keys of an analysis that would change the energy, and that `wake` does not follow."""
    is_gaussian = not isinstance(wake, Jensen)
    keys = [key for key in ("turbulence_model", "blockage_model") if analysis.get(key, "name").lower() != "none"]
    if not _is_same_averaging(analysis.get("rotor_averaging"), is_gaussian):
        keys.append("rotor_averaging")
    if is_gaussian and deficit.number_or("ceps", _CEPS) != _CEPS:
        keys.append("ceps")
    if analysis.get("axial_induction_model").value not in (None, "1D"):
        keys.append("axial_induction_model")
    keys += [key for key in ("wm_coupling", "APM_additional_terms") if key in analysis]
    keys += deficit.other_keys("name", "wake_expansion_coefficient", "k", "ceps", "use_effective_ws")
    return keys + deficit.get("wake_expansion_coefficient").other_keys("k_a", "k_b", "k", "free_stream_ti")


def _is_same_averaging(averaging: Keyed, is_gaussian: bool) -> bool:
    """Return whether a file's rotor averaging is the one that is used here.

    The free wind and a Gaussian wake are read at the hub. A top-hat wake counts by the share of the rotor that it
    covers.
    """
    if averaging.value is None:
        return True
    background = str(averaging.get("background_averaging").value or "center").lower()
    wakes = str(averaging.get("wake_averaging").value or averaging.get("name").value).lower()
    at_the_hub = ("center", "centre")
    return background in at_the_hub and wakes in (at_the_hub if is_gaussian else ("none", "area_overlap"))


def analysis_of(wake: WakeModel, hub_height: float, roughness: float | None) -> dict[str, PlainData]:
    """Return a wake model as windIO's `analysis`, which is empty if windIO has no name for it.

    All that matters is stated, since the defaults differ from tool to tool.
    """
    name = _WINDIO_NAMES.get(type(wake))
    rules = {ours: theirs.capitalize() for theirs, ours in _SUPERPOSITIONS.items()}
    rule = rules.get(wake.superposition.removeprefix("rotor_"))
    if name is None or rule is None:
        return {}
    deficit = {
        "name": name,
        "wake_expansion_coefficient": {"k_a": float(wake.parameters(hub_height, roughness)[0]), "k_b": 0.0},
        "use_effective_ws": wake.superposition.startswith("rotor_"),
    }
    analysis = {
        "wind_deficit_model": deficit,
        "axial_induction_model": "1D",
        "superposition_model": {"ws_superposition": rule},
    }
    if isinstance(wake, Bastankhah):  # windIO has no word for the overlap of a top hat, which foxes takes by default
        deficit["ceps"] = _CEPS
        analysis["rotor_averaging"] = _AT_THE_HUB
    return analysis
