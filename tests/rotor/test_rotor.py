"""Blade element momentum, the ideal blade, and control."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import notes_of, thin_airfoil
from scipy.integrate import quad

import windopt_pymoo as wo

pytestmark = pytest.mark.filterwarnings("ignore:at the stations")

LOSSLESS = {"tip_loss": False, "hub_loss": False}


def usual(airfoil=None, **options):
    return wo.ideal_rotor(airfoil or thin_airfoil(), **{"tip_radius": 50, "tsr": 8, "elements": 20, **options})


def glauert(tsr):
    """Cp of the optimum rotor with wake rotation, as the integral of 8 / λ² a' (1 - a) x³."""

    def integrand(x):
        cos = np.cos(2 / 3 * np.arctan(1 / x))
        a = cos / (1 + 2 * cos)
        return (1 - 3 * a) / (4 * a - 1) * (1 - a) * x**3

    return 8 / tsr**2 * quad(integrand, 1e-9, tsr)[0]


def test_without_drag_and_losses_an_ideal_rotor_nears_betz_from_below():
    ratios = [1, 2, 5, 10, 30]
    cp = [usual(thin_airfoil(cd=0), tsr=tsr, elements=2000, hub_radius=0, **LOSSLESS).analyze(tsr).cp for tsr in ratios]
    assert cp[:4] == pytest.approx([0.416, 0.511, 0.570, 0.585], abs=0.001)  # Glauert's table
    assert cp == pytest.approx([glauert(tsr) for tsr in ratios], abs=3e-4)
    assert np.all(np.diff([*cp, 16 / 27]) > 0)
    assert cp[-1] > 16 / 27 - 0.002


def test_the_ideal_chord_and_twist_by_hand():
    blade = usual(elements=5, hub_radius=0, design_lift=1.0, **LOSSLESS)
    # At r = 25 m, λr = 4 and φ = 9.3575°; c = 8π 25 (1 - cos φ) / 3; and the lift is 1 at 6°.
    assert (blade.r[2], blade.chord[2], blade.twist_deg[2]) == pytest.approx((25, 2.78699, 3.3575), abs=1e-4)
    capped = usual(elements=5, hub_radius=0, design_lift=1.0, max_chord=2.5, **LOSSLESS)
    attack = 7.14796  # for a lift of 1.1148
    assert (capped.chord.max(), capped.twist_deg[2]) == pytest.approx((2.5, 9.3575 - attack), abs=1e-4)


def test_the_target_lift_keeps_the_induction_ideal_up_to_the_tip():
    for solver in ("ning", "fixed_point"):
        outer = usual(thin_airfoil(cd=0), solver=solver).analyze(8, solver=solver).stations.tail(10)
        assert outer["a"].tolist() == pytest.approx([1 / 3] * 10, abs=0.002)
        assert outer["cl"].tolist() == pytest.approx((0.92 * outer["loss_factor"]).tolist(), abs=1e-5)
        assert outer["loss_factor"].iloc[-1] < 0.7


@pytest.mark.parametrize("seed", range(10))
def test_the_default_solver_never_fails_and_its_solutions_balance_momentum(seed):
    """10,000 operating points in all, on blades of random shapes. The balance is written anew, from the loads."""
    rng, r = np.random.default_rng(seed), np.linspace(3, 49.9, 15)
    shape = (
        rng.uniform(0.3, 6, 15),
        rng.uniform(-10, 30, 15),
        [thin_airfoil(cd=cd) for cd in rng.uniform(0.002, 0.05, 15)],
    )
    rotor = wo.Rotor(r, *shape, hub_radius=2, tip_radius=50, blades=int(rng.integers(1, 6)))
    found = rotor.analyze(np.exp(rng.uniform(np.log(0.1), np.log(25), 1000)), rng.uniform(-20, 95, 1000))
    assert not found.failed.any()
    each = {name: values.to_numpy() for name, values in found.stations.items()}
    a, swirl, phi, radius, F = each["a"], each["a_prime"], np.radians(each["phi_deg"]), each["r_m"], each["loss_factor"]
    ratio, annulus = each["tsr"] * radius / 50, 0.5 * 1.225 * 10**2 * 2 * np.pi * radius / rotor.blades
    assert np.sin(phi) * ratio * (1 + swirl) == pytest.approx(np.cos(phi) * (1 - a), rel=1e-5, abs=1e-6)
    buhl = 8 / 9 + (4 * F - 40 / 9) * a + (50 / 9 - 4 * F) * a**2
    thrust = np.where(phi < 0, 4 * F * a * (a - 1), np.where(a > 0.4, buhl, 4 * F * a * (1 - a)))
    assert each["normal_n_per_m"] / annulus == pytest.approx(thrust, rel=1e-4, abs=1e-6)
    assert each["tangential_n_per_m"] / annulus == pytest.approx(4 * F * swirl * (1 - a) * ratio, rel=1e-4, abs=1e-6)


