"""Model files with dynamics, layers, schedules and kicks, built in or from a plugin."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from oscnet import Layer, Network, load
from oscnet.couplings import Kuramoto, Simplicial
from oscnet.dynamics import Inertia
from oscnet.schedules import Ramp, Steps
from oscnet.topologies import Chain, Ring, Triangles

GRID = """
topology = { name = "ring", n = 3 }
coupling = { name = "kuramoto" }
network = { omega = 0.3 }
dynamics = { name = "inertia", damping = 0.5 }

[[layers]]
topology = { name = "triangles", graph = { name = "ring", n = 3 } }
coupling = { name = "simplicial", strength = 2 }
normalize = "none"

[schedule.layers.0.strength]
name = "ramp"
times = [0, 1]
values = [0, "pi"]

[schedule.topology]
name = "steps"
times = [1]
values = [{ name = "chain", n = 3 }]

[simulate]
duration = 3
initial_phase = 0
initial_state = { velocity = 0.6 }
kicks = [{ time = 2, by = "pi" }]
"""
PAIR = """
topology = { name = "chain", n = 2 }
coupling = { name = "kuramoto" }
dynamics = { name = "inertia" }
layers = [{ topology = { name = "chain", n = 2 }, coupling = { name = "kuramoto", strength = 0 } }]
schedule.omega = { name = "steps", times = [0], values = [[0.5, -0.5]] }
simulate = { duration = 100, initial_phase = 0 }
measure = { name = "kuramoto_order" }
"""


@pytest.fixture
def command(oscnet_command):
    def run(name, model, *flags):
        Path("model.toml").write_text(model, encoding="utf-8")
        return oscnet_command(name, "model.toml", "--overwrite", *flags)

    return run


def test_every_part_reaches_the_run_and_the_summary(command):
    printed = json.loads(command("simulate", GRID, "--json").out)
    # In phase, and at the speed at which damping balances the torque.
    assert printed["variables"]["velocity"]["mean"] == pytest.approx(0.6)
    assert printed["variables"]["phase"]["mean"] == pytest.approx(0.6 * 3 + np.pi)
    run = load("model.nc")
    assert printed["path_reason"] == run.attrs["path_reason"]
    assert Network.from_dataset(run) == Network(
        Ring(3),
        Kuramoto(),
        0.3,
        dynamics=Inertia(damping=0.5),
        layers=[Layer(Triangles(Ring(3)), Simplicial(2), "none")],
        schedule={"layers.0.strength": Ramp([0, 1], [0, np.pi]), "topology": Steps([1], [Chain(3)])},
    )
    text = command("simulate", GRID + "compiled = false").out
    assert "velocity" in text
    assert load("model.nc").attrs["path_reason"] in text


@pytest.mark.parametrize(
    ("axis", "name", "sines"),
    [
        ("dynamics.mass = [1, 2]", "dynamics.mass", [0.5, 0.5]),
        (
            'dynamics = { a = { name = "inertia" }, b = { name = "inertia", mass = 2 } }',
            "dynamics",
            [0.5, 0.5],
        ),
        ("layers.0.strength = { from = 0, to = 1, count = 2 }", "layers.0.strength", [0.5, 0.25]),
        ('"layers.0.coupling".on = { name = "kuramoto" }', "layers.0.coupling", [0.25]),
        ("initial_state.velocity = [0, 0.1]", "initial_state.velocity", [0.5, 0.5]),
        ("kicks.early = [{ time = 1, by = [1, 0] }]", "kicks", [0.5]),
        ("forcing.off = { strength = 0, omega = 1 }", "forcing", [0.5]),
        ("layers.none = []", "layers", [0.5]),
        ("schedule.omega.values = [[[0, 0]], [[0.2, 0]]]", "schedule.omega.values", [0, 0.1]),
        (
            'schedule.omega.up = { name = "ramp", times = [0, 9], values = [0, [0.4, 0]] }',
            "schedule.omega",
            [0.2],
        ),
    ],
)
def test_axes(command, axis, name, sines):
    """A pair locks where the sine of its gap is the detuning over twice the strength."""
    assert command("sweep", f"{PAIR}[sweep.axes]\n{axis}").err == ""
    order = load("model_sweep.nc").r
    assert order.dims == (name,)
    np.testing.assert_allclose(order, np.cos(np.arcsin(sines) / 2), atol=1e-5)


def test_the_manuals_wider_model(command):
    page = (Path(__file__).parents[2] / "docs" / "sweeps.md").read_text(encoding="utf-8")
    assert command("sweep", re.findall(r"```toml\n(.*?)```", page, re.DOTALL)[1]).status == 0
    grid = load("model_sweep.nc")
    assert grid.omega.shape == (3, 5, 2, 12)
    np.testing.assert_allclose(grid.omega.sel(mass=1), 5, atol=1e-3)


def test_carry(command):
    model = PAIR.replace('dynamics = { name = "inertia" }', "").replace("duration = 100", "duration = 1")
    assert (
        command(
            "sweep",
            model + 'sweep = { carry = "seed", axes = { seed = [0, 1, 2], "coupling.strength" = [0] } }',
        ).err
        == ""
    )
    np.testing.assert_allclose(load("model_sweep.nc").r[:, 0], np.cos([0.5, 1, 1.5]), atol=1e-6)


def test_a_plugins_dynamics_and_schedule(command, oscnet_command, wider_plugin):
    listed = json.loads(oscnet_command("plugins", "--json").out)["components"]
    offered = {(each["kind"], each["name"]) for each in listed}
    assert offered > {
        ("dynamics", "hopf"),
        ("dynamics", "inertia"),
        ("schedule", "tiring"),
        ("schedule", "ramp"),
    }
    model = """
        topology = { name = "chain", n = 2 }
        coupling = { name = "hebbian", learning = 2 }
        dynamics = { name = "growing_step", rate = 3 }
        schedule.omega = { name = "tiring", lifetime = 1 }
        simulate = { duration = 1, initial_phase = 0, initial_state = { gain = 0 } }
    """
    variables = json.loads(command("simulate", model, "--json").out)["variables"]
    expected = {"phase": 8 * (1 - np.exp(-1)), "amplitude": 1 - np.exp(-3), "gain": 1 - np.exp(-2)}
    assert {name: span["mean"] for name, span in variables.items()} == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"inertia"', '"inertial"', "Did you mean 'inertia'"),
        ("[[layers]]", "[[layer]]", "Did you mean 'layers'"),
        ('coupling = { name = "simplicial", strength = 2 }', "", "A layer lacks 'coupling'"),
        ("[schedule.layers.0.strength]", "[schedule.omgea]", "Did you mean 'omega'"),
        ("[schedule.topology]", "[schedule]", "as in [schedule.omega]"),
        ('name = "ramp"', "", "The schedule of 'layers.0.strength' lacks 'name'"),
        ("times = [0, 1]", "times = [1, 0]", "times must rise"),
        ("velocity = 0.6", "velocty = 0.6", "Did you mean 'velocity'"),
        ("time = 2,", "", "A kick lacks 'time'"),
        ("[simulate]", "[[kicks]]\n[simulate]", "belongs under [simulate]"),
        ("duration = 3", 'duration = 3\ncarry = "mass"', "belongs under [sweep]"),
    ],
)
def test_a_fault_is_one_line_that_names_it(command, old, new, message):
    outcome = command("simulate", GRID.replace(old, new))
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (1, "", 1)
    assert message in outcome.err
