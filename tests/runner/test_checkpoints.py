"""A run that is broken off loses nothing, and ends as an unbroken one does."""

import errno
import json
import random
import shutil
import signal
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import resumable
from helpers import problem, windopt, write_study
from resumable import GENERATIONS, SEARCHES, run

import windopt_pymoo as wo
from windopt_pymoo.runner import checkpoint

pytestmark = pytest.mark.usefixtures("no_report")


class Crash(Exception):
    pass


def crash_after(generation):
    def progress(_, row):
        if row["generation"] == generation:
            raise Crash

    return progress


@pytest.fixture
def every_generation(monkeypatch):
    monkeypatch.setattr(checkpoint, "INTERVAL", 0)


def assert_same_run(found, unbroken):
    assert [design.objectives for design in found.front] == [design.objectives for design in unbroken.front]
    assert (found.layout.x.tolist(), found.layout.y.tolist()) == (
        unbroken.layout.x.tolist(),
        unbroken.layout.y.tolist(),
    )
    assert (found.evaluations, found.incremental_evaluations) == (
        unbroken.evaluations,
        unbroken.incremental_evaluations,
    )
    pd.testing.assert_frame_equal(found.history.drop(columns="seconds"), unbroken.history.drop(columns="seconds"))


@pytest.mark.parametrize("name", SEARCHES)
def test_a_killed_run_resumes_to_the_layout_of_an_unbroken_one(name, tmp_path):
    unbroken, moment, seen = run(name), random.Random(name), []
    generation, share = moment.randint(2, GENERATIONS - 3), moment.uniform(0, 2)
    killed = subprocess.run([sys.executable, resumable.__file__, name, tmp_path, str(generation), str(share)])
    assert killed.returncode == -signal.SIGKILL
    assert_same_run(run(name, out=tmp_path, resume=True, progress=lambda _, row: seen.append(row)), unbroken)
    assert seen[0]["generation"] >= generation  # it did not simply start again


@pytest.mark.parametrize("name", ["bga", "pso", "random", "nsga2", "nsga3", "spea2", "smsemoa"])
def test_twelve_generations_equal_three_times_four(name, tmp_path):
    run(name, 4, out=tmp_path)
    run(name, 8, out=tmp_path, resume=True)
    assert_same_run(run(name, 12, out=tmp_path, resume=True), run(name))


@pytest.mark.parametrize("name", ["anneal", "anneal with late cables", "cro-sl", "zones", "islands"])
def test_a_search_with_a_schedule_can_be_extended_and_loses_nothing(name, tmp_path):
    first, second = run(name, 4, out=tmp_path), run(name, 9, out=tmp_path, resume=True)
    assert second.history["generation"].tolist() == list(range(1, 10))
    pd.testing.assert_frame_equal(second.history.head(4), first.history)
    assert second.objectives >= first.objectives


def test_a_time_limit_counts_the_whole_run(tmp_path):
    first = wo.solve(problem(), "bga", time_limit=1, seed=1, out=tmp_path)
    second = wo.solve(problem(), time_limit=first.seconds + 1, out=tmp_path, resume=True)
    assert (second.algorithm, second.seed) == ("bga", 1)
    assert len(second.history) > len(first.history)
    assert second.history["seconds"].is_monotonic_increasing


def test_a_slow_generation_keeps_the_layouts_that_it_has_scored(tmp_path, every_generation, monkeypatch):
    monkeypatch.setattr("windopt_pymoo.algorithms.driver._SLOW", 0)
    calls, last = [], [np.inf]

    @wo.metric
    def east(farm):
        calls.append(None)
        if len(calls) > last[0]:
            raise Crash
        return farm.layout.x.sum()

    def search(**options):
        return wo.solve(problem(maximize=east), wo.BGA(pop_size=40), generations=1, seed=1, **options)

    unbroken, in_all = search(), len(calls)
    calls.clear()
    last[0] = 20
    with pytest.raises((Crash, wo.InputError)):
        search(out=tmp_path)
    calls.clear()
    last[0] = np.inf
    assert_same_run(search(out=tmp_path, resume=True), unbroken)
    assert len(calls) < in_all


def test_a_checkpoint_is_json_and_plain_arrays(tmp_path):
    run("nsga3", 2, out=tmp_path)
    with zipfile.ZipFile(tmp_path / "checkpoint.zip") as archive:
        state = json.loads(archive.read("state.json"), parse_constant=pytest.fail)
        arrays = [np.load(archive.open(name), allow_pickle=False) for name in archive.namelist()[1:]]
    assert (state["format_version"], state["identity"]["seed"], state["limits"]["generations"]) == (1, 7, 2)
    assert {array.dtype.kind for array in arrays} <= set("bif")


