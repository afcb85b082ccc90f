"""The checks of a topology."""

import numpy as np

from oscnet._io.description import describe
from oscnet._model.network import Network
from oscnet._support.values import whole
from oscnet.couplings import Millipede, Simplicial
from oscnet.testing._findings import Findings
from oscnet.testing._networks import LARGEST_GAP, run_on_both_paths
from oscnet.topologies._base import Topology, Triplets, checked_edges


def check_topology(topology: Topology) -> None:
    """Check a topology's size, labels, edges, purity and pickling, and that both paths agree on it.

    Parameters
    ----------
    topology : Topology
        A small instance, of pairs or of triplets.

    Raises
    ------
    AssertionError
        With every fault that was found, and its remedy.

    Examples
    --------
    >>> from oscnet.testing import check_topology
    >>> from oscnet.topologies import Ring
    >>> check_topology(Ring(6))
    """
    findings = Findings(topology, Topology)
    findings.check_declaration()
    with findings.attempting("Using it"):
        size, edges, labels = whole(topology.size, "size"), checked_edges(topology), topology.labels
        findings.require(
            labels is None or len(labels) == len(set(labels)) == size,
            f"Its labels are not {size} different names. Give one per oscillator, or None.",
        )
        ends = [edges.source, edges.target, *([edges.second] if isinstance(edges, Triplets) else [])]
        findings.require(
            np.unique(ends, axis=1).shape[1] == len(edges),
            "It lists an edge twice, which then counts twice in the degree. "
            "List it once, with the summed weight.",
        )
        is_pure = findings.require(
            describe(edges) == describe(topology.edges()),
            "It is not pure: edges() differs from call to call. "
            "Draw random edges from a seed held in a field.",
        )
        if is_pure:
            _check_paths(topology, findings)
    findings.raise_if_any()


def _check_paths(topology: Topology, findings: Findings) -> None:
    coupling = Millipede(0.3, -0.2) if topology.sources_per_edge == 1 else Simplicial()
    default, plain = run_on_both_paths(Network(topology, coupling), duration=1)
    gap = float(abs(default["phase"] - plain["phase"]).max())
    findings.require(
        gap < LARGEST_GAP, f"The two paths differ by {gap:.2g} rad on it. Keep its edges constant."
    )
