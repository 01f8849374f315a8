"""The file that a study came from, which resolves its paths and locates its errors."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from windopt_pymoo.config.keys.base import Section
from windopt_pymoo.errors import located
from windopt_pymoo.io.aliases import KeywordArguments
from windopt_pymoo.io.geo.frame import ProjectCRS
from windopt_pymoo.io.yaml import Document

T = TypeVar("T")


@dataclass(frozen=True)
class StudySource:
    """A study file, and the coordinate system into which its files are read."""

    path: Path
    document: Document
    frame: ProjectCRS
    has_roughness: bool  # whether the site has a roughness length, which the wind's log law then uses
    files: list[str] = field(default_factory=list)  # the names that have been passed to `file`

    def at(self, *keys: str | int) -> AbstractContextManager[None]:
        """Return a context in which errors name the study file, the line and the keys."""
        return located(f"{self.path}, {self.document.place(keys)}")

    def file(self, name: str) -> Path:
        """Return the path of a file that the study names, and record that the file is used."""
        self.files.append(name)
        return self.path.parent / name

    def source(self, given: str | Section) -> tuple[Path, KeywordArguments]:
        """Return the path and the reading options of a key, which is a path or a mapping with the key `file`."""
        options = {"file": given} if isinstance(given, str) else given.given()
        return self.file(options.pop("file")), options

    def read(self, reader: Callable[..., T], given: str | Section, *more: object, **options: object) -> T:
        """Read the file that a key names, with a `reader` whose first arguments are a `ProjectCRS` and a path."""
        path, own = self.source(given)
        return reader(self.frame, path, *more, **own, **options)

    def make(self, kind: Callable[..., T], section: Section, *keys: str | int) -> T:
        """Call `kind` with the keys of the section that stands at `keys`."""
        with self.at(*keys):
            return kind(**section.given())

    def each(self, kind: Callable[..., T], sections: Sequence[Section] | None, *keys: str | int) -> list[T]:
        """`make` an object from each section in the list at `keys`."""
        return [self.make(kind, section, *keys, index) for index, section in enumerate(sections or ())]
