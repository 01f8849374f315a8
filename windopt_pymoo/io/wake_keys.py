"""A wake model in the words of a study, for files, notes and reports."""

from dataclasses import fields

from windopt_pymoo.wakes.base import WakeModel, wake_model


def choices_in_use(wake: WakeModel) -> dict[str, str]:
    """Return the rotor average, added turbulence and blockage of a wake model, with its defaults spelt out."""
    usual_average = "overlap" if wake.wake_profile == "averaged" else "hub"
    return {
        "rotor_average": wake.rotor_average or usual_average,
        "added_turbulence": wake.added_turbulence or "none",
        "blockage": wake.blockage or "none",
    }


def unusual_choices(name: str, choices: dict[str, str]) -> dict[str, str]:
    """Return those of `choices` that differ from the defaults of the built-in model called `name`."""
    usual = choices_in_use(wake_model(name))
    return {key: value for key, value in choices.items() if value != usual[key]}


def wake_text(wake: WakeModel) -> str:
    """Return the model as it is written in Python, without the fields that are not set."""
    values = {each.name: getattr(wake, each.name) for each in fields(wake)}
    arguments = [f"{name}={value!r}" for name, value in values.items() if value is not None]
    return f"{type(wake).__name__}({', '.join(arguments)})"
