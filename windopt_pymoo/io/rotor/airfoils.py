"""Airfoils by their names, from folders, and from Selig's and Lednicer's files of coordinates."""

import re
from dataclasses import replace
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.core.limits import YAML_BYTES
from windopt_pymoo.errors import InputError, located, note, suggest
from windopt_pymoo.io.file_names import stem_of
from windopt_pymoo.io.lines import Line, lines_with_decimal_points
from windopt_pymoo.io.rotor.computed import compute_polar
from windopt_pymoo.io.rotor.polars import NUMBER, read_polar
from windopt_pymoo.io.text import PathLike, ending, explaining_file_errors, read_text
from windopt_pymoo.rotor.airfoil import NACA, Airfoil

THESIS_AIRFOILS = (
    *("ah85l120", "ah93w145", "ah93w174", "ah93w215", "ah93w257", "ah93w300", "fx76100", "fx76120", "fx77080"),
    *("fx79l100", "fx79l120", "fx79w151a", "fx83w108", "fx83w160", "fx83w227", "fx84w097", "fx84w127", "fx84w140"),
    *("fx84w150", "fx84w175", "fx84w218", "lwk79100", "lwk80080", "mh102", "mh104", "mh106", "mh108", "mh110"),
    *("sg6040", "sg6041", "sg6042", "sg6043", "sg6050", "sg6051"),
)
"""The names of the airfoils in Núñez García (2023, table 4.3) that AeroSandbox ships. `read_airfoil` takes each."""

_PAIR = re.compile(rf"\s*({NUMBER})[\s,;]+({NUMBER})(?:[\s,;]+0(?:\.0*)?)?\s*")  # CAD programs add a z of 0
_ENDINGS = (".csv", ".tsv", ".xlsx", ".dat", ".txt", ".pol")


def read_airfoil(source: PathLike, *, polars: Any = None) -> Airfoil:
    """Find an airfoil by its name or read it from a file, and give it a polar.

    Parameters
    ----------
    source : str or path-like
        A ``.dat`` file of coordinates in Selig's or Lednicer's format, or a name. The name may be that of a NACA
        section ("naca4412"), of an airfoil that AeroSandbox ships ("AH 93-W-215"), or of one that has files in the
        folder `polars`.
    polars : str, path-like, list of them, or False, optional
        The files of the polar, or a folder in which they have names such as ``NAME.csv`` or ``NAME_Re1e6.txt``. By
        default, and if the folder has no such file, `compute_polar` computes the polar with NeuralFoil. False leaves
        the airfoil without a polar.

    Returns
    -------
    Airfoil
        The airfoil, with its coordinates in chords. It has no coordinates if only its polar was found.

    Raises
    ------
    InputError
        If the name is unknown, or a file cannot be read.

    Examples
    --------
    >>> airfoil = wo.read_airfoil("naca0012", polars=False)
    >>> round(airfoil.thickness, 2)
    0.12
    """
    is_file = bool(ending(source) in _ENDINGS or Path(source).is_file())
    name = stem_of(source) if is_file else str(source)
    outlines = [Path(source)] if is_file else []
    tables = []
    if isinstance(polars, str | Path) and Path(polars).is_dir():
        files = _files_of(name, Path(polars))
        outlines += [each for each in files if _is_outline(each)]
        tables = [each for each in files if each not in outlines]
    elif polars is not None and polars is not False:
        tables = list(polars) if isinstance(polars, list | tuple) else [polars]
    library = _library()
    if _plain(name) in library and not NACA.fullmatch(name):
        outlines.append(library[_plain(name)])
    if outlines:
        with located(outlines[0]):
            airfoil = Airfoil(name, _coordinates(outlines[0]))
    elif NACA.fullmatch(name):
        airfoil = replace(Airfoil.naca(name), name=name)
    elif tables:
        airfoil = Airfoil(name)
    else:
        own = [stem_of(each) for each in Path(polars).iterdir()] if isinstance(polars, str | Path) else []
        hint = suggest(name, [*library, *own]) if library or own else ""
        if re.fullmatch(r"naca\d+", _plain(name)):
            hint = "It is no NACA section of the four- or five-digit series, so give a .dat file"
        elif not hint.startswith("Did"):
            extra = "" if library else ', or install the extra that ships many: pip install ".[rotor]"'
            hint = f"Give a .dat file{extra}"
        where = f" in {polars}" if polars else ""
        raise InputError(f"there is no airfoil '{name}'{where}. {hint}")
    if polars is False:
        return airfoil
    if polars and not tables:
        note(f"{polars} has no polar for '{name}', so NeuralFoil computes one")
    return replace(airfoil, polar=read_polar(tables) if tables else compute_polar(airfoil))


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.lower())


