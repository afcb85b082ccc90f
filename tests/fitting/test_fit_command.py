import json
from pathlib import Path

import numpy as np
import pytest
from numpy import pi

from oscnet import Network, load, save
from oscnet.couplings import Kuramoto
from oscnet.millipede import synthetic_walk, write_deeplabcut
from oscnet.topologies import Chain

pytestmark = pytest.mark.filterwarnings("always::oscnet.OscnetWarning")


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
