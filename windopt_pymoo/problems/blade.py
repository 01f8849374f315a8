"""Which airfoil each segment of a blade gets, after Núñez García (2023, 3.5)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from windopt_pymoo.core.checks import Floats, as_tuple, check_float, check_int, column
from windopt_pymoo.errors import InputError, note, suggest
from windopt_pymoo.operators.base import Operators
from windopt_pymoo.operators.blade import blade_operators
from windopt_pymoo.problems.declared import DeclaredProblem
from windopt_pymoo.rotor.airfoil import Airfoil
from windopt_pymoo.rotor.ideal import ideal
from windopt_pymoo.rotor.inflow import Inflow
from windopt_pymoo.rotor.performance import axial_induction, cp_by_station
from windopt_pymoo.rotor.rotor import Rotor, solve_points
from windopt_pymoo.space.encoding import GeneArray

WEIGHTS = {"twist_step": 0.05, "induction_step": 0.2, "thickness_step": 0.05, "induction_error": 0.2}
"""The default weights of the terms of the roughness, from the thesis's eq. 3.28."""

# The smallest divisor of each relative step. A twist, for one, passes through 0°.
_LEAST = {"twist_step": 1.0, "induction_step": 0.01, "thickness_step": 0.0}


class BladeProblem(DeclaredProblem):
    """Which airfoil each segment of a blade gets, as a pymoo problem.

    Each segment has one integer gene, the index of its airfoil. The ideal blade of every airfoil is solved once, when
    the problem is made.

    The fitness is the power coefficient Cp less the roughness, and `F` is its negative. The roughness is a weighted sum
    of absolute values: the relative steps in twist, induction and thickness where the airfoil changes, and each
    element's relative distance from the ideal induction. `G` is the sum of the thickness that the segments lack.

    Parameters
    ----------
    airfoils : sequence of Airfoil
        The airfoils to choose from, each with a name of its own.
    tip_radius : float
        The distance from the axis to the blade's tip, in m.
    tsr : float
        The design tip-speed ratio: the tip's speed over that of the wind at the hub.
    segments : int, default 6
        The number of segments. They share the blade's elements evenly, from the root outward.
    front : bool, default False
        Whether to have two objectives in place of the fitness. `F` is then -Cp and the roughness.
    min_thickness : array_like, optional
        The least thickness of each segment's airfoil, as a fraction of the chord. The thesis has no such limit, and no
        model of the structure.
    weights : mapping, optional
        The weights in the roughness, by name. The defaults are those of the thesis's eq. 3.28: `twist_step` 0.05,
        `induction_step` 0.2, `thickness_step` 0.05 and `induction_error` 0.2.
    **options
        The options of `ideal_rotor`, such as `blades`, `elements`, `max_chord` and `inflow`.

    Raises
    ------
    InputError
        Among other causes, if no airfoil is thick enough for a segment.

    References
    ----------
    .. [1] Núñez García (2023), "Optimización de perfiles aerodinámicos de álabes para aerogeneradores mediante
       algoritmos genéticos", thesis, UNAM, section 3.5.
    """

    _shown_arguments = ("airfoils", "tsr", "inflow")
    _argument_names = (*_shown_arguments, "tip_radius", "segments", "front", "min_thickness", "weights", "blades")

    def __init__(
        self,
        airfoils: Sequence[Airfoil],
        *,
        tip_radius: float,
        tsr: float,
        segments: int = 6,
        front: bool = False,
        min_thickness: ArrayLike | None = None,
        weights: Mapping[str, float] | None = None,
        **options: Any,
    ) -> None:
        self.airfoils = as_tuple("airfoils", airfoils, Airfoil)
        self.tsr = tsr
        self.inflow = options.get("inflow") or Inflow()
        if not self.airfoils or len({each.name for each in self.airfoils}) < len(self.airfoils):
            raise InputError("give one or more airfoils, each with a name of its own")
        for name in (weights or {}).keys() - WEIGHTS.keys():
            raise InputError(f"there is no weight '{name}'. {suggest(name, WEIGHTS)}")
        weight = {name: check_float(name, value, at_least=0) for name, value in {**WEIGHTS, **(weights or {})}.items()}
        self._solver = options.get("solver", "ning")
        ideals = [ideal(each, tip_radius=tip_radius, tsr=tsr, **options) for each in self.airfoils]
        solved = [
            solve_points(each.rotor, np.array(tsr), np.array(0.0), self.inflow, solver=self._solver) for each in ideals
        ]
        self._blade = ideals[0].rotor
        self._twist = np.array([each.rotor.twist_deg for each in ideals])  # [airfoil, element]
        count = int(check_float("segments", check_int("segments", segments), at_most=len(self._blade.r)))
        self._segment = np.arange(len(self._blade.r)) * count // len(self._blade.r)  # [element]
        member = np.eye(count)[self._segment]  # [element, segment]
        a = np.array([axial_induction(each) for each in solved])
        self._cp = np.array([cp_by_station(each) for each in solved]) @ member  # [airfoil, segment]
        self._error = weight["induction_error"] * np.abs(a / ideals[0].a - 1) @ member

        thickness = np.array([each.thickness or np.nan for each in self.airfoils])
        unknown = [each.name for each in self.airfoils if each.thickness is None]
        if unknown and min_thickness is not None:
            raise InputError(f"min_thickness needs the coordinates of airfoil '{unknown[0]}'")
        if unknown and weight["thickness_step"]:
            note(f"steps in thickness count as zero beside airfoils with no coordinates: {', '.join(unknown)}")
        joints = np.flatnonzero(np.diff(self._segment)) + 1  # the first element of each outer segment
        compared = {
            "twist_step": self._twist[:, joints],
            "induction_step": a[:, joints],
            "thickness_step": thickness[:, None] + 0 * joints,
        }
        self._steps: Floats = np.zeros((len(a), len(a), len(joints)))  # [inner airfoil, outer airfoil, joint]
        for name, values in compared.items():
            inner = values[:, None]
            self._steps += weight[name] * np.nan_to_num(
                np.abs(inner - values) / np.maximum(np.abs(inner), _LEAST[name])
            )
        least = column("min_thickness", 0 if min_thickness is None else min_thickness, rows=count, at_least=0)
        self._lack = np.nan_to_num(np.maximum(least - thickness[:, None], 0))  # [airfoil, segment]
        for segment in np.flatnonzero(self._lack.min(axis=0))[:1]:
            raise InputError(
                f"segment {segment + 1} must be {least[segment]:g} thick, and no airfoil is over {thickness.max():.3f}"
            )
        super().__init__(
            n_var=count, n_obj=2 if front else 1, n_ieq_constr=1, xl=0, xu=len(self.airfoils) - 1, vtype=int
        )

    def figures(self, X: ArrayLike) -> tuple[Floats, Floats]:
        """Compute the power coefficient and the roughness of some blades.

        Parameters
        ----------
        X : array_like
            The index of each segment's airfoil, as an array [..., segment].

        Returns
        -------
        cp : ndarray
            The power coefficient of each blade's rotor at the design tip-speed ratio. It has no unit.
        roughness : ndarray
            The roughness of each blade. It has no unit.
        """
        genes, segment = self._genes(X), np.arange(self.n_var)
        steps = self._steps[genes[..., :-1], genes[..., 1:], segment[:-1]].sum(axis=-1)
        return self._cp[genes, segment].sum(axis=-1), steps + self._error[genes, segment].sum(axis=-1)

    def decode(self, x: ArrayLike) -> Rotor:
        """Convert one row of genes to a rotor.

        Parameters
        ----------
        x : array_like
            The index of each segment's airfoil, from the root outward.

        Returns
        -------
        Rotor
            The rotor in which each element has its segment's airfoil, and the twist of that airfoil's ideal blade.
        """
        chosen = self._genes(x).reshape(self.n_var)[self._segment]
        return replace(
            self._blade,
            twist_deg=self._twist[chosen, np.arange(len(chosen))],
            airfoils=[self.airfoils[i] for i in chosen],
        )

    def operators(self) -> Operators:
        """Make the operators that a genetic algorithm of pymoo needs for this problem.

        Returns
        -------
        dict
            New `sampling`, `crossover`, `mutation` and `eliminate_duplicates` objects, to pass as keyword arguments.
        """
        return blade_operators(self)

    def _operators_with(self, prob: float, prob_var: float | None, assisted: bool) -> Operators:
        """Return the operators for an algorithm that sets the rates of mutation per individual and per gene."""
        return blade_operators(self, prob)

    def _genes(self, X: ArrayLike) -> NDArray[np.int64]:
        """Return the genes [..., segment] as integers, or raise `InputError` if they are not valid."""
        given = np.asarray(X)
        if given.shape[-1:] != (self.n_var,) or not np.isin(given, np.arange(len(self.airfoils))).all():
            raise InputError(
                f"genes are {self.n_var} whole numbers from 0 to {len(self.airfoils) - 1}. Use problem.operators()"
            )
        return given.astype(np.int64)

    def _evaluate(self, X: GeneArray, out: dict[str, Floats], *args: object, **kwargs: object) -> None:
        cp, roughness = self.figures(X)
        out["F"] = np.column_stack([-cp, roughness]) if self.n_obj > 1 else roughness - cp
        out["G"] = self._lack[self._genes(X), np.arange(self.n_var)].sum(axis=1)


def solver_of(problem: BladeProblem) -> str:
    """Return the name of the solver with which the problem's blades were designed."""
    return problem._solver
