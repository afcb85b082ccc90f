"""What every reader of tracking files is."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import ClassVar

import attrs
import xarray as xr


@attrs.frozen
class Reader(ABC):
    """Turns one format of tracking file into poses. `read_poses` creates it without arguments.

    A format that holds several tables in one file declares a field `table`, None by default, and is then
    given the `table` of `read_poses`.
    """

    _kind: ClassVar[str] = "reader"

    @abstractmethod
    def recognises(self, path: Path) -> bool:
        """Whether the content, whatever the name, is of this format. Any file may be offered: be quick."""

    @abstractmethod
    def read(self, path: Path) -> xr.Dataset:
        """The file's poses, made with `pose_dataset`. A faulty file raises a ValueError that says why."""
