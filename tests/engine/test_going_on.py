"""State that passes from one run to the next, and what sweeps must not ignore."""

import numpy as np
import pytest
import xarray as xr
from models import Hebbian

from oscnet import Forcing, Network, OscnetWarning, load, save, sweep
from oscnet.analysis import KuramotoOrder, Metastability
from oscnet.couplings import Kuramoto
from oscnet.schedules import Ramp
from oscnet.topologies import Chain, Graph, Ring

SOURCE, TARGET = np.array([[0, 1, 2, 3, 3, 1], [1, 2, 3, 0, 1, 0]])
LEARNING = Network(Graph.from_edges(SOURCE, TARGET), Hebbian(1.0), [1, 2, 2.5, 4])


def test_edge_variables_follow_their_edges(tmp_path):
    save(LEARNING.simulate(3, seed=0), tmp_path / "run.nc")
    run, whole = load(tmp_path / "run.nc"), LEARNING.simulate(6, seed=0)
    assert (run.source.values.tolist(), run.target.values.tolist()) == (SOURCE.tolist(), TARGET.tolist())
    order = [4, 2, 0, 5, 1, 3]
    shuffled = LEARNING.replace(topology=Graph.from_edges(SOURCE[order], TARGET[order]))
    np.testing.assert_allclose(shuffled.resume(run, 3).phase[-1], whole.phase[-1], atol=1e-5)


def test_edge_variables_are_not_put_on_other_edges():
    reversed_edges = Graph.from_edges(TARGET, SOURCE)
    with pytest.raises(ValueError, match="other edges"):
        LEARNING.replace(topology=reversed_edges).resume(LEARNING.simulate(1), 1)
    axes = {"topology": [LEARNING.topology, reversed_edges]}
    with pytest.warns(OscnetWarning, match="edges that hold it"):
        sweep(LEARNING, axes, duration=1, carry="topology", measure=KuramotoOrder())


def test_an_axis_that_a_schedule_would_override_is_refused():
    network = Network(Ring(3), Kuramoto(), schedule={"strength": Ramp([5, 10], [0, 1])})
    with pytest.raises(ValueError, match="follows a schedule"):
        sweep(network, {"strength": [0, 1]}, duration=1, measure=KuramotoOrder())
    axes = {"schedule": [{"strength": Ramp([0, 1], [0, end])} for end in (0, 5)]}
    grid = sweep(network, axes, duration=20, initial_phase=[0, 1, 2], measure=KuramotoOrder())
    np.testing.assert_allclose(grid.r, [abs(np.exp([0, 1j, 2j]).mean()), 1], atol=1e-5)


def mean_r(run):
    return xr.Dataset({"r": abs(np.exp(1j * run.phase).mean("oscillator")).mean("time")})


@pytest.mark.parametrize("average_from", [None, 500])
@pytest.mark.parametrize("measure", [Metastability(), mean_r])
def test_a_sweep_warns_of_strobing_any_measure_of_the_whole_run(measure, average_from):
    pair = Network(Chain(2), Kuramoto(0), [0, 2 * np.pi])
    with pytest.warns(OscnetWarning, match="strobe"):
        sweep(pair, {"seed": [0]}, duration=1000, measure=measure, average_from=average_from)


def test_a_point_that_is_measured_in_blocks_is_not_strobed(monkeypatch):
    monkeypatch.setattr("oscnet._run.sweeps.running.MOST_HELD", 100)
    pair = Network(Chain(2), Kuramoto(0), 2 * np.pi * np.array([10, 12]))
    options = {"initial_phase": 0, "measure": KuramotoOrder(), "workers": 1}
    grid = sweep(pair, {"seed": [0]}, duration=1000, average_from=100, **options)
    assert grid.r.item() == pytest.approx(2 / np.pi, abs=3e-3)
    with pytest.warns(OscnetWarning, match="strobe"):
        sweep(pair, {"seed": [0]}, duration=100, average_from=0, sample_interval=0.5, **options)


def test_a_forcing_that_an_axis_brings_in_may_not_jump_unnoticed():
    free, forcing = Network(Chain(2), Kuramoto(), 2.0), Forcing(1, omega=2.5)
    first = free.replace({"forcing": forcing}).simulate(3, seed=0)
    with pytest.warns(OscnetWarning, match="forcing jumps"):
        sweep(free, {"forcing": [None, forcing]}, duration=1, initial_phase=first, measure=KuramotoOrder())
