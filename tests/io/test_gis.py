"""Layers in any coordinate system, read and written."""

import json
import zipfile
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pyogrio.raw
import pyproj
import pytest
import rasterio
import samples
import shapely
from helpers import collector, costed, notes_of, plain_turbine, write_study

import windopt_pymoo as wo
from windopt_pymoo.core.limits import Limit

pytestmark = pytest.mark.filterwarnings("ignore::windopt_pymoo.errors.InputNote")

UTM = "EPSG:32630"
NORTH_AT_42 = 0.9996 * 4_651_636.88  # the meridian's arc from the equator on WGS 84, at the zone's scale
INLINE = "  boundary:\n    polygons: [[[0, 0], [2000, 0], [2000, 2000], [0, 2000]]]\n"


def moved(points, source, target):
    return np.column_stack(pyproj.Transformer.from_crs(source, target, always_xy=True).transform(*np.transpose(points)))


def write_layer(path, shapes, crs, layer=None, **columns):
    arrays = [np.array(values, dtype=object if isinstance(values[0], str) else float) for values in columns.values()]
    pyogrio.raw.write(
        path, shapely.to_wkb(shapes), arrays, list(columns), layer=layer, crs=crs, geometry_type=shapes[0].geom_type
    )
    return path


def boundary_file(folder, kind):
    path = folder / f"site.{kind}"
    if kind in ("geojson", "kml"):
        path.write_text(samples.GEOJSON if kind == "geojson" else samples.KML)
    elif kind in ("shp", "gpkg"):  # in the European equal-area system, and in Web Mercator
        crs = "EPSG:3035" if kind == "shp" else "EPSG:3857"
        write_layer(path, [shapely.Polygon(moved(samples.CORNERS, "EPSG:4326", crs))], crs)
    else:
        boundary_file(folder, "kml" if kind == "kmz" else "shp")
        parts = list(folder.iterdir())
        with zipfile.ZipFile(path, "w") as archive:
            for part in parts:
                archive.write(part, f"inside/{part.name}")
    return path


@pytest.mark.parametrize("kind", ["geojson", "kml", "kmz", "shp", "zip", "gpkg"])
def test_a_boundary_is_projected_from_any_file(tmp_path, kind):
    site = wo.read_site(boundary_file(tmp_path, kind), crs=UTM, setback=20)
    assert (site.bounds[:2], site.crs, site.boundary.setback) == (
        pytest.approx((500_000, NORTH_AT_42), abs=0.02),
        UTM,
        20,
    )
    true_area = abs(pyproj.Geod(ellps="WGS84").polygon_area_perimeter(*np.transpose(samples.CORNERS))[0])
    assert site.boundary.geometry.area == pytest.approx(0.9996**2 * true_area, rel=1e-5)


@pytest.mark.parametrize(("kind", "crs"), [("geojson", UTM), ("gpkg", UTM), ("shp", UTM)])
def test_with_no_crs_the_file_decides_if_its_metres_are_true(tmp_path, kind, crs):
    site, notes = notes_of(lambda: wo.read_site(boundary_file(tmp_path, kind)))
    assert (site.crs, f"x and y are in {crs}" in notes, "from true north" in notes) == (crs, True, False)


def test_a_study_aligns_layers_in_four_systems(tmp_path):
    boundary_file(tmp_path, "kml")
    houses = shapely.points(moved([[501_000, NORTH_AT_42 + 1000], [520_000, NORTH_AT_42]], UTM, "EPSG:3035"))
    write_layer(tmp_path / "houses.shp", houses, "EPSG:3035")
    road = shapely.LineString(moved([[499_700, NORTH_AT_42], [499_700, NORTH_AT_42 + 2000]], UTM, "EPSG:3857"))
    write_layer(tmp_path / "base.gpkg", [road], "EPSG:3857", "roads")
    write_layer(tmp_path / "base.gpkg", [shapely.LineString([[0, 0], [9, 9]])], "EPSG:3857", "rivers")
    places = moved([[500_500, NORTH_AT_42 + 1000], [501_100, NORTH_AT_42 + 1000]], UTM, "EPSG:4326")
    layout = "Latitud;Longitud\n" + "".join(f"{lat:.9f};{lon:.9f}\n" for lon, lat in places).replace(".", ",")
    site = "  boundary: site.kml\n  exclusions: [{file: houses.shp, setback: 300}]\nroads: {access: base.gpkg}\n"
    study = wo.Study.from_yaml(write_study(tmp_path, (INLINE, site), layout=layout))
    found = study.evaluate()
    assert found["violations"] == ["turbine 2 is 200 m inside exclusion 1, counting its setback of 300 m"]
    assert (found["road_length"], len(study.model.site.exclusions)) == (pytest.approx(800 + 600, abs=0.01), 1)


