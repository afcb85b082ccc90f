"""The checks that are made on a whole network, which holds the component in question."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from oscnet._model.equations import Equations
from oscnet._model.network import Network
from oscnet._run.settings import Settings
from oscnet._support.values import Floats
from oscnet.couplings import Coupling
from oscnet.dynamics import Dynamics
from oscnet.testing._findings import Findings
from oscnet.topologies import Topology

_TOLERANCE = 1e-9
LARGEST_GAP = 1e-5  # tuned: 10⁴ times the runs' tolerance, since errors add up over their steps

CHANGES_ITS_ARGUMENT = "It is not pure: it changes its argument. Write x = x - y, not x -= y."


def check_periodicity(turned: ArrayLike, values: Floats, findings: Findings) -> bool:
    """`turned` has 2π added to some phases. It leaves out the first state, which is in phase."""
    return findings.require(
        np.allclose(turned, values[1:], rtol=0, atol=_TOLERANCE * np.abs(values).max(initial=0)),
        "It is not periodic: adding 2π to a phase changes it. "
        "Phases are unwrapped, so use sin and cos, or wrap.",
    )


def example_network(topology: Topology, coupling: Coupling, dynamics: Dynamics | None) -> Network:
    return Network(topology, coupling, np.linspace(0.5, 1.5, topology.size), dynamics=dynamics)


def _states_near_the_start(network: Network, equations: Equations) -> Floats:
    """The first is the default start, in phase: that is common, and trips up such forms as sin(x)/x."""
    layout, generator = equations.layout, np.random.default_rng(0)
    phases = [Settings.of(network, 0, seed=seed).first_phases(layout) for seed in range(16)]
    if phases[0] is not None:
        phases[0] = np.zeros(layout.nodes)
    states = np.array([layout.pack(phase, {}) for phase in phases])
    states[1:, layout.nodes :] += generator.uniform(0, 0.1, states[1:, layout.nodes :].shape)
    return states


def check_rates(network: Network, findings: Findings) -> bool:
    """Whether the rates are finite, pure and periodic, so that a run is worth trying."""
    equations = Equations(network)
    states = _states_near_the_start(network, equations)

    def rates(states: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.array([equations.rates(state, 0.1 * place) for place, state in enumerate(states)])

    handed = states.copy()
    first = rates(handed)
    if not findings.require(
        np.isfinite(first).all(), "It returns NaN or infinity. Make it finite at and near the default start."
    ):
        return False
    pure = findings.require(np.array_equal(handed, states), CHANGES_ITS_ARGUMENT) and findings.require(
        np.array_equal(first, rates(states.copy())),
        "It is not pure: the same state gives different values. "
        "Keep state in variables, and use noise= for randomness.",
    )
    states[:, : network.size : 2] += 2 * np.pi
    return pure and check_periodicity(rates(states)[1:], first, findings)


def run_on_both_paths(network: Network, duration: float) -> list[xr.Dataset]:
    return [network.simulate(duration, seed=0, tolerance=_TOLERANCE, compiled=path) for path in (True, False)]


def check_paths(network: Network, compiled: bool, findings: Findings, duration: float = 2) -> None:
    default, plain = run_on_both_paths(network, duration)
    findings.require(
        not compiled or default.attrs["path"] == "compiled",
        f"It runs on the slower NumPy path, since {default.attrs['path_reason']}. "
        "Treat each edge or oscillator by itself, with NumPy's element-wise functions; or pass "
        "compiled=False to accept that.",
    )
    gaps = {name: abs(default[name] - plain[name]).values.max(initial=0) for name in default}
    worst = max(gaps, key=gaps.__getitem__)
    findings.require(
        gaps[worst] < LARGEST_GAP,
        f"The two paths differ by {gaps[worst]:.2g} in {worst}. "
        "Let it depend on its fields and arguments alone.",
    )
