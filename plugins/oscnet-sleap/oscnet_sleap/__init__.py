"""Lets oscnet read SLEAP analysis files."""

from oscnet.plugins import hookimpl


@hookimpl
def oscnet_readers() -> dict[str, type]:
    # Imported here, so that a simulation never waits for h5py.
    from oscnet_sleap.reader import SleapAnalysis

    return {"sleap": SleapAnalysis}