def test_prandtls_factors_and_the_totals_by_hand():
    rotor = wo.Rotor(
        [2, 4, 30, 48, 50], [3, 3, 2, 1, 1], [20, 20, 3, 0, 0], thin_airfoil(), hub_radius=2, tip_radius=50
    )
    found = rotor.analyze(7, inflow=wo.Inflow(8, air_density=1.1))
    each, sin = found.stations, np.sin(np.radians(found.stations["phi_deg"]))
    assert each["loss_factor"][1] == pytest.approx(2 / np.pi * np.arccos(np.exp(-1.5 / sin[1])))
    assert each["loss_factor"][3] == pytest.approx(2 / np.pi * np.arccos(np.exp(-1.5 / 24 / sin[3])))
    assert each["normal_n_per_m"][[0, 4]].tolist() == [0, 0]
    watts = 3 * np.trapezoid(each["tangential_n_per_m"] * rotor.r, rotor.r) * 7 * 8 / 50
    assert (found.power_kw, found.cp) == pytest.approx((watts / 1000, watts / (0.55 * np.pi * 2500 * 512)))
    assert (found.rpm, each["reynolds"][2]) == pytest.approx((10.69521, 8 * np.hypot(1, 4.2) * 2 * 1.1 / 1.81206e-5))


def test_the_fixed_point_agrees_where_it_converges_and_reports_where_it_does_not():
    rotor = usual(thin_airfoil(cd=0))
    theirs, _ = notes_of(lambda: rotor.analyze(7.5, 1, solver="fixed_point").stations)
    ours = rotor.analyze(7.5, 1).stations
    # With no drag and a light load, the equations are the same. The root is left out: the iteration fails there.
    assert theirs["a"][1:].tolist() == pytest.approx(ours["a"][1:].tolist(), abs=1e-7)
    found, notes = notes_of(lambda: usual().analyze(20, -8, solver="fixed_point"))
    lost = found.stations.query("flag == 'failed'")
    assert len(lost) == found.failed > 0
    assert f"r = {lost['r_m'].iloc[0]:.4g}" in notes
    assert not lost["normal_n_per_m"].any()


def test_each_annulus_gets_the_mean_around_it():
    # The mean of |cos| is 2 / π; and of (1 + ε cos)^α, 1 + α (α - 1) ε² / 4 to the second order.
    jet = wo.Inflow(hub_height=100, profile=([200, 100, 0], [5, 15, 5]))
    assert (jet.speed, *jet.around([0, 50])) == pytest.approx((15, 15, 15 - 5 * 2 / np.pi), abs=1e-4)
    assert wo.Inflow(8, hub_height=100, shear_exponent=0.2).around(10) == pytest.approx(8 * (1 - 0.0004), abs=2e-5)
    assert replace(jet, speed=7.5).around(50) == pytest.approx(jet.around(50) / 2)


def test_a_blade_designed_for_a_jet_is_ideal_in_it():
    jet = wo.Inflow(hub_height=100, profile=([0, 100, 200], [5, 15, 5]))
    options = {"elements": 200, "hub_radius": 0, **LOSSLESS}
    fitted, plain = (usual(thin_airfoil(cd=0), inflow=each, **options).analyze(8, 0, jet) for each in (jet, None))
    assert plain.cp < fitted.cp - 0.005
    assert 0.575 < fitted.cp < 16 / 27


