import json
import re
from pathlib import Path

import attrs
import numpy as np
import pytest
from numpy import pi
from phases.bodies import Body as Animal
from phases.bodies import draw

from oscnet import Network, load, phase_dataset, plugins, save
from oscnet._cli.fit_body import Body
from oscnet.couplings import Coupling, Kuramoto
from oscnet.millipede import synthetic_walk, write_deeplabcut
from oscnet.topologies import Chain

pytestmark = pytest.mark.filterwarnings("always::oscnet.OscnetWarning")

LEGS = ["fore", "mid", "hind"]


def test_tracks_to_parameters_stability_and_figure(oscnet_command, short_chain, observe):
    write_deeplabcut(synthetic_walk(observe(short_chain, jitter=0), idle=0), "walk.csv")
    outcome = oscnet_command("fit", "walk.csv", "--fps", 60, "--json")
    report = json.loads(outcome.out)
    estimates = [report["parameters"][name]["estimate"] for name in ("alpha", "beta", "strength")]
    assert outcome.status == 0
    np.testing.assert_allclose(estimates, [0.4 * pi, -0.034 * pi, 1.0], atol=0.3)
    assert report["stability"] == "stable"
    alpha, beta, strength = estimates
    slowest = 2 * strength * np.cos((alpha + beta) / 2) * np.sin(pi / 14) ** 2  # the paper's A17
    assert report["relaxation_time"] == pytest.approx(1 / slowest)
    assert load(report["netcdf"]).estimate.values[:3].tolist() == estimates
    assert Path(report["figure"]).read_bytes().startswith(b"\x89PNG")

    again = oscnet_command("fit", "walk.csv", "--fps", 60)
    assert again.status == 1
    assert "--overwrite" in again.err


def test_a_steady_wave_prints_no_confident_numbers(oscnet_command, steady_wave):
    save(steady_wave(0.5, jitter=0.01), "wave.nc")
    outcome = oscnet_command("fit", "wave.nc")
    rows = [line.split() for line in outcome.out.splitlines()]
    assert ["alpha", "undetermined"] in rows
    assert float(next(row[3] for row in rows if row[:3] == ["beta", "-", "alpha"])) == pytest.approx(
        1, abs=0.01
    )
    assert "Stability of the fitted gait: undetermined" in outcome.out


def test_another_coupling_on_pooled_files(oscnet_command, observe):
    truth = Network(Chain(3), Kuramoto(1.0, 0.3), [5.0, 5.2, 5.5], noise=0.05)
    for seed in (0, 1):
        save(observe(truth, 40, seed=seed), f"{seed}.nc")
    options = ["--coupling", "kuramoto", "--free", "strength,omega", "--set", "lag=0.3", "--omega-each"]
    report = json.loads(oscnet_command("fit", "0.nc", "1.nc", *options, "--json").out)
    assert list(report["parameters"]) == ["strength", "omega[0]", "omega[1]", "omega[2]"]
    np.testing.assert_allclose(
        [row["estimate"] for row in report["parameters"].values()], [1, *truth.omega], atol=0.25
    )
    assert Path(report["netcdf"]).name == "pooled.fit.nc"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--coupling", "milipede"], "Did you mean 'millipede'"),
        (["--set", "alpa=1"], "Did you mean 'alpha'"),
        (["--set", "alpha"], "NAME=NUMBER"),
        (["--free", "alpa,beta,omega"], "Did you mean 'alpha'"),
        (["--free", "alpha,beta"], "omega is neither free nor set"),
        (["fewer.nc"], "8 in wave.nc, 5 in fewer.nc"),
    ],
)
def test_mistakes_get_one_line(oscnet_command, steady_wave, options, message):
    save(steady_wave(0.5), "wave.nc")
    save(steady_wave(0.5, legs=5), "fewer.nc")
    outcome = oscnet_command("fit", "wave.nc", *options)
    assert outcome.status == 1
    assert message in outcome.err
    assert len(outcome.err.splitlines()) == 1


def test_three_cycles_of_a_real_centipede_come_with_a_caution(oscnet_command, tracks):
    outcome = oscnet_command("fit", tracks / "walks" / "centipede_leg_angles.csv", "--json")
    assert outcome.status == 0
    assert any("too short" in note for note in json.loads(outcome.out)["notes"])


