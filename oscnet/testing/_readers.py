"""The checks of a reader."""

import tempfile
from pathlib import Path

import numpy as np
import xarray as xr

from oscnet._support.files import PathLike
from oscnet.ingest import Reader
from oscnet.ingest._poses import DIMENSIONS
from oscnet.testing._findings import Findings


def check_reader(reader: Reader, sample: PathLike) -> None:
    r"""Test a reader of your own against what `read_poses` expects of it.

    It must recognise the sample under any name, return a pose Dataset that can be saved, give the same result
    twice, and leave the file unchanged. It must also survive pickling, claim no foreign file, and meet a
    truncated one with a result or a ValueError.

    Parameters
    ----------
    reader : oscnet.ingest.Reader
        An instance of the reader.
    sample : path
        A small, sound file of its format.

    Raises
    ------
    AssertionError
        With every fault that was found.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from oscnet import plugins
    >>> from oscnet.testing import check_reader
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     sample = pathlib.Path(folder, "paw.csv")
    ...     _ = sample.write_text("time,paw_x,paw_y\n0.0,10,5\n0.1,12,5\n0.2,14,4\n")
    ...     check_reader(plugins.lookup("reader", "table")(), sample)
    """
    findings, path = Findings(reader, Reader), Path(sample)
    content = path.read_bytes()
    findings.check_declaration()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        with findings.attempting("Reading the sample"):
            findings.require(reader.recognises(path), "It does not recognise the sample.")
            poses = reader.read(path)
            if findings.require(
                isinstance(poses, xr.Dataset)
                and {"position", "confidence"} <= set(poses)
                and poses["position"].dims == DIMENSIONS,
                "It does not return a pose Dataset. Build the result with oscnet.ingest.pose_dataset.",
            ):
                findings.require(poses.equals(reader.read(path)), "It is not pure: two readings differ.")
                with findings.attempting("Saving its result", "Keep None, bool and dict out of attributes."):
                    poses.to_netcdf(scratch / "poses.nc")
            (scratch / "unnamed").write_bytes(content)
            findings.require(
                reader.recognises(scratch / "unnamed"), "It goes by the file's name. Look at the content."
            )
        _check_bad_files(reader, content, scratch / f"other{path.suffix}", findings)
    findings.require(path.read_bytes() == content, "It changed the sample. Open files for reading only.")
    findings.raise_if_any()


def _check_bad_files(reader: Reader, content: bytes, path: Path, findings: Findings) -> None:
    foreign = {
        "an empty file": b"",
        "random bytes": np.random.default_rng(0).bytes(4096),
        "prose": b"Notes.\n",
    }
    for name, other in foreign.items():
        path.write_bytes(other)
        with findings.attempting(f"recognises, on {name},", "Return False for files of other formats."):
            findings.require(not reader.recognises(path), f"It claims {name}. Look for a mark of its format.")
    path.write_bytes(content[: len(content) // 2])
    with findings.attempting("Reading half a file", "Raise a ValueError that names the cause."):
        try:
            if reader.recognises(path):
                reader.read(path)
        except (OSError, ValueError):
            return
