"""The base class of wake models, and the registry in which study files look them up by name."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, NamedTuple

from windopt_pymoo.compiled.lanes import Lanes
from windopt_pymoo.compiled.snapshot import snapshot
from windopt_pymoo.core.checks import check_float
from windopt_pymoo.errors import InputError, suggest
from windopt_pymoo.wakes.superposition import SUPERPOSITIONS

WAKE_MODELS: dict[str, type["WakeModel"]] = {}
FORMULAS = ("deficit", "thrust_factor", "wake_radius")
"""The static methods of a wake model that are compiled."""

CHOICES = {
    "superposition": tuple(SUPERPOSITIONS),
    "rotor_average": ("hub", "overlap", "cgi7"),
    "added_turbulence": ("crespo", "frandsen", "none"),
    "blockage": ("self_similar", "none"),
}
"""The fields that every wake model has, with their possible values."""


class WakePoint(NamedTuple):
    """The points at which a wake model's `deficit` is evaluated.

    Lengths are in rotor diameters of the source, which is the turbine that makes the wake. Each field is a NumPy array
    in Python, and a SIMD vector in the compiled solver.

    Attributes
    ----------
    s : ndarray
        The distance downwind of the source, which is greater than 0.
    r : ndarray
        The radial distance from the wake's axis, crosswind and in height.
    rotor : ndarray
        The radius of the rotor that receives the wake. It is almost 0 for a point of the flow field.
    ct : ndarray
        The source's thrust coefficient at its own waked speed, greater than 0 and at most 1.
    ti : ndarray
        The turbulence intensity, as a fraction. If the model has `added_turbulence`, it is that at the source, with the
        wakes upwind of it. Otherwise it is the ambient one.
    """

    s: Lanes
    """The distance downwind, above 0."""
    r: Lanes
    """The distance from the wake's axis, crosswind and in height."""
    rotor: Lanes
    """The radius of the receiving rotor. Almost 0 for a point of the flow."""
    ct: Lanes
    """The source's thrust coefficient at its own waked speed, above 0 and at most 1."""
    ti: Lanes
    """The turbulence intensity at the source."""


