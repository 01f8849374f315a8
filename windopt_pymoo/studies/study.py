"""A study: a model, and optionally a layout and a problem, declared in one YAML file, or in windIO's or FLORIS's."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import shapely

from windopt_pymoo.config.keys.farm import WakeSection
from windopt_pymoo.config.keys.study import StudyFile
from windopt_pymoo.config.sections import ForeignFile, build
from windopt_pymoo.config.source import StudySource
from windopt_pymoo.config.validation import validate
from windopt_pymoo.core.display import brief, counted
from windopt_pymoo.errors import InputError, located, note, quiet, suggest
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.fixed_turbines import with_fixed
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.farm.site import Polygons
from windopt_pymoo.io.floris.system import FlorisInput, in_a_study, is_floris_input
from windopt_pymoo.io.geo.frame import ProjectCRS
from windopt_pymoo.io.keyed import Keyed
from windopt_pymoo.io.layout import layout_in
from windopt_pymoo.io.text import PathLike
from windopt_pymoo.io.windio.system import System, is_system
from windopt_pymoo.io.yaml import read_yaml
from windopt_pymoo.metrics.spec import ProblemSpec
from windopt_pymoo.model.farm_model import FarmModel
from windopt_pymoo.report.records import JsonObject
from windopt_pymoo.report.summary import summarize
from windopt_pymoo.studies.variation import note_without_blockage
from windopt_pymoo.wakes.base import wake_model

if TYPE_CHECKING:
    from windopt_pymoo.problems.layout import LayoutProblem
    from windopt_pymoo.studies.transmission import Transmission

BUNDLED = Path(__file__).parent / "bundled"


def bundled_names() -> list[str]:
    """The names of the studies that come with the package."""
    return sorted(path.stem for path in BUNDLED.glob("*.yaml"))


def bundled_title(name: str) -> str:
    """Return the `name` that a bundled study's file declares."""
    return str(read_yaml(BUNDLED / f"{name}.yaml").data["name"])


def _foreign_file(data: object, path: PathLike, sections: StudyFile, frame: ProjectCRS) -> ForeignFile:
    is_floris = is_floris_input(data)
    shared_keys = ("name", "wake") if is_floris else ("name", "site")
    if strays := [key for key in Keyed(data).other_keys(*shared_keys) if key in StudyFile.model_fields]:
        note(f"{path}: these keys of a study are not read here: {', '.join(strays)}. For them, {in_a_study(str(path))}")
    if is_floris:
        return FlorisInput(Keyed(data), str(path), frame, has_other_turbines=bool(sections.turbines))
    return System(Keyed(data), str(path), frame)


