"""A user's wake model gives the energy of its formula, whatever it inherits and whatever it reads."""

import copy
import functools
import pickle
from dataclasses import dataclass, replace
from types import ModuleType

import numba
import numpy as np
import pytest
from helpers import MODELS, notes_of, plain_turbine, steady

import windopt_pymoo as wo
from windopt_pymoo.compiled.snapshot import snapshot
from windopt_pymoo.wakes.base import WAKE_MODELS
from windopt_pymoo.wakes.formula import callable_from_kernels

PAIR = wo.Layout([0, 500], [0, 0])
AT = wo.WakePoint(s=5.0, r=0.0, rotor=0.5, ct=0.8, ti=0.1)
GROWTH = 0.1
DEPTH = 1.0


def farm_with(wake, wind=None):
    return wo.FarmModel(wind=wind or steady(), turbines=[plain_turbine()], wake=wake)


def second_speed(farm):
    return farm.hub_speeds(PAIR, direction=270, speed=8)[1]


def parabola(at, k):
    radius = 0.5 + k * at.s
    return DEPTH * at.ct / (4 * radius**2) * np.maximum(1 - (at.r / radius) ** 2, 0)


class Parabola:
    deficit = staticmethod(parabola)


class Child(wo.Jensen):
    deficit = staticmethod(parabola)


class Grandchild(Child):
    pass


class Mixed(Parabola, wo.Park2):
    pass


@pytest.mark.parametrize("kind", [Child, Grandchild, Mixed])
def test_a_new_formula_does_not_inherit_the_thrust_factor_or_the_name(kind):
    assert second_speed(farm_with(kind(k=0.1))) == pytest.approx(8 * (1 - 0.8 / 4), abs=1e-5)
    assert kind.name not in MODELS


def test_a_thrust_factor_that_does_not_fit_is_left_out_with_a_note():
    class Wrong(Child):
        thrust_factor = staticmethod(lambda ct: ct**2)

    class Right(Child):
        thrust_factor = staticmethod(lambda ct: ct)

    farm, notes = notes_of(lambda: farm_with(Wrong(k=0.1)))
    assert "not proportional" in notes
    assert second_speed(farm) == pytest.approx(8 * (1 - 0.8 / 4), abs=1e-5)
    assert notes_of(lambda: farm_with(Right(k=0.1)))[1] == ""


@pytest.mark.parametrize("name", [name for name in MODELS if WAKE_MODELS[name].parameter_names() == ["k"]])
def test_a_field_that_a_subclass_adds_reaches_its_formula(name):
    @dataclass(frozen=True)
    class Scaled(WAKE_MODELS[name]):
        scale: float = 0.5

        @staticmethod
        def deficit(at, k, scale=1.0):
            return scale * parabola(at, k)

    class ByHand(Scaled):
        def parameters(self, hub_height, roughness):
            return (*super().parameters(hub_height, roughness), self.scale)

    assert Scaled(k=0.1).parameters(90, None) == (0.1, 0.5)
    if name != "bastankhah":  # whose k does not follow from the roughness
        assert ByHand(k=0.1).parameters(90, None) == (0.1, 0.5)


def test_a_default_or_an_order_that_would_be_ignored_is_refused():
    class Wide(wo.Bastankhah):
        k = 0.1

    @dataclass(frozen=True)
    class Swapped(wo.Jensen):
        scale: float = 0.5
        deficit = staticmethod(lambda at, scale, k: scale * parabola(at, k))

    with pytest.raises(wo.InputError, match=r"k: float = 0\.1"):
        Wide()
    assert Wide(k=0.2).k == 0.2
    with pytest.raises(wo.InputError, match=r"deficit\(at, k, scale\)"):
        Swapped()


def test_the_default_turbulence_is_noted_if_and_only_if_the_formula_reads_it():
    class Reads(wo.Jensen):
        deficit = staticmethod(lambda at, k: parabola(at, k * at.ti))

    class Ignores(wo.Zhang):
        deficit = staticmethod(parabola)

    calm = wo.WindTable(270, 8, 1)
    assert "turbulence_intensity" in notes_of(lambda: farm_with(Reads(k=0.1), calm))[1]
    assert notes_of(lambda: farm_with(Ignores(k=0.1), calm))[1] == ""


def test_each_model_keeps_the_globals_of_the_time_when_it_was_made(monkeypatch):
    wake = Child(k=0.1)
    before = farm_with(wake)
    monkeypatch.setitem(globals(), "DEPTH", 0.25)
    after = replace(before, wake=wake)
    assert notes_of(lambda: second_speed(after)) == (pytest.approx(8 * (1 - 0.8 / 16), abs=1e-5), "")
    with pytest.warns(wo.InputNote, match="reads DEPTH, which changed"):
        assert second_speed(before) == pytest.approx(8 * (1 - 0.8 / 4), abs=1e-5)
    for twin in (copy.deepcopy(before), pickle.loads(pickle.dumps(before))):
        assert twin.prepared.solver.wake.deficit is before.prepared.solver.wake.deficit


def test_a_snapshot_keeps_every_kind_of_value_that_numba_would_freeze():
    settings, table, captured = ModuleType("settings"), np.array([1.0]), 1.0
    settings.scale = 1.0
    nested = (table,)

    @numba.njit
    def helper():
        return captured

    def formula(at):
        return at.ct * settings.scale * nested[0][0] * helper()

    snapshots = [snapshot(formula)]
    assert snapshot(formula) is snapshots[0]  # so that no kernel is compiled again
    settings.scale = 2.0
    snapshots.append(snapshot(formula))
    table[0] = 3.0
    snapshots.append(snapshot(formula))
    captured = 5.0
    snapshots.append(snapshot(formula))
    assert [each(AT) for each in snapshots] == pytest.approx([0.8, 1.6, 4.8, 24.0])


def test_parameters_that_read_a_global_stay_as_they_were(monkeypatch):
    class Tuned(Child):
        def parameters(self, hub_height, roughness):
            return (GROWTH,)

    farm = farm_with(Tuned(k=0.1))
    monkeypatch.setitem(globals(), "GROWTH", 0.3)
    with pytest.warns(wo.InputNote, match="keeps the earlier value"):
        assert second_speed(farm) == pytest.approx(8 * (1 - 0.8 / 4), abs=1e-5)
    with pytest.raises(wo.InputError, match="Make the model again"):
        farm.energy(wo.Layout([0], [0], hub_height=120))


def test_a_wrapper_of_a_built_in_formula_does_not_take_its_place_on_disk():
    wrapper = functools.wraps(wo.Jensen.deficit)(lambda at, k: parabola(at, k))
    assert not callable_from_kernels(snapshot(wrapper))


def test_the_model_of_one_scenario_keeps_the_globals_of_the_whole(monkeypatch):
    farm = replace(farm_with(Child(k=0.1)), scenarios=[wo.Scenario("first"), wo.Scenario("second")])
    monkeypatch.setitem(globals(), "DEPTH", 0.25)
    assert notes_of(lambda: second_speed(farm.in_scenario(1)))[0] == pytest.approx(8 * (1 - 0.8 / 4), abs=1e-5)


def test_a_helper_for_which_numba_has_another_body_is_not_copied():
    def positive(x):
        return np.asarray(x).clip(0, None)

    numba.extending.overload(positive)(lambda x: lambda x: np.maximum(x, 0))

    def formula(at):
        return positive(1 - at.r)

    assert snapshot(formula).__closure__[0].cell_contents is positive
