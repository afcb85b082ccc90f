"""The DeepLabCut reader, which serves Lightning Pose too."""

from oscnet._plugins.hooks import hookimpl


@hookimpl
def oscnet_readers() -> dict[str, type]:
    from oscnet.ingest._formats.deeplabcut import DeepLabCut

    return {"deeplabcut": DeepLabCut}