def test_control_follows_the_best_cp_up_to_rated_power_and_then_sheds_thrust():
    rotor = usual()
    best = rotor.analyze(np.arange(6, 10, 0.01))
    curve = rotor.turbine(hub_height=90, rated_power_kw=3000, efficiency=0.9, cost=1e6).curve
    per_cube = 0.9 * best.cp.max() * 0.5 * 1.225 * np.pi * 2500 / 1000
    assert curve.power_at(np.array([2.9, 3, 8, 14, 25, 25.1])) == pytest.approx(
        [0, 27 * per_cube, 512 * per_cube, 3000, 3000, 0], rel=1e-4
    )
    rated = curve.speed[np.argmax(curve.power_kw > 2999.99)]
    assert (rated, curve.ct_at(8)) == pytest.approx(((3000 / per_cube) ** (1 / 3), best.ct[best.cp.argmax()]), rel=3e-3)
    assert np.all(np.diff(curve.ct[curve.speed >= rated]) < 0)
    pitches = rotor.analyze(
        np.arange(6, 10, 0.01)[best.cp.argmax()] * rated / 18, np.arange(0, 40, 0.01), wo.Inflow(18)
    )
    assert curve.ct_at(18) == pytest.approx(pitches.ct[np.flatnonzero(0.9 * pitches.power_kw >= 3000)[-1]], abs=0.001)


def test_limits_on_the_rotors_speed_cost_power():
    rotor = usual()
    curve = rotor.turbine(hub_height=90, rated_power_kw=3000, efficiency=1, min_rpm=5.5, max_tip_speed=60).curve
    held = (5.5 * np.pi / 30 * 50, 3), (60, 9)
    expected = [rotor.analyze(tip / u, np.arange(31), wo.Inflow(u)).power_kw.max() for tip, u in held]
    assert curve.power_at(np.array([3, 9])) == pytest.approx(expected)


def test_a_slow_rotor_pitches_out_of_stall_and_a_rating_beyond_reach_gets_a_note():
    rotor = usual()
    stalled = max(rotor.analyze(40 / u, 0, wo.Inflow(u)).power_kw for u in range(3, 26))
    curve = rotor.turbine(hub_height=90, rated_power_kw=1.1 * stalled, efficiency=1, max_tip_speed=40).curve
    assert curve.power_at(25) == pytest.approx(1.1 * stalled)
    assert "never gives 3,000,000 kW" in notes_of(lambda: rotor.turbine(hub_height=90, rated_power_kw=3e6))[1]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: usual().analyze(0), "tsr.* greater than 0"),
        (lambda: usual().analyze([7, 8], [0, 1, 2]), "broadcast"),
        (lambda: usual().analyze(7, solver="nign"), "Did you mean 'ning'"),
        (lambda: usual().analyze(7, 0, 10), "Inflow object"),
        (lambda: usual().analyze(7, 0, wo.Inflow(hub_height=40, shear_exponent=0.1)), "into the ground"),
        (lambda: usual().analyze(7, 0, wo.Inflow(hub_height=90, profile=([50, 200], [8, 9]))), "runs from 50 to 200 m"),
        (lambda: wo.Inflow(shear_exponent=0.1), "needs the hub_height"),
        (lambda: replace(usual(), tip_radius=40), "between the hub's radius"),
        (lambda: usual(wo.Airfoil.naca("4412")), "has no polar"),
        (lambda: usual(max_cord=3), "Did you mean 'max_chord'"),
        (lambda: usual().turbine(hub_height=90, rated_power_kw=3000, cutin=3), "Did you mean 'cut_in'"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(wo.InputError, match=message):
        make()


def test_a_feathered_rotor_carries_no_more_than_flat_plates_in_the_free_flow():
    rotor = usual()
    tsr, pitch = np.meshgrid([0.02, 0.1, 1, 3], np.arange(50.0, 91))
    found = rotor.analyze(tsr, pitch, wo.Inflow(25))
    flow = 25**2 * (1 + (tsr[..., None] * rotor.r / rotor.tip_radius) ** 2)
    plates = rotor.blades * np.trapezoid(0.5 * 1.225 * flow * rotor.chord * 2, rotor.r) / 1000
    assert (np.abs(found.thrust_kn) < plates).all()
