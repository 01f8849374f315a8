"""A designed farm, in the formats of GIS programs and of other wake tools."""

from collections.abc import Callable, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import shapely

from windopt_pymoo.errors import InputError, located, note
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.farm.site import closed_parts
from windopt_pymoo.farm.turbine_ids import ids_of, node_ids, with_ids
from windopt_pymoo.io.aliases import Attributes
from windopt_pymoo.io.geo.frame import ProjectCRS
from windopt_pymoo.io.geo.writing import Layers, write_geojson, write_geopackage, write_kml
from windopt_pymoo.io.layouts.ids import escaped_id
from windopt_pymoo.io.tables.writing import write_table
from windopt_pymoo.io.text import YAML_ENDINGS, PathLike, ending
from windopt_pymoo.io.windio.writing import NotExpressible, write_windio
from windopt_pymoo.metrics.expressions import Constraint
from windopt_pymoo.metrics.flicker import flicker_hours
from windopt_pymoo.metrics.noise import noise
from windopt_pymoo.model.appraisal import Appraisal, appraise
from windopt_pymoo.model.assessment import receptor_records, receptor_values, turbulence_ratios
from windopt_pymoo.model.farm_model import FarmModel, model_of
from windopt_pymoo.model.hub_turbulence import has_added_turbulence, turbulence_table
from windopt_pymoo.model.impact_maps import ImpactMap, flicker_map, noise_map
from windopt_pymoo.model.user_metrics import Farm
from windopt_pymoo.plant.network import Link, ends_by_id

_GIS: dict[str, Callable[..., None]] = {".geojson": write_geojson, ".kml": write_kml, ".gpkg": write_geopackage}
_TABLES = ("turbines", "substations", "roads", "cables", "grid_links", "receptors")

FILES = (*(f"{name}.csv" for name in _TABLES), *(f"farm{each}" for each in _GIS), "windio.yaml", "turbulence.csv")
"""The names of the files that `export_all` may write."""


def export(model: FarmModel, layout: Layout, path: PathLike, *, name: str = "Wind farm") -> None:
    """Write a farm in a format of GIS programs or of other wake tools.

    The farm is evaluated first. The output holds the site, the turbines, and any substations, roads, cables and
    receptors. With receptors, the GIS formats also hold the contours of noise and shadow flicker.

    Parameters
    ----------
    model : FarmModel
        The site, wind, turbine types and balance of plant.
    layout : Layout
        The turbines. If the roads or cables cannot be designed for them, the output has neither.
    path : str or path-like
        The file to write, whose ending chooses the format. ``.geojson`` and ``.kml`` are in longitude and latitude,
        so the site needs a `crs`. ``.gpkg`` is a GeoPackage in the site's coordinates, and ``.yaml`` is a windIO
        system. A path with no ending is a folder. It gets a CSV file each for the turbines, substations, roads, cables,
        grid links and receptors that the farm has, and a file in each of the other formats that is possible. If wakes
        add turbulence, ``turbulence.csv`` has each turbine's intensity by direction and speed.
    name : str, default "Wind farm"
        The name of the farm inside GeoJSON, KML and windIO files.

    Raises
    ------
    InputError
        If the ending is unknown, the format cannot hold this farm, or the file cannot be written.

    See Also
    --------
    write_layout : Write only the layout, as a CSV file.
    """
    batch = Evaluation.of(model, layout)
    kind = ending(path)
    if not kind:
        export_all(batch, Path(path), name)
        return
    with located(path):
        if kind in YAML_ENDINGS:
            design = _designed(batch) if model.cables else None  # windIO holds no other result, so no wakes are solved
            for remark in write_windio(path, name, model, with_ids(layout), design):
                note(f"{Path(path).name}: {remark}")
        elif kind not in _GIS:
            raise InputError(f"a farm is written as {', '.join(_GIS)} or .yaml, or into a folder")
        elif kind != ".gpkg" and model.site.crs is None:
            raise InputError("this format is in longitude and latitude, so the site needs a crs")
        else:
            layers = _layers(batch, _designed(batch)) | _contours(batch)
            _GIS[kind](path, name, layers, ProjectCRS(model.site.crs).crs)


def export_all(batch: Evaluation, folder: Path, name: str, constraints: Sequence[Constraint] = ()) -> list[Path]:
    """Write the single farm of an `Evaluation` into a folder in every possible format, and return the files.

    The `constraints` give the receptors their limits, where they apply.
    """
    appraisal = _designed(batch)
    layers = _layers(batch, appraisal, constraints)
    crs = batch.model.site.crs
    written = []
    folder.mkdir(parents=True, exist_ok=True)
    for layer in (layer for layer in _TABLES if layer in layers):
        rows = [_as_cells(row) for row in layers[layer]]
        written.append(folder / f"{layer}.csv")
        write_table(written[-1], list(rows[0]), (list(row.values()) for row in rows))
    if has_added_turbulence(batch):
        written.append(folder / "turbulence.csv")
        header = ["direction", "speed", *ids_of(Farm(batch, 0).layout)]
        write_table(written[-1], header, turbulence_table(batch).round(4).tolist())
    if crs is not None and not (find_spec("pyproj") and find_spec("pyogrio")):
        note('files for GIS programs are written only with the extra gis: pip install ".[gis]"')
    elif crs is not None:
        layers |= _contours(batch)
        for kind, write in _GIS.items():
            written.append(folder / f"farm{kind}")
            write(written[-1], name, layers, ProjectCRS(crs).crs)
    if batch.model.site.boundary is not None and batch.model.wind is not None:
        try:
            write_windio(folder / "windio.yaml", name, model_of(batch), with_ids(Farm(batch, 0).layout), appraisal)
            written.append(folder / "windio.yaml")
        except NotExpressible as reason:
            note(f"windio.yaml is not written: {reason}")
    return written


