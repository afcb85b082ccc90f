"""The Kuramoto model: the paper's equation 3."""

from oscnet._plugins.hooks import hookimpl


@hookimpl
def oscnet_couplings() -> dict[str, type]:
    from oscnet.couplings import Kuramoto

    return {"kuramoto": Kuramoto}


@hookimpl
def oscnet_topologies() -> dict[str, type]:
    from oscnet.topologies import AllToAll

    return {"all_to_all": AllToAll}


@hookimpl
def oscnet_analyses() -> dict[str, type]:
    from oscnet.analysis import KuramotoOrder

    return {"kuramoto_order": KuramotoOrder}
