"""A study: a model, and optionally a layout and a problem, declared in one YAML file."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from windopt_pymoo.batch import Batch
from windopt_pymoo.errors import InputError, located, suggest
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.io.layout import read_layout, read_positions
from windopt_pymoo.io.text import PathLike
from windopt_pymoo.io.yaml import read_yaml
from windopt_pymoo.problems.brief import Brief
from windopt_pymoo.report.summary import summarize
from windopt_pymoo.studies.origin import Origin
from windopt_pymoo.studies.risk_sections import build_transmission
from windopt_pymoo.studies.sections import build_model
from windopt_pymoo.studies.validation import validate

if TYPE_CHECKING:
    from windopt_pymoo.problems.layout import LayoutProblem
    from windopt_pymoo.studies.transmission import Transmission

_BUNDLED = Path(__file__).parent / "bundled"


def bundled_names() -> list[str]:
    """The names of the studies that come with the package."""
    return sorted(path.stem for path in _BUNDLED.glob("*.yaml"))


def bundled_title(name: str) -> str:
    """What a bundled study calls itself."""
    return str(read_yaml(_BUNDLED / f"{name}.yaml").data["name"])


class Study:
    """A study file, read and checked. Open one with `from_yaml` or `from_name`.

    Attributes
    ----------
    name : str
    model : FarmModel
    layout : Layout or None
    """

    def __init__(self, path: PathLike) -> None:
        with located(path):
            document = read_yaml(path)
            sections = validate(document)
        self._origin = origin = Origin(Path(path), document)
        self.name = sections.name or origin.path.stem
        self.model = build_model(sections, origin)
        self.layout: Layout | None = None
        if sections.layout is not None:
            with origin.at("layout"):
                self.layout = self._read_layout(origin.file(sections.layout))
        self._transmission = sections.transmission and build_transmission(sections.transmission, origin)
        self._declared: dict[str, Any] | None = None
        self._brief = Brief()
        if sections.problem is not None:
            with origin.at("problem"):
                self._declared = given = sections.problem.given()
                if isinstance(given.get("positions"), str):
                    given["positions"] = read_positions(origin.file(given["positions"]))
                asked = {key: value for key, value in given.items() if key not in ("cell_size", "encoding")}
                self._brief = Brief.declare(self.model, **asked)

    @classmethod
    def from_yaml(cls, path: PathLike) -> "Study":
        """Read a study file. The paths in it are relative to the file."""
        return cls(path)

    @classmethod
    def from_name(cls, name: str) -> "Study":
        """A study that comes with the package, such as "example"."""
        if name not in bundled_names():
            raise InputError(f"no bundled study is called '{name}'. {suggest(name, bundled_names())}")
        return cls(_BUNDLED / f"{name}.yaml")

    @cached_property
    def problem(self) -> "LayoutProblem":
        """The study's problem, which starts from its layout. It is built on first use."""
        from windopt_pymoo.problems.layout import BinaryLayoutProblem, LayoutProblem  # pymoo is slow to import

        if self._declared is None:
            raise InputError(f"{self._origin.path}: a search needs a problem, as in 'problem: {{n_turbines: 20}}'")
        given = {"n_turbines": self.layout and len(self.layout), **self._declared}
        kind = BinaryLayoutProblem if given.pop("encoding") == "binary" else LayoutProblem
        with self._origin.at("problem"):
            return kind(self.model, start=self.layout, **given)

    @property
    def transmission(self) -> "Transmission":
        """The study's question about its export link."""
        if not self._transmission:
            raise InputError(
                f"{self._origin.path}: there is no link to choose. Add 'transmission: {{distance_km: 50}}'"
            )
        return self._transmission

    def evaluate(self, layout: Layout | None = None) -> dict[str, Any]:
        """The figures that `windopt evaluate --json` prints, for `layout` or else the study's own."""
        batch = Batch.of(self.model, self._layout_or(layout))
        if self._brief.open_regrets:
            self.problem._find_ideals()
            self._brief = self.problem._brief
        return summarize(batch, self._brief)

    def _layout_or(self, other: Layout | None) -> Layout:
        if (layout := other or self.layout) is None:
            raise InputError(f"{self._origin.path}: there is no layout. Add 'layout: FILE.csv', or pass one (--layout)")
        return layout

    def _read_layout(self, path: PathLike) -> Layout:
        """Read a layout, and check it against the model's types and maps."""
        layout = read_layout(path)
        with located(path):
            self.model._farms([layout])
        return layout
