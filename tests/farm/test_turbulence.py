"""Ambient turbulence that varies with direction and speed. The expected values are worked by hand."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import windopt_pymoo as wo

TABLE = wo.TurbulenceTable([90, 270], [5, 15], [[0.16, 0.12], [0.10, 0.06]], std=[[0.04, 0.02], [0.03, 0.01]])


def table_wind(turbulence, **options):
    return wo.WindTable([90, 270, 270], [10, 10, 2], [0.2, 0.6, 0.2], turbulence_intensity=turbulence, **options)


def test_the_nearest_sector_is_interpolated_by_speed_and_held_at_the_ends():
    wind = table_wind(TABLE)
    found = wind.turbulence_at([[10], [180], [-1]], [0, 7.5, 30])
    assert found == pytest.approx(np.array([[0.16, 0.15, 0.12], [0.10, 0.09, 0.06], [0.10, 0.09, 0.06]]))
    assert wind.turbulence_std_at([90, 270], 10) == pytest.approx([0.03, 0.02])


def test_either_axis_may_be_left_out():
    by_speed = table_wind(wo.TurbulenceTable(speed=[15, 5], intensity=[0.1, 0.2]))
    by_direction = table_wind(wo.TurbulenceTable([350, 100], None, [0.1, 0.2]))
    assert by_speed.turbulence_at([0, 200], 7.5) == pytest.approx([0.175, 0.175])
    assert by_direction.turbulence_at([44, 46, 224, 226], 3).tolist() == [0.1, 0.2, 0.2, 0.1]
    assert by_speed.turbulence_std_at(0, 8) is None


def test_a_number_and_no_turbulence_have_the_same_interface():
    constant, without = table_wind(0.08), table_wind(None)
    assert constant.turbulence_at([[0], [9]], [1, 2, 3]).tolist() == [[0.08] * 3] * 2
    assert (constant.mean_turbulence, constant.turbulence_std_at(0, 8)) == (0.08, None)
    assert (without.mean_turbulence, without.turbulence_at(0, 8), without.turbulence_std_at(0, 8)) == (None,) * 3


def test_the_mean_leaves_out_light_winds():
    wind = table_wind(TABLE)
    assert wind.mean_turbulence == pytest.approx(0.25 * 0.14 + 0.75 * 0.08)
    assert repr(wind).endswith("turbulence intensity for 2 sectors by 2 speeds (mean 0.095)>")


def test_tables_are_equal_by_content_and_cannot_be_changed():
    reordered = wo.TurbulenceTable([-90, 90], [15, 5], [[0.06, 0.10], [0.12, 0.16]], [[0.01, 0.03], [0.02, 0.04]])
    assert len({TABLE, reordered, pickle.loads(pickle.dumps(TABLE))}) == 1
    assert replace(TABLE, std=None) != TABLE
    assert wo.TurbulenceTable([5, 9], None, 0.1) != wo.TurbulenceTable(None, [5, 9], 0.1)
    with pytest.raises(ValueError, match="read-only"):
        TABLE.intensity[0, 0] = 0


def test_a_list_by_row_survives_spreading_and_replacing():
    wind = replace(table_wind([0.2, 0.1, 0.3], direction_step=60), air_density=1.1)
    direction, speed, _ = wind.cases()
    assert len(speed) == 9
    assert (
        wind.turbulence_at(direction, speed).tolist()
        == np.select([direction < 180, speed > 2], [0.2, 0.1], 0.3).tolist()
    )


def test_rows_of_one_flow_case_share_their_mean_with_a_note():
    with pytest.warns(wo.InputNote, match="1 flow case in several rows"):
        wind = wo.WindTable([0, 0], 8, [0.25, 0.75], turbulence_intensity=[0.2, 0.1])
    assert wind.turbulence_at(0, 8) == pytest.approx(0.125)


def test_a_list_by_sector_survives_sampling_fitting_and_maps():
    wind = wo.WeibullWind([180, 0], 0.5, 8, 2, turbulence_intensity=[0.2, 0.1])
    series = wind.sample(200, seed=1)
    mapped = wo.WindMap([0, 9], [0, 9], [180, 0], 0.5, 8, 2, turbulence_intensity=[0.2, 0.1])
    for each in (wind, series, series.binned(), series.fit_weibull(4), mapped):
        assert each.turbulence_intensity == wo.TurbulenceTable([0, 180], None, [0.1, 0.2])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: wo.TurbulenceTable(intensity=0.1), "needs a direction, a speed or both"),
        (lambda: wo.TurbulenceTable([0]), "needs an intensity"),
        (lambda: wo.TurbulenceTable([0, 360], None, 0.1), "direction 0 more than once"),
        (lambda: wo.TurbulenceTable([0, 90], [5, 9], [0.1, 0.2]), r"shape \(2, 2\), not \(2,\)"),
        (lambda: wo.TurbulenceTable([0], [5, 9], [[0.1, 12]]), "at direction 0 and speed 9 must be at most 1"),
        (lambda: wo.TurbulenceTable([0], None, 0.1, [np.nan]), "std .* must be a finite number"),
        (lambda: table_wind([0.1, 0.2]), "2 values where 3 are needed"),
        (lambda: wo.WindSeries(speed=[8], direction=[0], turbulence_intensity=[0.1]), "not a list"),
    ],
)
def test_bad_turbulence_is_refused(make, message):
    with pytest.raises(wo.InputError, match=message):
        make()
