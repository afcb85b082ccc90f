"""Readers for other trackers."""

from oscnet._plugins.hooks import hookimpl


@hookimpl
def oscnet_readers() -> dict[str, type]:
    from oscnet.ingest._formats.c3d import C3d
    from oscnet.ingest._formats.movement import Movement
    from oscnet.ingest._formats.nwb import Nwb
    from oscnet.ingest._formats.pose_tables import Anipose, PoseTable, SleapCsv
    from oscnet.ingest._formats.sleap_project import SleapProject
    from oscnet.ingest._formats.trc import Trc

    return {
        "anipose": Anipose,
        "c3d": C3d,
        "movement": Movement,
        "nwb": Nwb,
        "sleap_csv": SleapCsv,
        "sleap_project": SleapProject,
        "table": PoseTable,
        "trc": Trc,
    }
