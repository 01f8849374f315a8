"""A wake model as the `analysis` of a windIO system."""

from windopt_pymoo.io.aliases import PlainData
from windopt_pymoo.io.wake_keys import choices_in_use
from windopt_pymoo.io.windio.analysis import (
    BLOCKAGE_NAME,
    BLONDEL_GROWTH,
    CEPS,
    NIAYIFAR_GROWTH,
    SUPERPOSITIONS,
    TURBULENCE_MODELS,
)
from windopt_pymoo.wakes.base import WakeModel
from windopt_pymoo.wakes.deficits import Bastankhah, Jensen, Park2
from windopt_pymoo.wakes.turbulent_deficits import Blondel2020, Niayifar, TurbOPark

_NAMES: dict[type, str] = {
    Jensen: "Jensen",
    Park2: "Jensen",
    Bastankhah: "Bastankhah2014",
    Niayifar: "Bastankhah2014",
    TurbOPark: "TurbOPark",
    Blondel2020: "SuperGaussian",
}
_GROWTH: dict[type, tuple[float, float]] = {Niayifar: NIAYIFAR_GROWTH, Blondel2020: BLONDEL_GROWTH}


def analysis_of(wake: WakeModel, hub_height: float, roughness: float | None) -> dict[str, PlainData]:
    """Return a wake model as windIO's `analysis`, which is empty if windIO has no name for it.

    All that matters is stated, since the defaults differ from tool to tool.
    """
    name = _NAMES.get(type(wake))
    rules = {ours: theirs.capitalize() for theirs, ours in SUPERPOSITIONS.items()}
    rule = rules.get(wake.superposition.removeprefix("rotor_"))
    if name is None or rule is None:
        return {}
    choices = choices_in_use(wake)
    deficit = {
        "name": name,
        **_expansion(wake, hub_height, roughness),
        "use_effective_ws": wake.superposition.startswith("rotor_"),
    }
    superposition = {"ws_superposition": rule}
    analysis = {"wind_deficit_model": deficit, "axial_induction_model": "1D", "superposition_model": superposition}
    if name == "Bastankhah2014":
        deficit["ceps"] = CEPS
    if choices["rotor_average"] == "hub" or is_written_as_a_grid(wake):
        points = "center" if choices["rotor_average"] == "hub" else "grid"
        analysis["rotor_averaging"] = {"background_averaging": "center", "wake_averaging": points}
    if choices["added_turbulence"] != "none":
        turbulence_name, superposition["ti_superposition"] = TURBULENCE_MODELS[choices["added_turbulence"]]
        analysis["turbulence_model"] = {"name": turbulence_name}
    elif wake.uses_turbulence:
        analysis["turbulence_model"] = {"name": "None"}
    if choices["blockage"] != "none":
        analysis["blockage_model"] = {"name": BLOCKAGE_NAME}
    return analysis


def is_written_as_a_grid(wake: WakeModel) -> bool:
    """Return whether a grid of points has to stand in for the model's rotor average.

    windIO has no word for the exact overlap. It is left unsaid for the models that were published with it.
    """
    average = choices_in_use(wake)["rotor_average"]
    return average == "cgi7" or (average == "overlap" and not isinstance(wake, Jensen | Park2 | TurbOPark))


def _expansion(wake: WakeModel, hub_height: float, roughness: float | None) -> dict[str, PlainData]:
    if isinstance(wake, TurbOPark):  # its growth is not linear
        return {}
    if type(wake) in _GROWTH:
        k_a, k_b = _GROWTH[type(wake)]
        return {"wake_expansion_coefficient": {"k_a": k_a, "k_b": k_b, "free_stream_ti": False}}
    return {"wake_expansion_coefficient": {"k_a": float(wake.parameters(hub_height, roughness)[0]), "k_b": 0.0}}
