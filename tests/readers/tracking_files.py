"""Small synthetic tracking files, written as DeepLabCut has pandas write them."""

import pickle

import h5py
import numpy as np
import pandas as pd

PARTS = ["head", "leg 1", "tail"]


def tracks_frame(frames=range(6), parts=PARTS, animals=None, coordinates=("x", "y", "likelihood")):
    levels = {"scorer": ["net"], "individuals": animals, "bodyparts": parts, "coords": coordinates}
    levels = {name: labels for name, labels in levels.items() if labels}
    columns = pd.MultiIndex.from_product(levels.values(), names=list(levels))
    values = np.random.default_rng(0).uniform(1, 2000, (len(frames), len(columns)))
    values[:, columns.get_level_values("coords") == "likelihood"] /= 2000
    return pd.DataFrame(values.round(4), index=list(frames), columns=columns)


def assert_holds(poses, frame):
    """Each column of the DataFrame is found under its own labels and frame numbers."""
    rows = poses.swap_dims(time="frame").sel(frame=frame.index.to_numpy())
    for column, expected in frame.items():
        *animal, part, coordinate = column[1:]
        point = rows.sel(keypoint=part, individual=animal[0] if animal else "individual_0")
        found = point.confidence if coordinate == "likelihood" else point.position.sel(space=coordinate)
        np.testing.assert_allclose(found, expected, rtol=1e-12)


def write_h5(path, frame, key="df_with_missing", **attributes):
    """Add a DataFrame in pandas' table format, which pandas itself writes only through PyTables."""

    def pickled(value):
        return np.bytes_(pickle.dumps(value, protocol=0))

    rows = np.zeros(len(frame), [("index", "i8"), ("values_block_0", "f8", (frame.shape[1],))])
    rows["index"], rows["values_block_0"] = frame.index, frame.to_numpy()
    content = {
        "non_index_axes": [(1, list(frame.columns))],
        "values_cols": ["values_block_0"],
        "info": {1: {"names": list(frame.columns.names), "type": "MultiIndex"}},
    }
    with h5py.File(path, "a") as file:
        group = file.create_group(key)
        group.attrs["pandas_type"] = np.bytes_("frame_table")
        group.attrs.update({name: pickled(value) for name, value in (content | attributes).items()})
        group["table"] = rows
        group["table"].attrs.update(
            index_kind=np.bytes_("integer"), values_block_0_kind=pickled(list(frame.columns))
        )
    return path
