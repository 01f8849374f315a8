"""`design_rotor`: the search for a blade's airfoils, and the files of its result."""

import json
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.optimize import minimize

from windopt_pymoo.algorithms.bga import BGA
from windopt_pymoo.algorithms.cro_sl import CROSL
from windopt_pymoo.algorithms.front import compromise, non_dominated
from windopt_pymoo.core.checks import check_int
from windopt_pymoo.errors import InputError, note, suggest
from windopt_pymoo.farm.turbine import Turbine
from windopt_pymoo.io.rotor.blades import export_blade
from windopt_pymoo.io.rotor.polars import write_polar
from windopt_pymoo.io.tables.writing import write_table
from windopt_pymoo.io.text import PathLike, write_text
from windopt_pymoo.io.windio.writing import write_turbine
from windopt_pymoo.problems.blade import BladeProblem, solver_of
from windopt_pymoo.report.records import JsonObject
from windopt_pymoo.rotor.performance import RotorPerformance, station_table
from windopt_pymoo.rotor.rotor import Rotor
from windopt_pymoo.runner.folder import ROTOR, claimed, remove

FORMAT_VERSION = 1


class BladeChoice(NamedTuple):
    """One blade: the airfoil of each segment from the root, its Cp, its roughness penalty, and its genes."""

    airfoils: tuple[str, ...]
    cp: float
    roughness: float
    genes: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class RotorDesign:
    """The outcome of a search for a blade's airfoils, as `design_rotor` returns it.

    Attributes
    ----------
    rotor : Rotor
        The best rotor.
    best : BladeChoice
        The `airfoils`, `cp`, `roughness` and `genes` of that rotor. With two objectives, it is the point of the front
        that is nearest to the ideal point.
    front : list of BladeChoice
        The Pareto front, from the highest Cp down. ``problem.decode(choice.genes)`` gives the rotor of a point.
    performance : RotorPerformance
        The performance of `rotor` at the design's tip-speed ratio and inflow.
    problem : BladeProblem
        The problem that was solved.
    algorithm : str
        The name of the algorithm.
    seed : int
        The seed of the search.
    evaluations : int
        The number of blades that were evaluated.
    seconds : float
        The duration of the search in s.
    """

    rotor: Rotor
    best: BladeChoice
    front: list[BladeChoice] = field(repr=False)
    performance: RotorPerformance
    problem: BladeProblem = field(repr=False)
    algorithm: str
    seed: int
    evaluations: int
    seconds: float

    @property
    def fitness(self) -> float:
        """The power coefficient Cp of the best blade minus its roughness penalty. It has no unit."""
        return self.best.cp - self.best.roughness

    def to_dict(self) -> JsonObject:
        """Summarise the design as plain data.

        Returns
        -------
        dict
            The content of `design.json`, except for the turbine and the notes.
        """
        inflow = self.problem.inflow
        return {
            "format_version": FORMAT_VERSION,
            "airfoils": list(self.best.airfoils),
            **{name: float(getattr(self.performance, name)) for name in ("cp", "ct", "power_kw", "thrust_kn", "rpm")},
            "fitness": self.fitness,
            "roughness": self.best.roughness,
            "tsr": float(self.problem.tsr),
            **{name: getattr(inflow, name) for name in ("speed", "hub_height", "shear_exponent", "air_density")},
            "profile": inflow.profile and [each.tolist() for each in inflow.profile],
            "hub_radius": float(self.rotor.hub_radius),
            "tip_radius": float(self.rotor.tip_radius),
            "blades": int(self.rotor.blades),
            "algorithm": self.algorithm,
            "seed": self.seed,
            "evaluations": self.evaluations,
            "seconds": round(self.seconds, 3),
        }

    def save(
        self, folder: PathLike, turbine: Turbine | None = None, *, overwrite: bool = False, notes: Sequence[str] = ()
    ) -> None:
        """Write the blade, its stations and polars, its shape for CAD, a figure, any front, and `design.json`.

        Parameters
        ----------
        folder : path
            The folder to write to. It is created if it does not exist.
        turbine : Turbine, optional
            A turbine made from the rotor. It is written to `turbine.csv` and `turbine.yaml`, and its curves are drawn.
        overwrite : bool, default False
            Whether to replace a design that the folder holds.
        notes : sequence of str, optional
            Remarks to keep in `design.json`.

        Raises
        ------
        InputError
            If the folder cannot be written to, is in use, or holds results that may not be replaced.
        """
        out = Path(folder)
        with claimed(out, overwrite, "a rotor's design"):
            remove(out, ROTOR)
            export_blade(self.rotor, out / "blade.csv")
            stations = station_table(self.performance)
            write_table(out / "stations.csv", list(stations), zip(*stations.values(), strict=True))
            (out / "polars").mkdir(exist_ok=True)
            for airfoil in set(self.rotor.airfoils):
                if airfoil.polar and Path(airfoil.name).name == airfoil.name:
                    write_polar(airfoil.polar, out / f"polars/{airfoil.name}.csv")
            if all(each.coordinates is not None for each in self.rotor.airfoils):
                export_blade(self.rotor, out / "blade.stl")
                export_blade(self.rotor, out / "sections")
            else:
                note("the blade's shape is not written, since not all of its airfoils have coordinates")
            if self.problem.n_obj > 1:
                segments = [f"segment_{i + 1}" for i in range(self.problem.n_var)]
                write_table(
                    out / "pareto.csv",
                    ["cp", "roughness", *segments],
                    ([each.cp, each.roughness, *each.airfoils] for each in self.front),
                )
            summary = self.to_dict()
            if turbine is not None:
                curve = turbine.curve
                write_table(
                    out / "turbine.csv",
                    ["speed", "power_kw", "ct"],
                    np.column_stack([curve.speed, curve.power_kw, curve.ct]).tolist(),
                )
                write_turbine(out / "turbine.yaml", turbine)
                summary["rated_power_kw"] = turbine.rated_power_kw
            self._draw(out / "rotor.png", turbine)
            write_text(out / "design.json", json.dumps(summary | {"notes": list(notes)}, indent=1) + "\n")

    def _draw(self, path: Path, turbine: Turbine | None) -> None:
        from matplotlib.figure import Figure

        from windopt_pymoo.report.flow_figures import plot_curves
        from windopt_pymoo.report.rotor_figures import plot_blade, plot_cp

        figure = Figure(figsize=(13, 8), layout="constrained")
        parts = [
            name for name, shown in (("cp", True), ("curves", turbine), ("front", self.problem.n_obj > 1)) if shown
        ]
        axes = figure.subplot_mosaic([["blade"] * len(parts), parts])  # type: ignore[list-item]
        plot_blade(self.rotor, axes["blade"])
        plot_cp(self.rotor, axes["cp"], inflow=self.problem.inflow)
        if turbine:
            plot_curves(turbine, axes["curves"])
        if "front" in axes:
            axes["front"].plot(
                [each.roughness for each in self.front], [each.cp for each in self.front], "o-", markersize=4
            )
            axes["front"].set(xlabel="Roughness", ylabel="Cp", title="Cp against smoothness")
        figure.savefig(path, dpi=110)


