"""What every reader of tracking files is."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import ClassVar

import attrs
import xarray as xr


@attrs.frozen
class Reader(ABC):
    r"""The base class of readers, each of which turns one format of tracking file into poses.

    Define `recognises` and `read`, and offer the class through the plugin hook ``oscnet_readers``.
    `read_poses` creates it without arguments. A format that holds several recordings in one file declares an
    attrs field ``table``, None by default, and is then given the `table` of `read_poses`.

    See Also
    --------
    pose_dataset : Builds what `read` returns.
    oscnet.testing.check_reader : Tests a reader on a sample file.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import numpy as np
    >>> from oscnet.ingest import Reader, pose_dataset
    >>> class PawLog(Reader):
    ...     def recognises(self, path):
    ...         with path.open("rb") as file:
    ...             return file.read(6) == b"PAWLOG"
    ...
    ...     def read(self, path):
    ...         points = np.loadtxt(path, skiprows=1, ndmin=2)
    ...         return pose_dataset(points[..., np.newaxis], keypoints=["paw"])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "walk.log")
    ...     _ = file.write_text("PAWLOG\n10 5\n12 5\n")
    ...     PawLog().read(file).sizes["time"]
    2
    """

    _kind: ClassVar[str] = "reader"

    @abstractmethod
    def recognises(self, path: Path) -> bool:
        """Tell whether a file is of this format, by its content and whatever its name.

        Parameters
        ----------
        path : pathlib.Path
            Any file at all, so look at as little of it as will do.

        Returns
        -------
        bool
            False, and no exception, for a file of another format.
        """

    @abstractmethod
    def read(self, path: Path) -> xr.Dataset:
        """Read a file of this format.

        Parameters
        ----------
        path : pathlib.Path
            The file, which must be left unchanged.

        Returns
        -------
        xarray.Dataset
            Its poses, made with `pose_dataset`.

        Raises
        ------
        ValueError
            If the file is faulty. Say why; `read_poses` adds the file's name.
        """