class Study:
    """A study file that has been read and checked. Open one with `from_yaml` or `from_name`.

    Parameters
    ----------
    path : path
        A study file, a windIO wind energy system or a FLORIS input file.
    wake : str, optional
        The name of a wake model to use in place of the file's, as in `from_yaml`.

    Attributes
    ----------
    name : str
        The name that the file gives, or else the file's name without its ending.
    model : FarmModel
        The wind, the turbines, the site and the other inputs.
    layout : Layout or None
        The study's layout, if it has one. Any fixed turbines of the problem come first in it.

    Examples
    --------
    >>> study = wo.Study.from_name("iea37-16")
    >>> study.layout is None
    True
    """

    def __init__(self, path: PathLike, wake: str | None = None) -> None:
        with located(path):
            document = read_yaml(path)
            is_foreign = is_system(document.data) or is_floris_input(document.data)
            sections = StudyFile() if is_foreign else validate(document)
        with located(f"{path}, {document.place(('site', 'crs'))}"):
            frame = ProjectCRS(sections.site and sections.site.crs)
        self._origin = origin = StudySource(
            Path(path), document, frame, bool(sections.site and sections.site.roughness)
        )
        system = _foreign_file(document.data, path, sections, frame) if is_foreign else None
        if sections.windio is not None:
            with origin.at("windio"), located(file := origin.file(sections.windio)):
                system = _foreign_file(read_yaml(file).data, file, sections, frame)
        self._floris_source = system.source if isinstance(system, FlorisInput) else None
        if same := [each for each in sections.wakes if each.model == wake]:
            sections.wake = same[0]
        elif wake is not None:
            wake_model(wake)  # so that a misspelling is not blamed on the file
            if any(each.blockage not in (None, "none") for each in sections.wakes):
                note_without_blockage(wake)
            sections.wake = WakeSection(model=wake)
            if any(each.wake for each in chain(sections.scenarios or (), *sections.scenario_factors or ())):
                note(f"'{wake}' replaces only the study's wake: a scenario's own model or parameters still apply")
        self.name = sections.name or str((system and system.file.get("name").value) or origin.path.stem)
        self.model, self.layout, self._declared = build(sections, origin, system)
        if self.layout is not None:
            with origin.at("layout") if sections.layout else located(path):
                self.model.prepared.batch_of([self.layout])
        self._transmission: Transmission | None = None
        if sections.transmission is not None:
            from windopt_pymoo.studies.transmission_section import build_transmission  # few studies need its imports

            self._transmission = build_transmission(sections.transmission, origin)
        self._spec = ProblemSpec()
        if self._declared is not None:
            with origin.at("problem"):
                asked = {key: value for key, value in self._declared.items() if key != "encoding"}
                self._spec = ProblemSpec.declare(self.model, **asked)
        if self.layout is not None:
            with origin.at("layout") if sections.layout else located(path):
                self.layout = with_fixed(self.layout, self._spec.fixed, self.model.turbines)
        self._spec = self._spec.with_gains_on(self.layout)

    def __repr__(self) -> str:
        layout = f"a layout of {counted(len(self.layout), 'turbine')}" if self.layout else "no layout"
        return brief(self, self.name, layout)

    @classmethod
    def from_yaml(cls, path: PathLike, *, wake: str | None = None) -> "Study":
        """Read a study file, a windIO wind energy system or a FLORIS input file.

        Parameters
        ----------
        path : path
            The YAML file. Paths inside it are relative to its folder.
        wake : str, optional
            The name of a wake model to use, with its default parameters, in place of the file's. If the study's `wake`
            section names the same model, its parameters are kept.

        Returns
        -------
        Study
            The checked study.

        Raises
        ------
        InputError
            If the file, or a file that it names, is missing or invalid.
        """
        return cls(path, wake)

    @classmethod
    def from_name(cls, name: str, *, wake: str | None = None) -> "Study":
        """Open a study that comes with the package.

        Parameters
        ----------
        name : str
            The name of the study, such as "example", "example-npv" or "iea37-16".
        wake : str, optional
            The name of a wake model to use in place of the study's, as in `from_yaml`.

        Returns
        -------
        Study
            The checked study.

        Raises
        ------
        InputError
            If no bundled study has this name.
        """
        if name not in bundled_names():
            raise InputError(f"no bundled study is called '{name}'. {suggest(name, bundled_names())}")
        return cls(BUNDLED / f"{name}.yaml", wake)

    @cached_property
    def problem(self) -> "LayoutProblem":
        """The study's `LayoutProblem`, which starts from the study's layout. It is built on first use.

        Raises
        ------
        InputError
            If the study declares no problem.
        """
        from windopt_pymoo.problems.layout import BinaryLayoutProblem, LayoutProblem  # pymoo is slow to import

        if self._declared is None:
            raise InputError(f"{self._origin.path}: a search needs a problem, as in 'problem: {{n_turbines: 20}}'")
        given = {"n_turbines": self.layout and len(self.layout), **self._declared}
        kind = BinaryLayoutProblem if given.pop("encoding", None) == "binary" else LayoutProblem
        with self._origin.at("problem"):
            problem = kind(self._model_to_search(), start=self.layout, **given)
        problem.prepared = replace(problem.prepared, title=self.name, files=self._files)
        self._remark_on_money()
        return problem

    def _model_to_search(self) -> FarmModel:
        """Return the model for a search. A FLORIS input has no boundary, so it gets the outline of its layout."""
        site = self.model.site
        has_positions = "positions" in (self._declared or {})
        if self._floris_source is None or site.boundary is not None or self.layout is None or has_positions:
            return self.model
        outline = shapely.MultiPoint(np.column_stack([self.layout.x, self.layout.y])).convex_hull
        diameter = max(turbine.diameter for turbine in self.model.turbines)
        is_a_row = outline.buffer(-diameter / 2).is_empty
        margin = diameter if is_a_row else 1.0  # m: the outer turbines must stand inside
        area = outline.buffer(margin, cap_style="square", join_style="mitre")
        note(
            f"{self._floris_source} has no boundary, so the search keeps within {margin:g} m of the outline of the "
            f"layout. For another area, {in_a_study(self._floris_source)} and a site.boundary"
        )
        with quiet():  # the model has made its notes already
            return replace(self.model, site=replace(site, boundary=Polygons(np.array(area.exterior.coords))))

    @property
    def transmission(self) -> "Transmission":
        """The study's `transmission` section, as a `Transmission` that can choose an export link.

        Raises
        ------
        InputError
            If the study has no such section.
        """
        if not self._transmission:
            raise InputError(
                f"{self._origin.path}: there is no link to choose. Add 'transmission: {{distance_km: 50}}'"
            )
        return self._transmission

    def evaluate(
        self, layout: Layout | None = None, *, out: PathLike | None = None, overwrite: bool = False
    ) -> JsonObject:
        """Evaluate a layout with the study's model, objectives and constraints.

        Parameters
        ----------
        layout : Layout, optional
            The layout to evaluate. The default is the study's own.
        out : path, optional
            A folder that gets `report.html` and the farm's files for other programs.
        overwrite : bool, default False
            Whether to replace the report and the exported files that `out` holds.

        Returns
        -------
        dict
            The figures that ``windopt evaluate --json`` prints.

        Raises
        ------
        InputError
            If there is no layout, or `out` cannot be used.
        """
        return evaluate_study(self, layout, out, overwrite, (), f"study.evaluate({'layout' if layout else ''})")

    def _remark_on_money(self) -> None:
        """Give notes on missing costs. They wait until now, since choosing an export link needs no farm costs."""
        if (terms := self.model.economics) is None:
            return
        for each in () if terms.capex_per_mw or self.model.scenarios else self.model.turbines:
            if not each.cost:
                note(f"turbine '{each.name}' has no cost, so it counts as free")
        if self._transmission and not self.model.export:
            note("the farm's money leaves out its export link. Add the 'export' line that windopt transmission prints")

    @property
    def _files(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([self._origin.path.name, *self._origin.files]))


