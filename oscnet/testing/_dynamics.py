"""The checks of a node model."""

import numpy as np

from oscnet._model.kick import Kick
from oscnet._model.network import Network
from oscnet._model.state import Chart
from oscnet.couplings import Coupling, Diffusive, Kuramoto
from oscnet.dynamics import Dynamics
from oscnet.testing._findings import Findings
from oscnet.testing._networks import LARGEST_GAP, check_paths, check_rates, example_network
from oscnet.topologies import Chain, Topology


def check_dynamics(
    dynamics: Dynamics,
    topology: Topology | None = None,
    *,
    compiled: bool = True,
    coupling: Coupling | None = None,
) -> None:
    """Check a node model's names, shapes, finiteness, periodicity, purity and pickling, on both paths.

    It also tries `noise_gains`, and that `turned` moves a derived phase by the angle that it is given.

    Parameters
    ----------
    dynamics : Dynamics
        An instance.
    topology : Topology, optional
        By default a chain of 8. Pass another if a field has one value per oscillator.
    compiled : bool, default True
        Whether running on the NumPy path counts as a fault.
    coupling : Coupling, optional
        What gives the drive. By default `Kuramoto`, or `Diffusive` for a model that is `in_plane`.

    Raises
    ------
    AssertionError
        With every fault that was found, and its remedy.

    Examples
    --------
    >>> from oscnet.dynamics import Inertia
    >>> from oscnet.testing import check_dynamics
    >>> check_dynamics(Inertia(mass=2))
    """
    findings = Findings(dynamics, Dynamics)
    findings.check_declaration()
    if coupling is None:
        coupling = Diffusive() if dynamics.in_plane else Kuramoto()
    with findings.attempting("Using it"):
        network = example_network(Chain(8) if topology is None else topology, coupling, dynamics)
        if _check_turning(network, findings) and check_rates(network, findings):
            check_paths(network, compiled, findings)
            with findings.attempting("Running it with noise"):
                network.replace({"network.noise": 1e-4}).simulate(0.1, seed=0)
    findings.raise_if_any()


def _check_turning(network: Network, findings: Findings) -> bool:
    chart = Chart.of(network.dynamics)
    if not (chart.phase_reads_fields and chart.can_turn):
        return True
    angles = np.linspace(-3, 3, network.size + 2)[1:-1] + 0.1
    before, after = (
        network.simulate(0, initial_state=chart.starts, kicks=kicks, compiled=False)["phase"].values[0]
        for kicks in ([], [Kick(0, angles)])
    )
    gap = np.abs(after - before - angles).max()
    return findings.require(
        gap < LARGEST_GAP,
        f"turned misses the angle by {gap:.2g} rad. Let it add the angle to what phase_of gives.",
    )