@dataclass(frozen=True)
class WakeModel:
    """The base class of all wake models.

    A model is a frozen dataclass with a static method `deficit(at, *its_fields)`, which returns the fraction of the
    wind speed that is lost at a `WakePoint`. The formula is written for NumPy arrays, with no `if`, and is compiled to
    SIMD code. The solver clips the result to between 0 and 1, and samples the formula to find how wide the wake is. If
    the formula reads global variables, a `FarmModel` keeps the values that they have when it is made.

    Parameters
    ----------
    superposition : str, default "squared"
        The rule by which several wakes add up. "linear" sums the speed deficits, "squared" takes the root of the sum of
        their squares, and "energy" sums the deficits of kinetic energy. These three scale each deficit by the source's
        free-stream speed; "rotor_linear", "rotor_squared" and "rotor_energy" scale it by the source's waked speed.
        "geometric" multiplies the fractions of the speed that remain, and "dominant" keeps only the deepest wake.
    rotor_average : {"hub", "overlap", "cgi7"}, optional
        How a wake is averaged over the rotor that it meets: not at all, exactly, or over seven points. "overlap" needs
        a top-hat or Gaussian wake. By default each model does what its source does.
    added_turbulence : {"crespo", "frandsen", "none"}, optional
        The model of the turbulence that wakes add. The formula then gets each source's own turbulence intensity. By
        default it is "crespo" for the models that were published with it, and none for the others.
    blockage : {"self_similar", "none"}, optional
        The model of the slowing of the wind upstream of a rotor, and of its speeding up beside the wake. By default
        there is none.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class Cone(wo.WakeModel):
    ...     k: float = 0.05
    ...
    ...     @staticmethod
    ...     def deficit(at, k):
    ...         radius = 0.5 + k * at.s
    ...         return np.where(at.r < radius, at.ct / (8 * radius**2), 0)
    >>> float(Cone.deficit(wo.WakePoint(s=10, r=0, rotor=0.5, ct=0.8, ti=0.1), k=0.05))
    0.1
    """

    name: ClassVar[str]
    """What study files call the model. A subclass that sets it is registered.

    A subclass that changes the formula and sets no name goes by the name of its class.
    """
    uses_turbulence: ClassVar[bool] = False
    """Whether `deficit` reads `at.ti`, so that the user is told when a default stands in for it.

    For a user's formula the solver finds this out by itself.
    """
    thrust_factor: ClassVar[Callable[..., Lanes] | None] = None
    """An optional static method f(ct), for a deficit that is f times a term without Ct. It speeds up the solver.

    A subclass that changes the formula does not inherit it.
    """
    wake_radius: ClassVar[Callable[..., Lanes] | None] = None
    """An optional static method with the arguments of `deficit`. It gives the radius in diameters, 2σ for a Gaussian.

    Added turbulence and blockage need to know where the wake ends. Without this method, it ends where the deficit
    falls to exp(-2) of that on the axis.
    """
    wake_profile: ClassVar[str | None] = None
    """Either "gaussian" or "top_hat", if the deficit has that profile with the `wake_radius`. It allows "overlap".

    It is "averaged" if the formula itself takes the mean over ``at.rotor``. For a user's formula the solver finds that
    out by itself.
    """
    has_ground_mirror: ClassVar[bool] = False
    """Whether the wake of an image below the ground is added, by the root of the sum of squares."""
    scales_by_receiver: ClassVar[bool] = False
    """Whether a deficit is a fraction of the free speed at the receiving turbine, and not of that at the source."""
    deficit: ClassVar[Callable[..., Lanes]]
    _is_pinned: ClassVar[bool] = False  # `pinning.pinned` sets it on a copy

    superposition: str = field(default="squared", kw_only=True)
    rotor_average: str | None = field(default=None, kw_only=True)
    added_turbulence: str | None = field(default=None, kw_only=True)
    blockage: str | None = field(default=None, kw_only=True)

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            if cls.name in WAKE_MODELS and WAKE_MODELS[cls.name].__module__ != cls.__module__:
                raise InputError(f"there is already a wake model called '{cls.name}'")
            WAKE_MODELS[cls.name] = cls
        if cls._belongs_to_another_formula("name"):
            cls.name = cls.__name__
        for attribute in ("thrust_factor", "wake_radius", "wake_profile"):
            if cls._belongs_to_another_formula(attribute):
                setattr(cls, attribute, None)

    @classmethod
    def _belongs_to_another_formula(cls, attribute: str) -> bool:
        """Whether an attribute is inherited from a class whose `deficit` is not this one's."""
        owner = next((parent for parent in cls.__mro__ if attribute in vars(parent)), cls)
        return hasattr(owner, "deficit") and owner.deficit is not cls.deficit

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            value = getattr(self, name)
            if value not in choices and (value is not None or name == "superposition"):
                raise InputError(f"unknown {name} '{value}'. {suggest(value, choices)}")
        if not hasattr(self, "deficit"):
            raise InputError(f"{type(self).__name__} needs a static method deficit(at, ...)")
        self._check_defaults()
        self._check_order_of_arguments()

    def _check_defaults(self) -> None:
        """Refuse a new default that a subclass sets in a way that `dataclass` ignores."""
        for each in fields(self):
            in_class = getattr(type(self), each.name, each.default)
            is_ignored = isinstance(in_class, int | float | str) and in_class != each.default
            if is_ignored and getattr(self, each.name) is each.default:
                raise InputError(
                    f"{type(self).__name__} sets {each.name} = {in_class!r}, which has no effect. Decorate the class "
                    f"with @dataclass(frozen=True), and write {each.name}: {type(in_class).__name__} = {in_class!r}"
                )

    def _check_order_of_arguments(self) -> None:
        """Refuse a formula that names the fields in another order than that in which it is given them."""
        names = self.parameter_names()
        arguments = list(inspect.signature(self.deficit).parameters)[1:]
        has_own_order = not type(self).parameters.__module__.startswith("windopt_pymoo.")
        if arguments != names and sorted(arguments) == sorted(names) and not has_own_order:
            raise InputError(
                f"the deficit of {type(self).__name__} must take the fields in their order: "
                f"deficit(at, {', '.join(names)})"
            )

    def __getstate__(self) -> dict[str, object]:
        """Serialise a pinned model's formulas by value, because `pickle` cannot find snapshots by name."""
        state = dict(vars(self))
        if self._is_pinned:
            import cloudpickle

            state |= {name: cloudpickle.dumps(state[name]) for name in FORMULAS}
            state.pop("_as_written", None)  # another process has other globals, which must not count as a change
        return state

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        if self._is_pinned:
            import cloudpickle

            vars(self).update({name: snapshot(cloudpickle.loads(state[name])) for name in FORMULAS})

    @classmethod
    def parameter_names(cls) -> list[str]:
        """Return the names of the fields that `deficit` takes after `at`.

        Returns
        -------
        list of str
            All fields except those that every wake model has, in the order of their definition.
        """
        return [each.name for each in fields(cls) if each.name not in CHOICES]

    def parameters(self, hub_height: float, roughness: float | None) -> tuple[float, ...]:
        """Return the arguments that `deficit` takes after `at`, for one source turbine.

        By default they are the model's fields. Override this method if they depend on the height or on the ground.

        Parameters
        ----------
        hub_height : float
            The hub height of the turbine that makes the wake, in m.
        roughness : float or None
            The roughness length of the site in m, if it has one.

        Returns
        -------
        tuple of float
            The values, in the order of `parameter_names`.
        """
        return tuple(check_float(name, getattr(self, name)) for name in self.parameter_names())

    def check(self, turbulence_intensity: float, roughness: float | None) -> None:
        """Check that the model is valid in some conditions. The base class accepts all conditions.

        Parameters
        ----------
        turbulence_intensity : float
            The ambient turbulence intensity, as a fraction.
        roughness : float or None
            The roughness length of the site in m, if it has one.

        Raises
        ------
        InputError
            In a subclass, if the model is not valid in these conditions.
        """


def wake_model(name: str, **parameters: Any) -> WakeModel:
    """Make a wake model from its registered name, as the `wake` section of a study file does.

    Parameters
    ----------
    name : str
        The `name` of a built-in model, such as "jensen" or "bastankhah", or of your own subclass of `WakeModel`.
    **parameters : float or str
        The fields of that model, such as `k`, `superposition` and `blockage`.

    Returns
    -------
    WakeModel
        The model.

    Raises
    ------
    InputError
        If the name or one of the parameters is unknown.

    Examples
    --------
    >>> wo.wake_model("jensen", k=0.05) == wo.Jensen(k=0.05)
    True
    """
    if name not in WAKE_MODELS:
        raise InputError(f"unknown wake model '{name}'. {suggest(name, WAKE_MODELS)}")
    known = [*CHOICES, *WAKE_MODELS[name].parameter_names()]
    for key in parameters:
        if key not in known:
            raise InputError(f"unknown key '{key}' for the wake model {name}. {suggest(key, ['model', *known])}")
    return WAKE_MODELS[name](**parameters)
