"""The millipede chain: the paper's equations 2 and 4 to 6."""

from oscnet._plugins.hooks import hookimpl


@hookimpl
def oscnet_couplings() -> dict[str, type]:
    from oscnet.couplings import Millipede

    return {"millipede": Millipede}


@hookimpl
def oscnet_topologies() -> dict[str, type]:
    from oscnet.topologies import Chain

    return {"chain": Chain}


@hookimpl
def oscnet_analyses() -> dict[str, type]:
    from oscnet.analysis import WavyOrder

    return {"wavy_order": WavyOrder}