def test_corners_in_a_study_may_be_degrees_if_it_says_so(tmp_path):
    corners = f"  boundary: {{polygons: [{samples.CORNERS}]"
    with pytest.raises(wo.InputError, match=r"Are they degrees.*source_crs"):
        wo.Study.from_yaml(write_study(tmp_path, (INLINE, corners + "}\n")))
    site = wo.Study.from_yaml(write_study(tmp_path, (INLINE, corners + ", source_crs: 4326}\n"))).model.site
    assert site.bounds[:2] == pytest.approx((500_000, NORTH_AT_42), abs=0.02)


def geotiff(path, values, west, north, cell, crs, **options):
    where = rasterio.Affine(cell, 0, west, 0, -cell, north)
    shape = {"height": values.shape[-2], "width": values.shape[-1], "count": len(values), "dtype": values.dtype}
    with rasterio.open(path, "w", "GTiff", crs=crs, transform=where, **shape, **options) as file:
        file.write(values)
    return path


@pytest.mark.parametrize("kind", ["asc", "centred", "tif"])
def test_rasters_give_values_at_the_centres_of_their_cells(tmp_path, kind):
    path = tmp_path / ("map.tif" if kind == "tif" else "map.asc")
    if kind == "tif":
        geotiff(path, np.array([[[10, 20, 30], [40, 50.5, -1]]]), 1000, 2200, 100, None, nodata=-1)
    else:
        path.write_text(samples.ASC if kind == "asc" else samples.ASC.replace("xllcorner 1000", "XLLCENTER 1050"))
    found = wo.read_map(path, scale=-1).at([1050, 1250, 1150, 1100, 1250], [2150, 2150, 2050, 2150, 2050])
    assert found == pytest.approx([-10, -30, -50.5, -15, np.nan], nan_ok=True)


@pytest.mark.parametrize("cells", [60, 1200])
def test_a_raster_in_degrees_is_brought_to_the_site_and_cut_to_it(tmp_path, cells):
    longitude, latitude = np.meshgrid(
        *(edge + sign * (np.arange(cells) + 0.5) / cells for edge, sign in ((-3.5, 1), (42.5, -1)))
    )
    path = geotiff(
        tmp_path / "sea.tif",
        (100 * (longitude + 3) - 200 * (latitude - 42) - 30)[None],
        -3.5,
        42.5,
        1 / cells,
        "EPSG:4326",
    )
    depth = wo.read_map(path, wo.read_site(boundary_file(tmp_path, "kml")), scale=-1)
    assert depth.at(*moved([[-3, 42], [-2.98, 42.01]], "EPSG:4326", UTM).T) == pytest.approx([30, 30], abs=1e-3)
    assert depth.values.size < 20_000


def test_shapely_geometries_work_in_python():
    square, road = shapely.box(0, 0, 2000, 2000), shapely.MultiLineString([[[0, 0], [0, 2000]], [[900, 0], [2000, 0]]])
    zones = [
        shapely.box(100, 100, 200, 200),
        *wo.shapes_of(shapely.GeometryCollection([road, shapely.Point(900, 900)]), setback=50),
    ]
    site = wo.Site(square, zones)
    assert site.clearance([150, 30, 1000, 900], [150, 900, 900, 500]).tolist() == pytest.approx([-50, -20, 50, 350])
    layout = wo.read_layout(shapely.MultiPoint([[300, 1500], [1500, 400]]))
    assert costed(site=site, roads=wo.Roads(road, closed=[zones[0]])).appraise(layout).roads.length == pytest.approx(
        700
    )


@pytest.fixture(scope="module")
def farm():
    """A model with a hole, a zone, roads, cables and awkward names; and a layout."""
    origin = np.array([500_000, NORTH_AT_42])

    def box(*bounds):
        return shapely.box(*np.add(bounds, np.tile(origin, 2)))

    site = wo.Site(
        wo.Polygons(box(0, 0, 2000, 2000), holes=[box(900, 900, 1000, 1000)]), [box(1500, 100, 1600, 300)], crs=UTM
    )
    model = costed(
        site=site,
        turbines=[plain_turbine("=cmd|<b>&'ñ\"]]>"), plain_turbine("other")],
        roads=wo.Roads(np.add(origin, [[0, 2000], [2000, 2000]]), cost_per_m=200),
        cables=collector([wo.Substation(*origin + 100)]),
    )
    places = np.add(origin, [[300.123, 400.456], [1200.5, 700], [600, 1700], [1800, 1500]])
    return model, wo.Layout(*places.T, [each.name for each in model.turbines] * 2, [90, 90, 120.5, 90])


