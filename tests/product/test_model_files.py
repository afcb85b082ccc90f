import json
from pathlib import Path

import numpy as np
import pytest
from numpy import pi

from oscnet import Forcing, Network, frequencies, load
from oscnet.couplings import Kuramoto, Winfree
from oscnet.topologies import Ring

PAPER = """
[topology]
name = "chain"
n = 28

[coupling]
name = "millipede"
alpha = "0.679pi"
beta = "0.26 π"

[network]
omega = "2*pi/0.76"

[simulate]
duration = 2000
initial_phase = "-pi/2"

[[measure]]
name = "wavy_order"
k = -2.93
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_simulate(oscnet_command, encoding):
    Path("model.toml").write_text(PAPER, encoding=encoding)
    printed = json.loads(oscnet_command("simulate", "model.toml", "--json").out)
    assert printed["variables"]["r_wavy"]["mean"] == pytest.approx(0.97318, abs=1e-5)
    assert Network.from_dataset(load("model.nc")).omega == 2 * pi / 0.76


def test_nothing_is_overwritten_unasked(oscnet_command):
    Path("model.toml").write_text(PAPER, encoding="utf-8")
    Path("model.nc").write_text("precious")
    refused = oscnet_command("simulate", "model.toml")
    assert (refused.status, Path("model.nc").read_text()) == (1, "precious")
    assert "--overwrite" in refused.err
    assert "0.97318" in oscnet_command("simulate", "model.toml", "--overwrite").out


def test_sweep(oscnet_command):
    axes = """
        [sweep.axes]
        alpha = { from = "0.679pi", to = "pi", count = 3 }
        topology.short = { name = "chain", n = 5 }
        topology.full = { name = "chain", n = 28 }
        [[measure]]
        name = "linear_stability"
    """
    Path("model.toml").write_text(PAPER + axes, encoding="utf-8")
    assert oscnet_command("sweep", "model.toml", "--store", "chunks").status == 0
    point = load("model_sweep.nc").sel(topology="full", alpha=0.679 * pi)
    assert point.r_wavy == pytest.approx(0.97318, abs=1e-5)
    assert point.eigenvalue_real[0] == pytest.approx(-6.469e-4, rel=1e-4)


def test_sums_forcing_and_frequencies(oscnet_command):
    Path("model.toml").write_text("""
        topology = { name = "ring", n = 5 }
        coupling = [{ name = "kuramoto", lag = "-.5pi" }, { name = "winfree" }]
        forcing = { strength = 1, omega = "pi" }
        network = { omega = { name = "normal", std = 2 }, delay = 0.5 }
        simulate = { duration = 1, integrator = { name = "rk4", step = 0.1 }, history = "rotating" }
    """)
    assert oscnet_command("simulate", "model.toml").status == 0
    omega = frequencies.normal(5, std=2)
    expected = Network(
        Ring(5), Kuramoto(lag=-np.pi / 2) + Winfree(), omega, delay=0.5, forcing=Forcing(1, pi)
    )
    assert Network.from_dataset(load("model.nc")) == expected


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"millipede"', '"milipede"', "Did you mean 'millipede'"),
        ("alpha =", "alfa =", "takes alpha, beta, strength"),
        ('"0.679pi"', "0.679pi", "not valid TOML"),
        ('"0.679pi"', "\"__import__('os').getcwd()\"", "alpha must be made of real numbers"),
        ('"0.679pi"', '"pi/0"', "divides by zero"),
        ("[network]", "[netwrok]", "Did you mean 'network'"),
        ("duration = 2000", "", "lacks 'duration'"),
        ("duration = 2000", "duration = 1\nnoise = 1", "belongs under [network]"),
        ("duration = 2000", "duration = -1", "duration must be zero or more"),
    ],
)
def test_a_fault_is_one_line_and_status_1(oscnet_command, old, new, message):
    Path("model.toml").write_text(PAPER.replace(old, new), encoding="utf-8")
    outcome = oscnet_command("simulate", "model.toml")
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (1, "", 1)
    assert message in outcome.err


@pytest.mark.parametrize("command", ["fit", "gait", "inspect", "plugins", "reproduce", "simulate", "sweep"])
def test_every_command_has_help_and_json(oscnet_command, command):
    outcome = oscnet_command(command, "--help")
    assert outcome.status == 0
    assert "--json" in outcome.out