def _designed(batch: Evaluation) -> Appraisal | None:
    """Return the farm's appraisal, or None if its roads or cables cannot be designed."""
    return None if batch.faults() else appraise(batch)


def _as_cells(row: Attributes) -> Attributes:
    """Return a row of a layer for a table: with x and y or WKT for its geometry, and with its IDs last."""
    shape = row["geometry"]
    ids = {key: row[key] and escaped_id(row[key]) for key in ("id", "from_id", "to_id") if key in row}
    rest = {key: value for key, value in row.items() if key != "geometry" and key not in ids}
    if isinstance(shape, shapely.Point):
        return {"x": shape.x, "y": shape.y} | rest | ids
    return rest | {"wkt": shapely.to_wkt(shape, 3)} | ids


def _layers(batch: Evaluation, appraisal: Appraisal | None, constraints: Sequence[Constraint] = ()) -> Layers:
    """Return the GIS layers of a farm, without the empty ones.

    Each turbine and substation has an ID and a `node`. Nodes count from 0, first the turbines and then the substations.
    """
    farm, site = Farm(batch, 0), batch.model.site
    layout, energy = farm.layout, farm.energy
    columns: dict[str, Any] = {
        "geometry": shapely.points(layout.x, layout.y),
        "node": range(len(layout)),
        "type": layout.type,
        "hub_height": batch.farms.hub_height[0].tolist(),
        "aep_mwh": energy.turbine_aep_mwh.round(3).tolist(),
        "built_in_gross_aep_mwh" if energy.energy_model else "gross_aep_mwh": energy.turbine_gross_aep_mwh.round(
            3
        ).tolist(),
    }
    if appraisal and appraisal.foundations:
        columns["foundation"] = appraisal.foundations
    if (ratios := turbulence_ratios(batch)) is not None:
        columns["turbulence_ratio"] = ratios.round(4).tolist()
    columns["id"] = ids_of(layout)
    layers = {"turbines": [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]}
    if site.boundary is not None:
        outlines = shapely.get_parts(site.boundary.geometry)
        layers["boundary"] = [{"geometry": part, "setback": float(site.boundary.setback)} for part in outlines]
    layers["exclusions"] = [
        {"geometry": part, "number": number}
        for number, zone in enumerate(closed_parts(site.exclusions), 1)
        for part in shapely.get_parts(zone)
    ]
    if appraisal and appraisal.roads:
        layers["roads"] = _links(appraisal.roads.links, ids_of(layout))
    if appraisal and (cables := appraisal.cables):
        ids = node_ids(layout, len(cables.substations))
        stations = enumerate(zip(cables.substations, cables.transformers, strict=True), len(layout))
        layers["substations"] = [
            {"geometry": shapely.Point(xy), "node": node, "transformer": size, "id": ids[node]}
            for node, (xy, size) in stations
        ]
        layers |= {"cables": _links(cables.links, ids), "grid_links": _links(cables.grid_links, ids)}
    layers["receptors"] = [_receptor(record) for record in receptor_records(batch, constraints)]
    return {name: rows for name, rows in layers.items() if rows}


def _receptor(record: Attributes) -> Attributes:
    """Return a layer's row for the record of a receptor."""
    figures = {key: value and round(value, 3) for key, value in record.items() if key not in ("id", "x", "y")}
    return {"geometry": shapely.Point(record["x"], record["y"]), **figures, "id": record["id"]}


def _contours(batch: Evaluation) -> Layers:
    """Return a layer of contour lines for the noise and for the flicker, if the receptors have these figures."""
    assessed, layers = receptor_values(batch), {}
    if noise in assessed:
        layers["noise_contours"] = _contour_lines(noise_map(batch), "noise_dba")
    if flicker_hours in assessed:
        layers["flicker_contours"] = _contour_lines(flicker_map(batch), "flicker_hours")
    return {name: rows for name, rows in layers.items() if rows}


def _contour_lines(field: ImpactMap, key: str) -> list[Attributes]:
    return [
        {"geometry": shapely.LineString(line.round(1)), key: level}
        for level in field.levels
        for line in field.lines(level)
    ]


def _links(links: Sequence[Link], ids: Sequence[str]) -> list[Attributes]:
    """Return a layer's row for each road or cable, with its route, its ends, its length in m and its cost."""
    rows = []
    for link in links:
        row = {
            "geometry": shapely.LineString(link.path if len(link.path) > 1 else [*link.path] * 2),
            "from": int(link.start),
            "to": None if link.end is None else int(link.end),
            "length": float(link.length),
            "cost": float(link.cost),
        }
        if link.cable:
            row |= {"cable": link.cable, "load_mw": float(link.load_mw), "loss_mwh": float(link.loss_mwh)}
        rows.append(row | ends_by_id(link, ids))
    return rows