@pytest.mark.parametrize("name", ["farm.geojson", "farm.kml", "farm.gpkg", "windio.yaml", "turbines.csv"])
def test_what_is_exported_comes_back_to_a_centimetre(tmp_path, farm, name):
    (model, layout), path = farm, tmp_path / name
    wo.export(model, layout, tmp_path, name="<script>")
    back = wo.read_layout(path, crs=UTM)
    assert np.abs([back.x - layout.x, back.y - layout.y]).max() < 0.001
    assert (back.type, back.hub_height.tolist()) == (layout.type, layout.hub_height.tolist())
    if name.startswith("farm"):
        appraisal = model.appraise(layout)
        shapes = {"boundary": [model.site.boundary.geometry], "exclusions": [model.site.exclusions[0].geometry]}
        shapes |= {
            key: [shapely.LineString(link.path) for link in getattr(appraisal, key).links]
            for key in ("roads", "cables")
        }
        for layer, expected in shapes.items():
            found = wo.read_geometry(path, crs=UTM, layer=layer).geoms
            assert max(shapely.hausdorff_distance(list(found), expected)) < 0.001
        assert wo.read_site(path).boundary.geometry.area == pytest.approx(4e6 - 1e4, abs=5)


@pytest.mark.parametrize(
    ("name", "crs"), [("farm.geojson", "EPSG:4326"), ("farm.kml", "EPSG:4326"), ("farm.gpkg", UTM)]
)
def test_gdal_finds_the_turbines_where_they_belong(tmp_path, farm, name, crs):
    model, layout = farm
    wo.export(model, layout, tmp_path / name)
    about, _, shapes, _ = pyogrio.raw.read(
        tmp_path / name, layer=0 if name.endswith("json") else "turbines", max_features=4
    )
    assert pyproj.CRS(about["crs"]) == pyproj.CRS(crs)
    assert moved(shapely.get_coordinates(shapely.from_wkb(shapes)), crs, UTM)[:, 0] == pytest.approx(
        layout.x, abs=0.001
    )


def test_a_users_text_stays_text(tmp_path, farm):
    model, layout = farm
    wo.export(model, layout, tmp_path, name="<script>")
    tags = {element.tag.rpartition("}")[2] for element in ElementTree.parse(tmp_path / "farm.kml").iter()}
    assert not tags & {"script", "b", "description"}
    assert pd.read_csv(tmp_path / "turbines.csv")["type"][0].startswith("'=")
    cables = pd.read_csv(tmp_path / "cables.csv")
    assert shapely.length(shapely.from_wkt(cables["wkt"])).tolist() == pytest.approx(
        cables["length"].tolist(), abs=0.01
    )


def test_a_site_with_no_crs_has_no_longitudes(tmp_path, farm):
    model = replace(farm[0], site=replace(farm[0].site, crs=None))
    with pytest.raises(wo.InputError, match="needs a crs"):
        wo.export(model, farm[1], tmp_path / "farm.kml")
    wo.export(model, farm[1], tmp_path / "farm.gpkg")
    assert wo.read_layout(tmp_path / "farm.gpkg").x.tolist() == farm[1].x.tolist()


def swapped():
    return json.dumps({"type": "Polygon", "coordinates": [[corner[::-1] for corner in samples.CORNERS]]})


