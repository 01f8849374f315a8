"""What a wake model is, and the registry from which study files name one."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, NamedTuple

from windopt_pymoo.compiled.lanes import Lanes
from windopt_pymoo.errors import InputError, suggest
from windopt_pymoo.farm.checks import number
from windopt_pymoo.wakes.superposition import SUPERPOSITIONS

WAKE_MODELS: dict[str, type["WakeModel"]] = {}


class WakePoint(NamedTuple):
    """Where a deficit is asked for. Lengths are in diameters of the turbine that makes the wake."""

    s: Lanes
    """The distance downwind, above 0."""
    r: Lanes
    """The distance from the wake's axis, crosswind and in height."""
    rotor: Lanes
    """The radius of the receiving rotor. Almost 0 for a point of the flow."""
    ct: Lanes
    """The source's thrust coefficient at its own waked speed, above 0 and at most 1."""
    ti: Lanes
    """The ambient turbulence intensity."""


@dataclass(frozen=True)
class WakeModel:
    """The base of every wake model.

    A model is a frozen dataclass with a static method `deficit(at, *its_fields)`, which returns the share of
    the speed that is lost at a `WakePoint`. It is written for NumPy arrays, and compiled to SIMD code. The
    solver keeps the result between 0 and 1, and finds out by itself how wide the wake is.

    Parameters
    ----------
    superposition : str
        How wakes add up: linear, squared or energy, each also with rotor_ in front; geometric; dominant.
    """

    name: ClassVar[str]
    """What study files call the model. A subclass that sets it is registered."""
    uses_turbulence: ClassVar[bool] = False
    """Whether `deficit` reads `at.ti`, so that the user is told when a default stands in for it."""
    thrust_factor: ClassVar[Callable[..., Lanes] | None] = None
    """A static method f(ct), if the deficit is f times something free of Ct. It makes the solver faster."""
    deficit: ClassVar[Callable[..., Lanes]]

    superposition: str = field(default="squared", kw_only=True)

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            if cls.name in WAKE_MODELS and WAKE_MODELS[cls.name].__module__ != cls.__module__:
                raise InputError(f"there is already a wake model called '{cls.name}'")
            WAKE_MODELS[cls.name] = cls

    def __post_init__(self) -> None:
        if self.superposition not in SUPERPOSITIONS:
            raise InputError(
                f"unknown superposition '{self.superposition}'. {suggest(self.superposition, SUPERPOSITIONS)}"
            )
        if not hasattr(self, "deficit"):
            raise InputError(f"{type(self).__name__} needs a static method deficit(at, ...)")

    @classmethod
    def parameter_names(cls) -> list[str]:
        """The fields that `deficit` takes after `at`, in order."""
        return [each.name for each in fields(cls) if each.name != "superposition"]

    def parameters(self, hub_height: float, roughness: float | None) -> tuple[float, ...]:
        """The arguments of `deficit` for a source with this hub height on this ground, both in m."""
        return tuple(number(name, getattr(self, name)) for name in self.parameter_names())

    def check(self, turbulence_intensity: float, roughness: float | None) -> None:
        """Raise `InputError` if the model does not hold in these conditions."""


def wake_model(name: str, **parameters: Any) -> WakeModel:
    """The registered model called `name`, as a study file's `wake` section makes it."""
    if name not in WAKE_MODELS:
        raise InputError(f"unknown wake model '{name}'. {suggest(name, WAKE_MODELS)}")
    known = ["superposition", *WAKE_MODELS[name].parameter_names()]
    for key in parameters:
        if key not in known:
            raise InputError(f"unknown key '{key}' for the wake model {name}. {suggest(key, ['model', *known])}")
    return WAKE_MODELS[name](**parameters)