@cache
def _library() -> dict[str, Path]:
    """Return AeroSandbox's airfoil files by name. They are found without importing it, which takes seconds."""
    places = getattr(find_spec("aerosandbox"), "submodule_search_locations", None) or ()
    return {
        _plain(each.stem): each
        for place in places
        for each in Path(place, "geometry/airfoil/airfoil_database").glob("*.dat")
    }


def _files_of(name: str, folder: Path) -> list[Path]:
    """Find an airfoil's files: NAME, NAME with a Reynolds number, AeroDyn's NAME_coords, and all in a folder NAME."""
    spelt = "[ _-]?".join(map(re.escape, _plain(name)))
    pattern = re.compile(spelt + r"([ _.-]((T1_)?Re[ _=]?\d.*|[\d.]+e\d+|coords))?", re.IGNORECASE)
    with located(folder), explaining_file_errors():
        found = [
            each
            for each in sorted(folder.iterdir())
            if pattern.fullmatch(each.name if each.is_dir() else stem_of(each))
        ]
        found = [file for each in found for file in (sorted(each.iterdir()) if each.is_dir() else [each])]
    return [each for each in found if ending(each) in _ENDINGS]


def _lines(path: Path) -> list[Line]:
    return lines_with_decimal_points(read_text(path, YAML_BYTES))


def _is_outline(path: Path) -> bool:
    """Return whether a file holds the coordinates of an airfoil rather than a polar."""
    if ending(path) != ".dat" and not stem_of(path).lower().endswith("_coords"):
        return False
    with located(path):
        lines = [line.text for line in _lines(path)]
    return sum(bool(_PAIR.fullmatch(line)) for line in lines) > len(lines) / 2 and "NumAlf" not in "".join(lines)


def _coordinates(path: Path) -> Floats:
    """Read an airfoil's outline as [point, (x, y)], in Selig's order.

    Text may stand above and below the points. Lednicer's files begin with the number of points on each surface.
    """
    lines = _lines(path)
    pairs = [i for i, line in enumerate(lines) if _PAIR.fullmatch(line.text)]
    if not pairs:
        raise InputError("an airfoil's file has a title, and then a line with x and y for each point")
    for i, line in enumerate(lines):
        is_broken = pairs[0] < i < pairs[-1] or (i == pairs[-1] + 1 and re.fullmatch(r"[\s\d.eE+-]+", line.text))
        if is_broken and not _PAIR.fullmatch(line.text) and not line.text.lstrip().startswith(("#", "!")):
            raise line.fault("x and y")
    points = np.array([re.findall(NUMBER, lines[i].text)[:2] for i in pairs], dtype=np.float64)
    first, rest = points[0], points[1:]
    if "NumCoords" in lines[0].text:  # AeroDyn's begin with a reference point
        return rest
    if first.min() < 2 or (first % 1).any():
        return points
    if first.sum() != len(rest):
        raise InputError(
            f"line {lines[pairs[0]].number} counts {first[0]:g} and {first[1]:g} points, and {len(rest)} follow"
        )
    upper, lower = np.split(rest, [int(first[0])])
    return np.vstack([upper[::-1], lower[1:] if np.array_equal(upper[0], lower[0]) else lower])