@pytest.mark.parametrize(
    ("name", "text", "options", "message"),
    [
        ("s.geojson", samples.GEOJSON, {"crs": "EPSG:4326"}, "must be projected"),
        ("s.geojson", samples.GEOJSON, {"crs": "EPSG:3857"}, "far from true to scale"),
        ("s.geojson", samples.GEOJSON, {"crs": "UTM thirty"}, "no known coordinate system"),
        ("s.geojson", swapped(), {"crs": UTM}, "check the order of x and y"),
        ("s.geojson", '{"type": "Point", "coordinates": [1, 2]}', {}, "it has no polygons"),
        ("s.kml", samples.KML, {"layer": "finka"}, "Did you mean 'Finca'"),
        (
            "s.kml",
            samples.KML.replace("</Document>", samples.KML[samples.KML.index("<Folder>") : -7].replace("Finca", "B")),
            {},
            "layers 'Finca', 'B'",
        ),
        ("s.gpkg", "<OGRVRTDataSource/>", {}, "whatever its name says"),
        ("s.dxf", "", {}, "shapes are read from these files"),
    ],
    ids=range(9),
)
def test_a_faulty_layer_is_named(tmp_path, name, text, options, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(wo.InputError, match=message):
        wo.read_site(tmp_path / name, **options)


def test_degrees_are_never_read_as_metres(tmp_path):
    with pytest.raises(wo.InputError, match="Are they degrees"):
        wo.read_layout(pd.DataFrame(samples.CORNERS[:3], columns=["x", "y"]))
    with pytest.raises(wo.InputError, match="Are they degrees"):
        wo.read_map(geotiff(tmp_path / "m.tif", np.ones((1, 5, 5)), -3, 42, 0.01, None))
    path = write_layer(tmp_path / "s.shp", [shapely.Polygon(samples.CORNERS)], "EPSG:4326")
    path.with_suffix(".prj").unlink()
    with pytest.raises(wo.InputError, match="Are they degrees"):
        wo.read_site(path)
    assert wo.read_site(path, source_crs=4326).crs == UTM


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"X (ETRS89)": 500_000, "Y (ETRS89)": NORTH_AT_42, "Altitude": 800}, {}),
        ({"Latitude (WGS84)": "42°0'0\"N", "Longitude (WGS84)": "3° O"}, {}),
        (
            {"x (ft)": 500_000 / 0.3048, "y (ft)": NORTH_AT_42 / 0.3048},
            {"source_crs": "+proj=utm +zone=30 +datum=WGS84 +units=ft"},
        ),
        ({"x": 500_000, "y": NORTH_AT_42, "lon": -3, "lat": 42}, {}),
    ],
)
def test_positions_as_surveyors_write_them(columns, options):
    layout = wo.read_layout(pd.DataFrame([columns]), crs=UTM, **options)
    assert (layout.x[0], layout.y[0]) == pytest.approx((500_000, NORTH_AT_42), abs=0.02)


def test_coordinates_that_contradict_their_system_are_refused():
    with pytest.raises(wo.InputError, match="from its longitudes and latitudes"):
        wo.read_layout(pd.DataFrame([{"x": 500_000, "y": NORTH_AT_42, "lon": 3, "lat": 42}]), crs=UTM)
    with pytest.raises(wo.InputError, match="cannot be in a projected source_crs"):
        wo.read_layout(pd.DataFrame([{"lon": -3, "lat": 42}]), source_crs=UTM)


def placemark(name, west, side):
    ring = " ".join(f"{x},{y}" for x, y in shapely.box(west, 42 - side / 2, west + side, 42 + side / 2).exterior.coords)
    outline = f"<outerBoundaryIs><LinearRing><coordinates>{ring}</coordinates></LinearRing></outerBoundaryIs>"
    return f"<Placemark><name>{name}</name><Polygon>{outline}</Polygon></Placemark>"


def test_kml_folders_include_their_subfolders_and_names_choose_placemarks(tmp_path):
    houses = f"<Folder><name>Houses</name>{placemark('b', -2.99, 0.001)}</Folder>"
    zones = f"<Folder><name>Exclusions</name>{placemark('a', -2.995, 0.001)}{houses}</Folder>"
    (path := tmp_path / "site.kml").write_text(
        f"<kml>{placemark('Lease', -3, 0.02)}{placemark('Region', -3.1, 0.3)}{zones}</kml>"
    )
    site = wo.read_site(path, layer="Lease", exclusions=[path])
    assert (site.bounds[0], len(site.exclusions)) == (pytest.approx(500_000), 2)
    with pytest.raises(wo.InputError, match="polygon 1 Lease lies inside polygon 2 Region"):
        wo.read_site(path, layer=["Lease", "Region"])


@pytest.mark.parametrize("name", ["many.shp", "many.gpkg"])
def test_a_layer_of_too_many_features_is_refused_before_they_are_read(tmp_path, monkeypatch, name):
    path = write_layer(tmp_path / name, shapely.points([[500_000 + i, 4e6] for i in range(4)]).tolist(), UTM)
    monkeypatch.setattr("windopt_pymoo.io.geo.features.VERTICES", Limit(3, "vertices in a layer"))
    monkeypatch.delattr(pyogrio.raw, "read")
    with pytest.raises(wo.InputError, match=r": this is past the limit of 3 vertices in a layer$"):
        wo.read_layout(path)
