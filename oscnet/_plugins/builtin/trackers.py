"""Readers for other trackers."""

from oscnet._plugins.hooks import hookimpl


@hookimpl
def oscnet_readers() -> dict[str, type]:
    from oscnet.ingest._formats.anipose import Anipose
    from oscnet.ingest._formats.movement import Movement

    return {"anipose": Anipose, "movement": Movement}
