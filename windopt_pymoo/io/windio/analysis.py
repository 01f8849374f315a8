"""Reads the wake model of a windIO system."""

import math
from dataclasses import replace
from typing import Any

from windopt_pymoo.errors import InputError, note
from windopt_pymoo.io.keyed import Keyed
from windopt_pymoo.io.wake_keys import choices_in_use, unusual_choices, wake_text
from windopt_pymoo.wakes.base import WakeModel, wake_model
from windopt_pymoo.wakes.solver import USUAL_TURBULENCE

SUPERPOSITIONS = {"linear": "linear", "squared": "squared", "max": "dominant", "product": "geometric"}
TURBULENCE_MODELS = {"crespo": ("CrespoHernandez", "Max"), "frandsen": ("STF2017", "Linear")}
"""windIO's name and `ti_superposition` for each model of added turbulence."""
BLOCKAGE_NAME = "SelfSimilarityDeficit2020"
CEPS = 0.2  # the start of Bastankhah's wake
NIAYIFAR_GROWTH = (0.003678, 0.3837)  # k_a and k_b
BLONDEL_GROWTH = (0.005, 0.17)

_DEFICITS = {  # by windIO's name, in lower case
    "jensen": "jensen",
    "bastankhah2014": "bastankhah",
    "turbopark": "turbopark",
    "supergaussian": "blondel2020",
}
_IEA37_TITLE = "gaussian wake model (simplified version)"  # how the examples of windIO 1 name that wake
_ADDED_TURBULENCE = {theirs.lower(): ours for ours, (theirs, _) in TURBULENCE_MODELS.items()} | {"none": "none"}
_FIXED_GROWTH = {"turbopark": [(0.0, 0.04), (0.04, 0.0)], "blondel2020": [BLONDEL_GROWTH]}
"""The k_a and k_b that a file may state for the models that have no k. TurbOPark's constant may stand in either."""

_USUAL_EXPANSION = 0.04  # the default of k_a in windIO's schema
_PLAUSIBLE_EXPANSION = (0.015, 0.2)
_TURBOPARK_CEPS = 0.25
_AT_THE_HUB = ("center", "centre")
_EXACT_OVERLAP = ("area_overlap", "gaussian_overlap")


def wake_of(attributes: Keyed, turbulence: float | None, source: str) -> WakeModel:
    """Return the wake model of a system's `attributes`. A note names it, and lists what is not modelled."""
    analysis = attributes.either("analysis", "analyses")  # windIO 1 has the second
    deficit = analysis.either("wind_deficit_model", "wake_model")
    is_named = "name" in deficit
    wake = _named_wake(analysis, deficit, turbulence, source) if is_named else wake_model("bastankhah")
    choices = {
        "rotor_average": _rotor_average(analysis.get("rotor_averaging"), wake),
        "added_turbulence": _added_turbulence(analysis, deficit, wake),
        "blockage": "self_similar" if _name_in(analysis, "blockage_model") == BLOCKAGE_NAME.lower() else "none",
    }
    changes: dict[str, Any] = unusual_choices(wake.name, choices)
    wake = replace(wake, superposition=_superposition(analysis, deficit, wake), **changes)
    if is_named:
        message = f"{source}: the wake is {wake_text(wake)}"
        message += ", with k = k_a + k_b x turbulence" if hasattr(wake, "k") else ""
    else:
        message = f"{source} names no wake model, so bastankhah is used"
        message += "".join(f", with the {key} {value}" for key, value in changes.items())
        message += ". --wake chooses another"
    if left_out := _not_modelled(analysis, deficit, wake):
        message += f". Not modelled: {', '.join(left_out)}"
    note(message)
    return wake


def _named_wake(analysis: Keyed, deficit: Keyed, turbulence: float | None, source: str) -> WakeModel:
    """Return the model that `deficit` names, with its k, and otherwise with its defaults."""
    if deficit["name"].lower().endswith(_IEA37_TITLE):
        return wake_model("iea37")
    name = own_name(deficit["name"], _DEFICITS)
    if name in _FIXED_GROWTH:
        _refuse_other_growth(deficit, name)
        return wake_model(name)
    states_turbulence = "name" in analysis.get("turbulence_model")
    has_known_turbulence = states_turbulence and _name_in(analysis, "turbulence_model") in _ADDED_TURBULENCE
    if name == "bastankhah" and has_known_turbulence and _growth(deficit) == NIAYIFAR_GROWTH:
        return wake_model("niayifar")
    return wake_model(name, k=_expansion(deficit, turbulence, source))


def own_name(name: Keyed, supported: dict[str, str]) -> str:
    """Translate another program's name of a wake model or a superposition. `supported` has its names in lower case."""
    if name.lower() not in supported:
        raise InputError(
            f"{name.path} is {name.value}, which is not modelled. Choose another, as with --wake bastankhah"
        )
    return supported[name.lower()]


def _name_in(analysis: Keyed, key: str) -> str:
    return analysis.get(key, "name").lower()


def _superposition(analysis: Keyed, deficit: Keyed, wake: WakeModel) -> str:
    """Return the file's superposition. Where it is silent, TurbOPark and SuperGaussian keep their published one."""
    usual = wake.superposition if wake.name in _FIXED_GROWTH else "squared"
    given = analysis.get("superposition_model", "ws_superposition")
    rule = usual.removeprefix("rotor_") if given.value is None else own_name(given, SUPERPOSITIONS)
    from_rotor = deficit["use_effective_ws"].value if "use_effective_ws" in deficit else usual.startswith("rotor_")
    return f"rotor_{rule}" if from_rotor and rule in ("linear", "squared") else rule