def evaluate_study(
    study: Study, layout: Layout | None, out: PathLike | None, overwrite: bool, notes: Sequence[str], command: str
) -> JsonObject:
    """Do the work of `Study.evaluate`. The report gets the `notes` on the input, and the `command` that repeats it."""
    evaluation = Evaluation.of(study.model, layout_or_own(study, layout))
    if study._spec.open_regrets:
        from windopt_pymoo.problems.base import find_scenario_optima  # pymoo is slow to import

        find_scenario_optima(study.problem)
        study._spec = study.problem.prepared.spec
    study._remark_on_money()
    summary = summarize(evaluation, study._spec)
    if (export := study.model.export) and summary["capacity_mw"] > (export.capacity_mw or math.inf) + 1e-9:
        excess = f"the farm has {summary['capacity_mw']:g} MW, and its export link takes {export.capacity_mw:g} MW"
        summary["violations"].append(excess)
    if out is not None:
        from windopt_pymoo.io.export import export_all
        from windopt_pymoo.report.html.reports import RunInfo, evaluation_report
        from windopt_pymoo.runner.folder import EXPORTS, claimed, remove

        own = summarize(Evaluation.of(study.model, study.layout), ProblemSpec()) if layout and study.layout else None
        info = RunInfo(study.name, study._files, notes, command)
        with claimed(Path(out), overwrite, "an evaluation"):
            written = export_all(evaluation, Path(out, "export"), study.name, study._spec.constraints)
            remove(Path(out), EXPORTS, keep=written)
            evaluation_report(Path(out, "report.html"), evaluation, study._spec, summary, info, own)
    return summary


def layout_or_own(study: Study, layout: Layout | None) -> Layout:
    """Return `layout`, or else the study's own. Raise `InputError` if there is neither."""
    if (found := layout or study.layout) is None:
        raise InputError(f"{study._origin.path}: there is no layout. Add 'layout: FILE.csv', or pass one (--layout)")
    return found


def read_layout_for(study: Study, path: PathLike) -> Layout:
    """Read a layout into the study's coordinate system, and check it against the model's types and maps."""
    layout = layout_in(study._origin.frame, path, study.model.turbines)
    with located(path):
        farms = study.model.prepared.batch_of([layout])
    for index, each in enumerate(study.model.turbines):
        heights = set(farms.hub_height[farms.type == index].tolist())
        if len(heights) == 1 == len(each.hub_heights) and (own := heights.pop()) != each.hub_height:
            note(f"{path} puts '{each.name}' at {own:g} m, which holds in place of the study's {each.hub_height:g} m")
    return layout
