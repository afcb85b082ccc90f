"""The checks of a topology."""

import numpy as np

from oscnet._io.description import describe
from oscnet._model.network import Network
from oscnet._support.values import whole
from oscnet.couplings import Millipede
from oscnet.testing._findings import Findings
from oscnet.topologies._base import Topology, checked_edges


def check_topology(topology: Topology) -> None:
    """Check size, labels, edges, purity, pickling, and that both paths agree on it."""
    findings = Findings(topology, Topology)
    findings.check_declaration()
    with findings.attempting("Using it"):
        size, edges, labels = whole(topology.size, "size"), checked_edges(topology), topology.labels
        findings.require(
            labels is None or len(labels) == len(set(labels)) == size,
            f"Its labels are not {size} different names. Give one per oscillator, or None.",
        )
        findings.require(
            len(np.unique(edges.source * size + edges.target)) == len(edges),
            "It lists an edge twice, which then counts twice in the degree. "
            "List it once, with the summed weight.",
        )
        if findings.require(
            describe(edges) == describe(topology.edges()),
            "It is not pure: edges() differs from call to call. "
            "Draw random edges from a seed held in a field.",
        ):
            network = Network(topology, Millipede(0.3, -0.2))
            default, plain = (
                network.simulate(1, seed=0, tolerance=1e-9, compiled=path) for path in (True, False)
            )
            gap = float(abs(default["phase"] - plain["phase"]).max())
            findings.require(
                gap < 1e-5, f"The two paths differ by {gap:.2g} rad on it. Keep its edges constant."
            )
    findings.raise_if_any()
