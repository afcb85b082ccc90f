"""The checks of a coupling."""

import numpy as np

from oscnet._model.network import Network
from oscnet._support.values import Floats
from oscnet.couplings._base import Coupling, method_name, pull, uses_difference_only
from oscnet.testing._findings import Findings
from oscnet.topologies import Chain, Edges, Topology


def check_coupling(coupling: Coupling, topology: Topology | None = None, *, compiled: bool = True) -> None:
    """Check shape, finiteness, periodicity, purity, pickling, and that both paths agree.

    `topology` is a chain of 8 by default. Pass `compiled=False` if the coupling is not meant to be smooth.
    """
    findings = Findings(coupling, Coupling)
    topology = Chain(8) if topology is None else topology
    findings.check_declaration()
    with findings.attempting(f"Calling {method_name(coupling)}"):
        if _check_values(coupling, topology.edges(), findings):
            _check_paths(
                Network(topology, coupling, np.linspace(0.5, 1.5, topology.size)), compiled, findings
            )
    findings.raise_if_any()


def _check_values(coupling: Coupling, edges: Edges, findings: Findings) -> bool:
    states = np.random.default_rng(0).uniform(-np.pi, np.pi, (64, 2, len(edges)))
    states[0] = 0.0  # oscillators in phase are common, and trip up such forms as sin(x)/x

    def pulls(source_turn: float = 0.0, target_turn: float = 0.0) -> Floats:
        with np.errstate(all="ignore"):
            return np.array([pull(coupling, a + source_turn, b + target_turn, edges) for a, b in states])

    first = pulls()
    if not findings.require(
        np.isfinite(first).all(), "It returns NaN or infinity. Make it finite at all phases."
    ):
        return False
    pure = findings.require(
        np.array_equal(first, pulls()),
        "It is not pure: the same phases give different values. "
        "Keep no state, and use noise= for randomness.",
    )
    arguments = states[1].copy()
    if uses_difference_only(coupling):
        coupling.interaction(arguments[0], edges)
    else:
        coupling.influence(arguments[0], arguments[1], edges)
    findings.require(
        np.array_equal(arguments, states[1]),
        "It is not pure: it changes its argument. Write x = x - y, not x -= y.",
    )
    turned = (pulls(2 * np.pi)[1:], pulls(0, 2 * np.pi)[1:])
    return pure and findings.require(
        np.allclose(turned, first[1:], rtol=0, atol=1e-9 * np.abs(first).max(initial=0)),
        "It is not periodic: adding 2π to a phase changes it. "
        "Phases are unwrapped, so use sin and cos, or wrap.",
    )


def _check_paths(network: Network, compiled: bool, findings: Findings) -> None:
    default, plain = (network.simulate(2, seed=0, tolerance=1e-9, compiled=path) for path in (True, False))
    findings.require(
        not compiled or default.attrs["path"] == "compiled",
        f"It runs on the slower NumPy path, since {default.attrs['path_reason']}. "
        "Treat each edge by itself, with NumPy's element-wise functions; or pass compiled=False to accept "
        "that.",
    )
    gap = float(abs(default["phase"] - plain["phase"]).max())
    findings.require(
        gap < 1e-5, f"The two paths differ by {gap:.2g} rad. Let it depend on its fields and arguments alone."
    )