def tripod(seed):
    """Six legs in alphabetical order, by the equations written out: neighbours and partners alternate."""
    random, step = np.random.default_rng(seed), 1 / 60
    phase = [pi * np.array([[0, 1, 0], [1, 0, 1]], float)]
    for kick in random.normal(0, np.sqrt(2 * 0.05 * step), (3600, 2, 3)):
        now = phase[-1]
        behind, along = -2 * np.sin(np.diff(now)), np.zeros((2, 3))
        along[:, :-1] += behind
        along[:, 1:] -= behind
        phase.append(now + step * (9 + along / [1, 2, 1] - np.sin(now[::-1] - now)) + kick)
    seen = np.array(phase) + random.normal(0, 0.05, (len(phase), 2, 3))
    legs = sorted((name + "LR"[side], side, place) for side in (0, 1) for place, name in enumerate(LEGS))
    names, side, place = map(list, zip(*legs, strict=True))
    return phase_dataset(seen[:, side, place], step * np.arange(len(seen))).assign_coords(
        oscillator=names, side=("oscillator", np.array(["left", "right"])[side]), place=("oscillator", place)
    )


def test_two_rows_are_joined_by_the_body_plan_and_a_tripod_is_stable(oscnet_command):
    save(tripod(0), "fly.nc")
    outcome = oscnet_command(
        "fit",
        "fly.nc",
        "--coupling",
        "kuramoto",
        "--set",
        "lag=3.1416",
        "--format",
        "svg",
        "--free",
        "strength,omega",
    )
    assert "left:  foreL – midL – hindL" in outcome.out
    assert "right: foreR – midR – hindR" in outcome.out
    assert "Stability of the fitted gait: stable" in outcome.out
    found = load("fit/fly.fit.nc").estimate.values
    np.testing.assert_allclose(np.abs(found), [2, 9, 1, pi], atol=0.35)
    assert "<svg" in Path("fit/fly.fit.svg").read_text(encoding="utf-8")


def test_parts_that_make_no_row_are_not_chained_unasked(oscnet_command):
    save(tripod(0).isel(time=slice(300)).assign_coords(place=("oscillator", [0, 0, 0, 1, 1, 1])), "joints.nc")
    refused = oscnet_command("fit", "joints.nc")
    assert refused.status == 1
    assert "--topology chain" in refused.err


def test_a_missing_leg_keeps_its_place():
    body = Body.of({Path("fly.nc"): tripod(0).drop_sel(oscillator="midR")}, None)
    assert body.legs == ["foreL", "midL", "hindL", "hindR", "(missing 1)", "foreR"]
    assert body.walks[0].phase.isnull().all("time").values.tolist() == [False] * 4 + [True, False]


@attrs.frozen
class TwoLegsPerSegment(Coupling):
    strength_within: float = 1.0
    strength_between: float = 1.0

    def interaction(self, difference, edges):
        within = edges.source // 2 == edges.target // 2
        return np.where(within, self.strength_within, self.strength_between) * np.sin(difference)


class Segments:
    @plugins.hookimpl
    def oscnet_couplings(self):
        return {"segments": TwoLegsPerSegment}


@pytest.mark.parametrize("between", [0.3, 2.0])
def test_held_back_data_tell_whether_legs_come_in_pairs(oscnet_command, observe, request, between):
    name = plugins.register(Segments())
    request.addfinalizer(lambda: plugins.unregister(name))
    save(
        observe(Network(Chain(12), TwoLegsPerSegment(2.0, between), 8.0, noise=0.05), jitter=0.05), "walk.nc"
    )
    outcome = oscnet_command("fit", "walk.nc", "--coupling", "kuramoto", "--compare", "segments", "--json")
    scores = json.loads(outcome.out)["comparison"]["candidates"]
    assert list(scores) == ["kuramoto", "segments", "uncoupled"]
    assert (scores["segments"]["difference_lower"] > 0.005) == (between != 2.0)
    assert scores["uncoupled"]["skill"] < scores["segments"]["skill_lower"]


def test_the_view_tells_the_sides_that_no_name_does(oscnet_command):
    write_deeplabcut(draw(Animal(pairs=2, view="above", naming="shuffled", cycles=6))[0], "walk.csv")
    quick = ("fit", "walk.csv", "--coupling", "kuramoto", "--free", "omega", "--overwrite")
    assumed, below = oscnet_command(*quick).out, oscnet_command(*quick, "--view", "below").out
    assert "assumed to be seen from above" in assumed
    assert "assumed" not in below
    assert re.search("left: +(.*)", assumed)[1] == re.search("right: +(.*)", below)[1]
