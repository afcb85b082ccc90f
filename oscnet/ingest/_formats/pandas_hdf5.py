"""DataFrames as pandas stores them in HDF5, read without PyTables, which runs the pickles in a file."""

from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from oscnet._support.values import Floats
from oscnet.ingest._formats.unpickle import plain, unpickled

if TYPE_CHECKING:
    import h5py

Column = tuple[str, ...]


@attrs.frozen
class StoredFrame:
    """One DataFrame of an open file, in pandas' "table" or "fixed" format."""

    group: "h5py.Group"

    @property
    def _is_table(self) -> bool:
        return _text(self.group.attrs["pandas_type"]) == "frame_table"

    def level_names(self) -> list[str]:
        """The name of each level of the columns, where they have several."""
        if self._is_table:
            return [str(plain(name)) for name in _pickled(self.group, "info")[1].get("names", ())]
        levels = range(self.group.attrs.get("axis0_nlevels", 0))
        return [_text(self.group[f"axis0_level{level}"].attrs["name"]) for level in levels]

    def columns(self) -> list[Column]:
        """The columns in their own order, each with its label at every level."""
        if self._is_table:
            return [_column(label) for label in _pickled(self.group, "non_index_axes")[0][1]]
        return self._fixed_labels("axis0")

    def index(self) -> np.ndarray | None:
        """The row labels, or None where they are not plain numbers."""
        if self._is_table:
            labels, kind = _array(self.group["table"], "index"), self.group["table"].attrs["index_kind"]
        elif "axis1" in self.group:
            labels, kind = _array(self.group["axis1"]), self.group["axis1"].attrs["kind"]
        else:
            return None
        return labels if _text(kind) in ("integer", "float") else None

    def values(self, wanted: list[Column]) -> Floats:
        """The numbers in some columns, whose labels are unique. pandas keeps one block for each dtype."""
        found: dict[Column, np.ndarray] = {}
        for labels, block in self._blocks():
            if block.dtype.kind in "iuf":
                found.update(zip(labels, block.reshape(len(block), len(labels)).T, strict=True))
        for column in wanted:
            if column not in found:
                raise ValueError(f"The column {column} is not stored as numbers. Save it with astype(float).")
        return np.array([found[column] for column in wanted], dtype=np.float64).T

    def _blocks(self) -> list[tuple[list[Column], np.ndarray]]:
        if self._is_table:
            table = self.group["table"]
            return [
                ([_column(label) for label in _pickled(table, f"{field}_kind")], _array(table, field))
                for field in _pickled(self.group, "values_cols")
            ]
        names = [f"block{number}" for number in range(self.group.attrs["nblocks"])]
        if any("shape" in self.group[f"{name}_values"].attrs for name in names):  # pandas' mark of no rows
            raise ValueError("The table has no frames. Analyse the video again.")
        return [(self._fixed_labels(f"{name}_items"), _array(self.group[f"{name}_values"])) for name in names]

    def _fixed_labels(self, axis: str) -> list[Column]:
        if _text(self.group.attrs[f"{axis}_variety"]) != "multi":
            return [(_text(label),) for label in _array(self.group[axis])]
        levels = []
        for level in range(self.group.attrs[f"{axis}_nlevels"]):
            names = _array(self.group[f"{axis}_level{level}"])
            codes = _array(self.group[f"{axis}_label{level}"])
            levels.append([_text(names[code]) if code >= 0 else "" for code in codes])
        return list(zip(*levels, strict=True))


def stored_frames(file: "h5py.File") -> dict[str, StoredFrame]:
    """Every DataFrame of a file, by its key."""
    frames = {}

    def collect(key: str, item: "h5py.HLObject") -> None:
        if _text(item.attrs.get("pandas_type")) in ("frame", "frame_table"):
            frames[key] = StoredFrame(item)

    file.visititems(collect)
    return frames


def _array(dataset: "h5py.Dataset", field: str | None = None) -> np.ndarray:
    import h5py

    settings = dataset.id.get_create_plist()
    for position in range(settings.get_nfilters()):
        code, _, _, name = settings.get_filter(position)
        if not h5py.h5z.filter_avail(code):
            raise ValueError(
                f"The table is compressed with {_text(name)}, which h5py lacks. "
                "Save it with complib='zlib', or as CSV."
            )
    return dataset[()] if field is None else dataset[field]


def _pickled(item: "h5py.HLObject", attribute: str) -> Any:
    stored = item.attrs[attribute]
    try:
        return unpickled(stored if isinstance(stored, bytes) else stored.tobytes())
    except ValueError as error:
        raise ValueError(f"The table cannot be read, since {error}. Export it again.") from error


def _column(label: Any) -> Column:
    return tuple(_text(plain(part)) for part in (label if isinstance(label, tuple) else (label,)))


def _text(value: Any) -> str:
    return value.decode(errors="surrogateescape") if isinstance(value, bytes) else str(value)
