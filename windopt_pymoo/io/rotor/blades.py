"""Blades as tables of stations, wind profiles, and a blade's surface for CAD programs."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError, located, note
from windopt_pymoo.io.aliases import TableSource
from windopt_pymoo.io.rotor.airfoils import read_airfoil
from windopt_pymoo.io.tables.columns import ANGLE, LENGTH, WIND_SPEED, Column
from windopt_pymoo.io.tables.reading import Reading
from windopt_pymoo.io.tables.table import read_table
from windopt_pymoo.io.tables.writing import write_table
from windopt_pymoo.io.text import PathLike, ending, is_frame, name_of, replacing, write_text
from windopt_pymoo.rotor.rotor import Rotor
from windopt_pymoo.rotor.surface import sections, triangles

_COLUMNS = (
    Column("r", "radius radio", LENGTH),
    Column("chord", "c cuerda", LENGTH),
    Column("twist", "theta twistangle torsion", ANGLE),
    Column("airfoil", "aerofoil foil profile perfil"),
)
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attributes", "<u2")])


def read_rotor(source: TableSource, *, polars: PathLike | None = None, **options: Any) -> Rotor:
    """Read a rotor from a table with a row for each station along the blade.

    Parameters
    ----------
    source : str, path-like or DataFrame
        A table with the columns ``r`` (the distance from the rotor's axis in m), ``chord`` in m, ``twist`` in degrees,
        and ``airfoil``. An airfoil is a name that `read_airfoil` knows, or a file relative to the table.
    polars : str or path-like, optional
        The folder in which `read_airfoil` looks for each airfoil. By default NeuralFoil computes the polars.
    **options
        The arguments of `Rotor`, of which `hub_radius` and `tip_radius`, both in m, are required.
        A table takes `columns` (a mapping from a column's usual name to its heading in the file), `sheet` (the name
        of a worksheet), `decimal` ("." or ",") and `encoding` (such as "cp1250").

    Returns
    -------
    Rotor
        The rotor, with an airfoil and its polar at each station.

    Raises
    ------
    InputError
        If the table cannot be read, an airfoil is unknown, or `polars` is not a folder.
    """
    if polars is not None and not Path(polars).is_dir():
        raise InputError(f"{polars}: no such folder of polars")
    with located(name_of(source)):
        table = read_table(source, _COLUMNS, Reading.of(options))
        table.note_unused()
        r, chord, twist = (table.numbers(name) for name in ("r", "chord", "twist"))
        names = table.texts("airfoil")
        if table.columns["twist"].unit is None and np.ptp(twist) > 0 and np.abs(twist).max() < 1:
            note(f"{table.source}: the twist is read as degrees, though below 1. For radians, add [rad] to its heading")
        folder = Path() if is_frame(source) else Path(source).parent
        airfoils = {
            name: read_airfoil(folder / name if os.path.isfile(folder / name) else name, polars=polars)
            for name in dict.fromkeys(names)
        }
        return Rotor(r, chord, twist, [airfoils[name] for name in names], **options)


def read_profile(path: PathLike) -> tuple[Floats, Floats]:
    """Read a wind profile from a table `height,speed`, and return its heights in m and its speeds in m/s."""
    with located(path):
        table = read_table(path, (Column("height", "z h altura", LENGTH), WIND_SPEED.with_aliases("u v")))
        table.note_unused()
        return table.numbers("height"), table.numbers("speed")


def export_blade(rotor: Rotor, path: PathLike, *, pitch_axis: float = 0.25) -> None:
    """Write a blade as a table, as a closed surface, or as the points of its sections.

    The surface and the points are in m. The z axis runs along the span, x points the way that the blade moves, and y
    points downwind.

    Parameters
    ----------
    rotor : Rotor
        The rotor whose blade is written. For a surface or for points, its airfoils must have coordinates.
    path : str or path-like
        The ending chooses the format. ``.csv`` gives a table that `read_rotor` reads, and ``.stl`` gives a closed
        surface as binary STL. A path with no ending is a folder, which gets a file of points for each station, from
        ``section_001.txt`` on. Surplus section files of an earlier, longer blade are removed from it.
    pitch_axis : float, default 0.25
        The point of each chord that lies on the z axis, as a fraction of the chord from the leading edge. The default
        is the quarter-chord point. 0 gives a straight leading edge, as in Núñez García (2023). A table ignores it.

    Raises
    ------
    InputError
        If the ending is unknown, or a file cannot be written.
    """
    if ending(path) == ".csv":
        rows = zip(
            rotor.r.tolist(),
            rotor.chord.tolist(),
            rotor.twist_deg.tolist(),
            (each.name for each in rotor.airfoils),
            strict=True,
        )
        return write_table(path, ["r_m", "chord_m", "twist_deg", "airfoil"], rows)
    if ending(path) not in ("", ".stl"):
        raise InputError(f"{path}: a blade is written as .csv or .stl, or into a folder")
    points = sections(rotor, pitch_axis)
    if not ending(path):
        if Path(path).is_file():
            raise InputError(f"{path} is a file. A blade's sections go into a folder")
        Path(path).mkdir(parents=True, exist_ok=True)
        for stale in sorted(Path(path).glob("section_[0-9][0-9][0-9].txt"))[len(points) :]:
            stale.unlink()
        for number, section in enumerate(points, 1):
            write_text(
                Path(path, f"section_{number:03}.txt"), "".join(f"{x:.6f}\t{y:.6f}\t{z:.6f}\n" for x, y, z in section)
            )
        return None
    corners = points.reshape(-1, 3)[triangles(*points.shape[:2])]
    normal = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    facets = np.zeros(len(corners), _FACET)
    facets["normal"], facets["corners"] = normal / np.linalg.norm(normal, axis=1, keepdims=True), corners
    with replacing(path) as draft:
        draft.write_bytes(b"A blade, in metres".ljust(80) + len(facets).to_bytes(4, "little") + facets.tobytes())
    return None