def test_a_truncated_checkpoint_loses_one_interval_and_says_so(tmp_path, every_generation):
    with pytest.raises(Crash):
        run("bga", out=tmp_path, progress=crash_after(8))
    newest, seen = tmp_path / "checkpoint.zip", []
    newest.write_bytes(newest.read_bytes()[:-200])
    with pytest.warns(wo.InputNote, match=r"checkpoint.zip is damaged.*Going on from"):
        resumed = run("bga", out=tmp_path, resume=True, progress=lambda _, row: seen.append(row["generation"]))
    assert_same_run(resumed, run("bga"))
    assert seen[0] == 7


def test_any_damage_to_a_checkpoint_is_found_or_harmless(tmp_path):
    run("pso", 2, out=tmp_path)
    (tmp_path / "checkpoint.previous.zip").unlink()
    good, rng = (tmp_path / "checkpoint.zip").read_bytes(), random.Random(1)
    whole = repr(checkpoint.newest_good(tmp_path))
    for _ in range(300):
        data = bytearray(good)
        data[rng.randrange(len(data))] ^= 1 << rng.randrange(8)
        (tmp_path / "checkpoint.zip").write_bytes(data)
        try:
            found = repr(checkpoint.newest_good(tmp_path))
        except wo.InputNote as note:  # the tests raise notes
            found = whole if "is damaged" in str(note) else note
        assert found == whole


def test_a_full_disk_loses_only_the_work_since_the_last_checkpoint(tmp_path, every_generation, monkeypatch):
    def full(path, *_):
        Path(path).write_bytes(b"PK")
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:

        def fill_the_disk(_, row):
            if row["generation"] == 6:
                patch.setattr(checkpoint, "write_archive", full)
                patch.setattr("windopt_pymoo.runner.result.write_result", lambda _, out: full(out / ".draft"))

        with (
            pytest.warns(wo.InputNote, match="No space left.*only the work since the last good checkpoint"),
            pytest.raises(wo.InputError, match=r"cannot be stored.*Make room and resume") as failure,
        ):
            run("bga", out=tmp_path, progress=fill_the_disk)
    seen = []
    resumed = run("bga", out=tmp_path, resume=True, progress=lambda _, row: seen.append(row["generation"]))
    assert_same_run(resumed, run("bga"))
    assert_same_run(failure.value.result, resumed)
    assert seen[0] == 6


@pytest.mark.parametrize(
    ("replacements", "files", "options", "message"),
    [
        ([("k: 0.05", "k: 0.06")], {}, [], "wake.k was 0.05 and is now 0.06"),
        ([("min_spacing: 300", "min_spacing: 350")], {}, [], "problem.min_spacing was 300 and is now 350"),
        ([("[2000, 2000]", "[2000, 2100]")], {}, [], "the data of site.boundary.geometry has changed"),
        ([], {"wind": "direction,speed,probability\n270,9,1\n"}, [], "the data of wind.speed has changed"),
        ([], {"layout": "x,y\n500,900\n1000,1000\n"}, [], "the data of layout.y has changed"),
        ([], {}, ["--seed", 6], "seed was 5 and is now 6"),
        ([], {}, ["--algorithm", "pso"], "algorithm was bga and is now pso"),
    ],
)
def test_resuming_names_what_has_changed(tmp_path, replacements, files, options, message):
    command = "optimize", write_study(tmp_path), "--out", tmp_path / "out"
    windopt(*command, "--generations", 2, "--seed", 5, "--algorithm", "bga")
    before = {path: path.read_bytes() for path in (tmp_path / "out").glob("*.*")}
    write_study(tmp_path, *replacements, **files)
    refused = windopt(*command, "--resume", *options)
    assert refused.exit_code == 2
    assert message in refused.stderr
    assert before == {path: path.read_bytes() for path in (tmp_path / "out").glob("*.*")}


def test_a_study_may_move_and_be_reworded(tmp_path):
    (old := tmp_path / "old").mkdir()
    windopt("optimize", write_study(old), "--out", old / "out", "--generations", 2, "--algorithm", "pso")
    shutil.move(old, new := tmp_path / "new")
    study = write_study(new, ("name: Small", "name: Other  # a remark"), layout="Y;X\n1000;500\n1000;1000\n")
    stored = json.loads(
        windopt("optimize", study, "--out", new / "out", "--resume", "--generations", 3, "--json").stdout
    )
    assert (stored["algorithm"], stored["generations"]) == ("pso", 3)