def _growth(deficit: Keyed) -> tuple[float, float]:
    """Return k_a and k_b, with the defaults of windIO's schema."""
    given = deficit.get("wake_expansion_coefficient")
    if given.value is not None and not isinstance(given.value, dict):
        return given.number(), 0.0
    k_a = given.number_or("k_a", given.number_or("k", deficit.number_or("k", _USUAL_EXPANSION)))
    return k_a, given.number_or("k_b", 0.0)


def _refuse_other_growth(deficit: Keyed, name: str) -> None:
    """Refuse a file that calibrates a model anew whose growth is fixed here."""
    given = deficit.get("wake_expansion_coefficient")
    is_one_number = given.value is not None and not isinstance(given.value, dict)
    is_stated = is_one_number or "k" in deficit or any(key in given for key in ("k_a", "k_b", "k"))
    if is_stated and _growth(deficit) not in _FIXED_GROWTH[name]:
        k_a, k_b = _FIXED_GROWTH[name][0]
        raise InputError(
            f"{given.path} is not modelled: {deficit['name'].value} has only its published growth here, which is "
            f"k_a = {k_a:g} and k_b = {k_b:g}. To use that, leave the key out, or give --wake {name}"
        )


def _expansion(deficit: Keyed, turbulence: float | None, source: str) -> float:
    """Return the wake expansion k = k_a + k_b x turbulence, as in windIO's schema. Some files give only one number."""
    k_a, k_b = _growth(deficit)
    if not k_b and not isinstance(deficit.get("wake_expansion_coefficient").value, dict | None):
        return k_a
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


def _added_turbulence(analysis: Keyed, deficit: Keyed, wake: WakeModel) -> str:
    """Return the file's model of added turbulence, or "none" if `wake` cannot use it as the file means."""
    is_ambient = bool(deficit.get("wake_expansion_coefficient", "free_stream_ti").value)
    if wake.uses_turbulence and is_ambient:  # here, such a wake would grow with any added turbulence
        return "none"
    if hasattr(wake, "k") and _growth(deficit)[1] and not is_ambient:  # here, k cannot follow the local turbulence
        return "none"
    if "name" not in analysis.get("turbulence_model"):
        return choices_in_use(wake)["added_turbulence"]
    return _ADDED_TURBULENCE.get(_name_in(analysis, "turbulence_model"), "none")


def _wake_averaging(averaging: Keyed) -> str:
    return str(averaging.get("wake_averaging").value or averaging.get("name").value).lower()


def _rotor_average(averaging: Keyed, wake: WakeModel) -> str:
    """Return the rotor average that is nearest to the file's. The exact overlap is what a fine grid tends to."""
    given = _wake_averaging(averaging)
    if given in _AT_THE_HUB:
        return "hub"
    if given in ("grid", *_EXACT_OVERLAP):
        return "overlap" if wake.wake_profile else "cgi7"
    return "hub" if wake.name == "niayifar" else choices_in_use(wake)["rotor_average"]  # as for any Bastankhah2014


def _not_modelled(analysis: Keyed, deficit: Keyed, wake: WakeModel) -> list[str]:
    """Return the keys of an analysis that would change the energy, and that `wake` does not follow."""
    choices = choices_in_use(wake)
    keys = _turbulence_not_modelled(analysis, choices["added_turbulence"])
    if choices["blockage"] != "none":
        keys += [f"blockage_model.{key}" for key in analysis["blockage_model"].other_keys("name")]
    elif _name_in(analysis, "blockage_model") != "none":
        keys.append("blockage_model")
    if not _is_same_averaging(analysis.get("rotor_averaging"), choices["rotor_average"]):
        keys.append(f"rotor_averaging (the rotor_average is {choices['rotor_average']})")
    ceps = _TURBOPARK_CEPS if wake.name == "turbopark" else CEPS
    if wake.name != "jensen" and deficit.number_or("ceps", ceps) != ceps:
        keys.append("ceps")
    if analysis.get("axial_induction_model").value not in (None, "1D"):
        keys.append("axial_induction_model")
    keys += [key for key in ("wm_coupling", "APM_additional_terms") if key in analysis]
    keys += deficit.other_keys("name", "wake_expansion_coefficient", "k", "ceps", "use_effective_ws")
    return keys + deficit.get("wake_expansion_coefficient").other_keys("k_a", "k_b", "k", "free_stream_ti")


def _turbulence_not_modelled(analysis: Keyed, added_turbulence: str) -> list[str]:
    if added_turbulence == "none":
        return [] if _name_in(analysis, "turbulence_model") == "none" else ["turbulence_model"]
    keys = [f"turbulence_model.{key}" for key in analysis.get("turbulence_model").other_keys("name")]
    rule = analysis.get("superposition_model", "ti_superposition")
    if rule.value is not None and rule.lower() != TURBULENCE_MODELS[added_turbulence][1].lower():
        keys.append("ti_superposition")
    return keys


def _is_same_averaging(averaging: Keyed, rotor_average: str) -> bool:
    """Return whether a file's rotor averaging is the one that is used here, where the free wind is read at the hub."""
    if averaging.value is None:
        return True
    background = str(averaging.get("background_averaging").value or "center").lower()
    same = {"hub": _AT_THE_HUB, "overlap": ("none", *_EXACT_OVERLAP)}.get(rotor_average, ())
    return background in _AT_THE_HUB and _wake_averaging(averaging) in same
