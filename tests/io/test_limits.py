"""Files that are too large, damaged or hostile get a message, and never a traceback."""

import gzip
import io
import os
import random
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest
import samples
import shapely
from helpers import STUDY, problem, write_study
from test_gis import geotiff, write_layer
from test_tables import workbook

import windopt_pymoo as wo
from windopt_pymoo.core import limits
from windopt_pymoo.io.text import read_bytes

pytestmark = pytest.mark.filterwarnings("ignore::windopt_pymoo.errors.InputNote")

LAUGHS = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(12)
)
MERGES = "a0: &a0 {k: 1}\n" + "".join(f"a{i + 1}: &a{i + 1} {{<<: [*a{i}, *a{i}, *a{i}]}}\n" for i in range(20))
ENTITY = (
    '<!DOCTYPE a [<!ENTITY e SYSTEM "secret.txt">]>\n<WindTurbineGenerator Description="x">&e;</WindTurbineGenerator>'
)


def claiming(size):
    """A ZIP file that says it unpacks to `size`."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("doc.kml", "x")
        archive.filelist[0].file_size = size
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("name", "content", "read", "message"),
    [
        ("s.yaml", LAUGHS, wo.Study.from_yaml, "limit of 5,000,000 values"),
        ("s.yaml", MERGES, wo.Study.from_yaml, "limit of 5,000,000 values"),
        ("s.yaml", "a: &a [*a]", wo.Study.from_yaml, "levels of nesting"),
        ("s.yaml", "a: " + "[" * 100_000, wo.Study.from_yaml, "levels of nesting"),
        ("s.yaml", "a: [" + "!include empty.yaml, " * 101 + "]", wo.Study.from_yaml, "limit of 100 includes"),
        ("s.yaml", "a: !!python/object/apply:os.getcwd []", wo.Study.from_yaml, "not valid YAML"),
        ("s.yaml", "#" * 20_000_001, wo.Study.from_yaml, "limit of 20,000,000 bytes"),
        ("t.wtg", ENTITY, wo.read_turbine, "never expanded"),
        ("s.kml", ENTITY, wo.read_site, "never expanded"),
        ("s.kml", "<a>" * 10_000, wo.read_site, "levels of nesting"),
        ("s.geojson", "[" * 100_000, wo.read_site, "levels of nesting"),
        ("s.kmz", claiming(10**9), wo.read_site, "limit of 200,000,000 bytes"),
        ("l.xlsx", claiming(2 * 10**9), wo.read_layout, "limit of 1,000,000,000 bytes"),
        ("l.csv", "x,y\n" + "\n" * 11_000_000, wo.read_layout, "limit of 10,000,000 rows"),
        ("l.csv", "x,y\n" + "," * 10**6, wo.read_layout, "characters in a row"),
        ("l.csv", "x,y\n" + "1000,5\n" * 20_001, wo.read_layout, "limit of 20,000 turbines"),
        ("m.asc", samples.ASC.replace("ncols 3", "ncols 1e9"), wo.read_map, "values in a map"),
        ("r.wrg", samples.WRG.replace("2 2", "99999 99999", 1), wo.read_wind, "values in a map"),
    ],
    ids=range(18),
)
def test_a_file_past_a_limit_is_refused(tmp_path, name, content, read, message):
    (tmp_path / "empty.yaml").touch()
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(wo.InputError, match=f"{name}.*{message}"):
        read(tmp_path / name)


def test_size_counts_after_decompression(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(bytes(10**6)))
    with pytest.raises(wo.InputError, match="limit of 100,000"):
        read_bytes(tmp_path / "a.gz", limits.Limit(100_000, "bytes"))


def test_the_counts_of_turbines_and_flow_cases_are_limited():
    with pytest.raises(wo.InputError, match="20,000 turbines"):
        problem(n_turbines=(1, 10**9))
    with pytest.raises(wo.InputError, match="flow cases"):
        wo.WindSeries(speed=np.ones(10_000_001), direction=0)


def test_each_limit_is_documented():
    page = (Path(__file__).parents[2] / "docs/formats.md").read_text()
    assert all(f"| {each.most:,} |" in page for each in vars(limits).values() if isinstance(each, limits.Limit))


def binary(folder, name):
    if name == "m.tif":
        return geotiff(folder / name, np.arange(12.0).reshape(1, 3, 4), 500_000, 4e6, 100, "EPSG:32630").read_bytes()
    if name == "l.xlsx":
        return workbook(A=[["x", "y"], [1, 2], [300, 4]])
    return write_layer(folder / name, [shapely.Polygon(samples.CORNERS)], "EPSG:4326", remark=["a"]).read_bytes()


PARSERS = {
    "l.csv": ("x,y,type,hub_height\n500.5,1000,a,90\n1000,1e3,b,100\n", wo.read_layout),
    "w.csv": (
        "Date;Speed (km/h);Dir;TI\n01/02/2024 00:10;8,5;NNE;0,1\n01/02/2024 00:20;-999;270;\n"
        "01/02/2024 00:40;9;5;0,2\n",
        wo.read_wind,
    ),
    "a.csv": ("direction,probability,weibull_a,weibull_k\n0,0.4,8,2\n180,0.6,9,2.2\n", wo.read_wind),
    "i.csv": (
        "direction,speed,TI [%],TI_std\n0,5,16,0.03\n0,15,12,0.02\n180,5,11,\n180,15,8,0.01\n",
        wo.read_turbulence,
    ),
    "u.csv": ("u,v,hours\n1,-2,5\n3,4,19\n", wo.read_wind),
    "m.csv": ("x,y,depth\n0,0,10\n0,500,12\n500,0,14\n500,500,16\n", wo.read_map),
    "t.csv": ("ws,P,ct\n3,0,0.8\n12,2000,0.5\n", lambda path: wo.read_turbine(path, diameter=80, hub_height=70)),
    "h.csv": ("name,x,y,height,noise_limit\nMill,500.5,1000,4,\nHill Farm,1000,1e3,,45\n", wo.read_receptors),
    "n.csv": ("speed,lwa,63,125,250,500,1000,2000,4000,8000\n9,104.5,86,93,97,99,99,96,89,77\n", wo.read_sound_power),
    "t.wtg": (samples.WTG, wo.read_turbine),
    "t.yaml": (samples.FLORIS, wo.read_turbine),
    "m.tab": (samples.TAB, wo.read_wind),
    "r.wrg": (samples.WRG, wo.read_wind),
    "m.asc": (samples.ASC, wo.read_map),
    "s.geojson": (samples.GEOJSON, wo.read_site),
    "s.kml": (samples.KML, wo.read_site),
    "windio.yaml": (samples.WINDIO, wo.Study.from_yaml),
    "study.yaml": (STUDY, wo.Study.from_yaml),
    "a.dat": (samples.SELIG, lambda path: wo.read_airfoil(path, polars=False)),
    "b.dat": (samples.LEDNICER, lambda path: wo.read_airfoil(path, polars=False)),
    **{
        f"{name}.txt": (getattr(samples, name), wo.read_polar)
        for name in ("POLAR_CSV", "XFOIL", "AERODYN_13", "AERODYN_15")
    },
    "l.xlsx": (None, wo.read_layout),
    "m.tif": (None, wo.read_map),
    "s.shp": (None, wo.read_site),
    "s.gpkg": (None, wo.read_site),
}
ODD = [
    *b'" , ; \n [ ] { } - . 0 -1 1e999 1e300 nan null true x < > & # * ! : \xff \x00 [] {} 99999999999999999999'.split(
        b" "
    ),
    b"",
    b" ",
]


def damaged(data, rng, is_text):
    if not is_text:
        at = rng.randrange(min(len(data), rng.choice([200, 10**6])))
        return data[:at] if rng.random() < 0.2 else data[:at] + rng.randbytes(2) + data[at + 2 :]
    tokens = re.findall(rb"[\w.]+|[^\w.]", data)
    for _ in range(rng.choice([1, 1, 2, 4])):
        at = rng.randrange(len(tokens))
        tokens[at : at + rng.choice([0, 1, 1, 1, 5])] = [rng.choice([*ODD, rng.choice(tokens)])]
    return b"".join(tokens)[: rng.randrange(len(data)) if rng.random() < 0.1 else None]


@pytest.mark.parametrize("name", PARSERS)
def test_damage_gives_a_value_or_a_message_that_names_the_file(tmp_path, name):
    write_study(tmp_path)
    (text, read), outcomes = PARSERS[name], []
    data = binary(tmp_path, name) if text is None else text.encode()
    seeds = 40 if name in ("h.csv", "n.csv") else 200  # these two share most of their code with the other tables
    for seed in range(int(os.environ.get("FUZZ_SEEDS", seeds))):
        (tmp_path / name).write_bytes(damaged(data, random.Random(seed), text is not None))
        try:
            outcomes.append(read(tmp_path / name) and name)
        except wo.InputError as error:
            outcomes.append(str(error))
    assert [each for each in outcomes if name not in each] == []
    assert len(set(outcomes)) > 2


def test_a_damaged_cell_never_changes_another_value(tmp_path):
    """Whatever stands in one cell, a layout is refused or has its other values, and that cell as Python reads it."""
    rng, rows = random.Random(1), [["500.5", "1000"], ["1000", "1e3"], ["-70", "2.250"]]
    for _ in range(1500):
        cells, row, column = [list(each) for each in rows], rng.randrange(3), rng.randrange(2)
        cells[row][column] = cell = "".join(rng.choices('0123456789.-+e_x; "', k=rng.randint(1, 5)))
        (tmp_path / "l.csv").write_text("x,y\n" + "".join(",".join(each) + "\n" for each in cells))
        try:
            layout = wo.read_layout(tmp_path / "l.csv")
        except wo.InputError:
            continue
        cells[row][column] = re.sub(r'[" ]', "", cell)
        assert np.column_stack([layout.x, layout.y]).tolist() == [[float(each) for each in pair] for pair in cells]