@pytest.mark.parametrize("sent", [signal.SIGTERM, signal.SIGINT])
def test_a_running_command_keeps_its_folder_and_saves_when_told_to_end(tmp_path, sent):
    command = "optimize", write_study(tmp_path, ("n_turbines: 2", "n_turbines: 12"), ("layout: layout.csv\n", ""))
    command += "--out", tmp_path / "out", "--algorithm", "random"
    first = subprocess.Popen([sys.executable, "-m", "windopt_pymoo", *map(str, command), "--time-limit", "200"])
    try:
        while not (tmp_path / "out/checkpoint.previous.zip").exists() and first.poll() is None:
            time.sleep(0.1)
        assert "another run is using" in windopt(*command, "--overwrite").stderr
        first.send_signal(sent)
        assert first.wait(60) == 0
    finally:
        first.kill()
    result = wo.load_result(tmp_path / "out")
    assert (result.stop_reason, len(result.layout), result.violations) == ("interrupted", 12, [])
    assert windopt(*command, "--resume", "--generations", result.generations + 2).exit_code == 0
    assert wo.load_result(tmp_path / "out").objectives >= result.objectives


def test_an_unfinished_run_is_not_overwritten_unasked(tmp_path):
    with pytest.raises(Crash):
        run("bga", out=tmp_path, progress=crash_after(2))
    with pytest.raises(wo.InputError, match=r"already holds checkpoint.zip.*--resume"):
        run("pso", out=tmp_path)
    with pytest.raises(wo.InputError, match="has not finished"):
        wo.load_result(tmp_path)
    assert run("pso", 2, out=tmp_path, overwrite=True).algorithm == wo.load_result(tmp_path).algorithm == "pso"


@pytest.mark.parametrize("name", ["nsga2", "anneal with late cables"])
def test_a_finished_run_reopens_whole(name, tmp_path):
    result = run(name, 3, out=tmp_path)
    loaded = wo.load_result(tmp_path)
    assert_same_run(loaded, result)
    assert [each.layout.x.tolist() for each in loaded.front] == [each.layout.x.tolist() for each in result.front]
    assert loaded.aep_mwh == result.energy.aep_mwh
    if result.problem.model.economics:
        pd.testing.assert_frame_equal(loaded.cash_flows, result.appraisal.cash_flows)


def test_a_later_format_asks_for_an_upgrade(tmp_path):
    run("random", 1, out=tmp_path)
    stored = tmp_path / "result.json"
    stored.write_text(stored.read_text().replace('"format_version": 1', '"format_version": 99'))
    with pytest.raises(wo.InputError, match=r"format 99.*Upgrade"):
        wo.load_result(tmp_path)


@pytest.mark.parametrize("name", ["bga", "anneal", "islands", "nsga2"])
def test_ctrl_c_stops_at_a_checkpoint_of_its_own(name, tmp_path):
    def press(_, row):
        if row["generation"] == 5:
            signal.raise_signal(signal.SIGINT)

    stopped, seen = run(name, out=tmp_path, progress=press), []
    assert (stopped.stop_reason, len(stopped.history)) == ("interrupted", 5)
    assert_same_run(run(name, out=tmp_path, resume=True, progress=lambda _, row: seen.append(row)), run(name))
    assert seen[0]["generation"] == 6


def test_islands_keep_checkpoints_between_their_exchanges(tmp_path, every_generation, monkeypatch):
    unbroken, write, written = run("islands"), checkpoint.Checkpoints.write, []
    monkeypatch.setattr("windopt_pymoo.algorithms.islands._SECONDS", 1e-9)

    def crash_in_an_exchange(self, run, seconds):
        write(self, run, seconds)
        written.append(run["stage"]["search"]["generations"])
        if written.count(3) == 2:
            raise Crash

    with monkeypatch.context() as patch:
        patch.setattr(checkpoint.Checkpoints, "write", crash_in_an_exchange)
        with pytest.raises(Crash):
            run("islands", out=tmp_path)
    assert_same_run(run("islands", out=tmp_path, resume=True), unbroken)


def test_a_run_that_crashes_does_not_show_the_result_that_it_was_to_replace(tmp_path):
    run("pso", 2, out=tmp_path)
    with pytest.raises(Crash):
        run("bga", out=tmp_path, overwrite=True, progress=crash_after(2))
    with pytest.raises(wo.InputError, match="has not finished"):
        wo.load_result(tmp_path)
