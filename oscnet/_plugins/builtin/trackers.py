"""Readers for other trackers."""

from oscnet._plugins.hooks import hookimpl


@hookimpl
def oscnet_readers() -> dict[str, type]:
    from oscnet.ingest._formats.c3d import C3d
    from oscnet.ingest._formats.movement import Movement
    from oscnet.ingest._formats.pose_tables import Anipose, PoseTable, SleapCsv
    from oscnet.ingest._formats.trc import Trc

    return {
        "anipose": Anipose,
        "c3d": C3d,
        "movement": Movement,
        "sleap_csv": SleapCsv,
        "table": PoseTable,
        "trc": Trc,
    }