def design_rotor(
    problem: BladeProblem, algorithm: str | Algorithm | None = None, *, generations: int = 200, seed: int = 0
) -> RotorDesign:
    """Search for the best airfoil for each segment of a blade.

    Parameters
    ----------
    problem : BladeProblem
        The blade, the airfoils to choose from, and the operating point.
    algorithm : {"bga", "cro-sl", "nsga2"} or pymoo Algorithm, optional
        The default is "bga", or "nsga2" for a problem with a `front`.
    generations : int, default 200
        The number of generations.
    seed : int, default 0
        The seed of the random numbers.

    Returns
    -------
    RotorDesign
        The best rotor, its performance, and the Pareto front.

    References
    ----------
    .. [1] Núñez García (2023), "Optimización de perfiles aerodinámicos de álabes para aerogeneradores mediante
       algoritmos genéticos", UNAM.
    """
    if not isinstance(problem, BladeProblem):
        raise InputError(f"design_rotor takes a BladeProblem, not a {type(problem).__name__}")
    began = time.monotonic()
    name, chosen = _algorithm(problem, algorithm)
    ended = minimize(
        problem, chosen, ("n_gen", check_int("generations", generations)), seed=check_int("seed", seed, at_least=0)
    ).algorithm
    X = np.unique(np.vstack([ended.opt.get("X"), ended.pop.get("X")]), axis=0).astype(np.int64)
    F, G = problem.evaluate(X, return_values_of=["F", "G"])
    X, F = X[G[:, 0] <= G.min()], F[G[:, 0] <= G.min()]
    kept = non_dominated(F)
    front = [
        BladeChoice(tuple(problem.airfoils[i].name for i in genes), float(cp), float(roughness), tuple(genes.tolist()))
        for genes, cp, roughness in zip(X[kept], *problem.figures(X[kept]), strict=True)
    ]
    best = front[compromise(F[kept])]
    effort = int(ended.evaluator.n_eval), time.monotonic() - began
    rotor = problem.decode(best.genes)
    performance = rotor.analyze(problem.tsr, 0, problem.inflow, solver=solver_of(problem))
    return RotorDesign(rotor, best, sorted(front, key=lambda each: -each.cp), performance, problem, name, seed, *effort)


def _algorithm(problem: BladeProblem, given: str | Algorithm | None) -> tuple[str, Algorithm]:
    from pymoo.algorithms.moo.nsga2 import NSGA2

    if isinstance(given, Algorithm):
        return type(given).__name__, given
    known: dict[str, Callable[[], Algorithm]] = {
        "bga": lambda: BGA(restart_after=25),
        "cro-sl": lambda: CROSL(150),
        "nsga2": lambda: NSGA2(100, **problem.operators()),
    }
    if (name := str(given or ("nsga2" if problem.n_obj > 1 else "bga")).lower()) not in known:
        raise InputError(f"unknown algorithm '{name}' for a blade. {suggest(name, known)}")
    return name, known[name]()
