"""The checks on a result's gain, as plain data and in words."""

import math
import textwrap
from typing import Literal, NotRequired, TypedDict

_REFERENCES = {"start": "the starting layout", "grid": "the best regular grid"}
_SPREAD = "with directions spread"
_LINE_LENGTH = 100
_NEGLIGIBLE = 5e-5  # a gain that prints as 0.00%
_OVERSTATED = 0.001  # by so much, coarse directions may raise a gain before the verdict names them


class Checks(TypedDict):
    """The `checks` of a result. A gain is a fraction of the reference layout's AEP, and None if that is zero."""

    reference: Literal["start", "grid"] | None
    reference_aep_mwh: float | None
    gain: float | None
    gain_spread_directions: float | None
    gain_by_wake: dict[str, float | None]
    verdict: str
    gain_by_own_wake: NotRequired[dict[str, float | None]]  # if the study lists several wake models
    energy_model: NotRequired[str]  # the name of the outside model, if `gain` comes from one


def reference_of(checks: Checks) -> str:
    """Return what a sentence calls the reference layout."""
    return _REFERENCES.get(checks["reference"] or "", "a reference layout")


def gains_of(checks: Checks) -> dict[str, float]:
    """Return each gain by the conditions under which it holds, beginning with the study's own."""
    is_outside = "energy_model" in checks
    own = f"the outside model '{checks['energy_model']}'" if is_outside else "the study's model"
    by_own_wake = checks.get("gain_by_own_wake", {})
    own = "the mean of the study's wake models" if by_own_wake else own
    kind = "the built-in " if is_outside else ""
    gains = {
        f"under {own}": checks["gain"],
        **{f"under the study's {name}": gain for name, gain in by_own_wake.items()},
        _SPREAD: checks["gain_spread_directions"],
        **{f"under {kind}{name}": gain for name, gain in checks["gain_by_wake"].items()},
    }
    return {condition: gain for condition, gain in gains.items() if gain is not None}


def percent(gain: float) -> str:
    """Return a gain as a percentage with its sign."""
    return f"{round(gain, 4) + 0.0:+.2%}"  # adding zero turns -0.0 into 0.0


def check_rows(checks: Checks) -> list[tuple[str, str]]:
    """Return the labels and texts with which a terminal shows the checks."""
    rows = [("Checks", f"the gain in AEP on {reference_of(checks)}")] if checks["reference"] else []
    rows += [("", f"{percent(gain):>8}  {condition}") for condition, gain in gains_of(checks).items()]
    first, *rest = textwrap.wrap(checks["verdict"], width=_LINE_LENGTH)
    return [*rows, ("WARNING" if is_doubtful(checks) else "Verdict", first), *(("", line) for line in rest)]


def is_doubtful(checks: Checks) -> bool:
    """Return whether a check takes away more than half of the gain, or shows that coarse directions inflate it."""
    return bool(_weakened(checks)) or _is_overstated(checks)


def verdict_on(checks: Checks, capacity_mw: float, reference_capacity_mw: float) -> str:
    """Return a few sentences on whether the gain survives the checks."""
    gain, *others = gains_of(checks).values()
    weakened = _weakened(checks)
    lost = {condition: left for condition, left in weakened.items() if left <= 0}
    if gain < _NEGLIGIBLE:
        sentences = [f"This layout gives no more energy than {reference_of(checks)}."]
    elif lost:
        sentences = [f"The gain does not survive: it is {_listed(lost)}."]
    elif weakened:
        sentences = [f"Less than half of the gain survives: it is {_listed(weakened)}."]
    else:
        sentences = [f"The gain survives: it is at least {percent(min(others, default=gain))} in every check."]
    if _is_overstated(checks):
        sentences.append(
            "The search has put turbines between the wind's few directions, so the AEP is overstated. "
            "Set the wind's direction_step to 1, and search again."
        )
    if _depends_on_wake(checks):
        sentences.append(
            "To search for a gain that holds under several wake models, list them, as in wake: [jensen, bastankhah], "
            "and maximize worst_gain(aep) from a starting layout."
        )
    if "energy_model" in checks:
        sentences.append("The checks use built-in wake models, since the outside model's wind cannot be changed.")
    if not math.isclose(capacity_mw, reference_capacity_mw):
        sentences.append(
            f"The layout has {capacity_mw:,.6g} MW and the reference {reference_capacity_mw:,.6g} MW, "
            "so these figures compare sizes as well as layouts."
        )
    return " ".join(sentences)


def _weakened(checks: Checks) -> dict[str, float]:
    """Return the checks that leave less than half of a gain."""
    gain = checks["gain"]
    if gain is None or gain < _NEGLIGIBLE:
        return {}
    return {condition: left for condition, left in gains_of(checks).items() if left < gain / 2}


def _depends_on_wake(checks: Checks) -> bool:
    """Return whether a built-in wake model takes away more than half of a gain, and coarse directions do not."""
    weakened = _weakened(checks)
    return bool(weakened) and _SPREAD not in weakened and "energy_model" not in checks


def _is_overstated(checks: Checks) -> bool:
    gain, spread = checks["gain"], checks["gain_spread_directions"]
    return gain is not None and spread is not None and gain - spread > _OVERSTATED


def _listed(gains: dict[str, float]) -> str:
    *first, last = (f"{percent(gain)} {condition}" for condition, gain in gains.items())
    return f"{', '.join(first)} and {last}" if first else last
