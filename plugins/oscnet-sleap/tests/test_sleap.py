import json
from pathlib import Path

import h5py
import numpy as np
import oscnet_sleap
import pytest

from oscnet import plugins, read_poses

FLIES = Path(__file__).resolve().parents[4] / "shared" / "tracks" / "walks" / "flies_sleap.analysis.h5"

# Synthetic, and of a different size along each axis: frame, xy, node, track.
POSITION = np.random.default_rng(0).uniform(1, 500, (7, 2, 3, 4))
SCORES = np.random.default_rng(1).uniform(0.1, 1, (7, 3, 4))
LETTERS = {"frame": "f", "xy": "x", "node": "n", "track": "t"}
MATLAB = ("track", "xy", "node", "frame")


@pytest.fixture(autouse=True)
def plugin():
    """Register the plugin, unless it is installed."""
    if "sleap" in plugins.available("reader"):
        yield
    else:
        name = plugins.register(oscnet_sleap)
        yield
        plugins.unregister(name)


def write(path, axes=MATLAB, *, state_axes=False, **replaced):
    order = "".join(LETTERS[axis] for axis in axes)
    content = {
        "tracks": np.einsum(f"fxnt->{order}", POSITION),
        "point_scores": np.einsum(f"fnt->{order.replace('x', '')}", SCORES),
        "node_names": np.array([b"head", "Fühler".encode(), b"tail"]),
        "track_names": np.array([b"a", b"b", b"c", b"d"]),
    }
    with h5py.File(path, "w") as file:
        file.update({key: value for key, value in (content | replaced).items() if value is not None})
        if state_axes:
            file["tracks"].attrs["dims"] = json.dumps(axes)
        elif axes != MATLAB:
            file.attrs["transpose"] = False
    return path


@pytest.mark.parametrize(
    ("axes", "state_axes"),
    [
        (MATLAB, False),
        (MATLAB, True),
        (("frame", "node", "xy", "track"), False),
        (("frame", "track", "node", "xy"), True),
    ],
)
def test_every_order_of_axes_gives_the_same_poses(tmp_path, axes, state_axes):
    poses = read_poses(write(tmp_path / "any.name", axes, state_axes=state_axes), fps=25)
    np.testing.assert_array_equal(poses.position, POSITION)
    np.testing.assert_array_equal(poses.confidence, SCORES)
    assert list(poses.keypoint) == ["head", "Fühler", "tail"]
    assert list(poses.individual) == ["a", "b", "c", "d"]
    assert poses.time[-1] == 6 / 25


def test_a_file_without_tracks_or_scores(tmp_path):
    one = np.einsum("fxnt->txnf", POSITION[..., :1])
    poses = read_poses(write(tmp_path / "a.h5", tracks=one, track_names=[], point_scores=None))
    np.testing.assert_array_equal(poses.position, POSITION[..., :1])
    assert poses.confidence.isnull().all()


def test_tracks_of_the_wrong_shape_are_refused(tmp_path):
    with pytest.raises(ValueError, match="should have the axes"):
        read_poses(write(tmp_path / "a.h5", tracks=np.zeros((3, 4))))


def test_other_files_are_left_to_other_readers(tmp_path):
    (tmp_path / "text.h5").write_text("tracks,node_names\n")
    reader = plugins.lookup("reader", "sleap")()
    assert not reader.recognises(tmp_path / "text.h5")
    assert not reader.recognises(write(tmp_path / "other.h5", node_names=None))


@pytest.mark.skipif(
    not FLIES.is_file(), reason="the public recording of two flies is not in ../shared/tracks"
)
def test_real_flies():
    poses = read_poses(FLIES)
    assert dict(poses.sizes) == {"time": 3000, "space": 2, "keypoint": 13, "individual": 2}
    with h5py.File(FLIES) as file:
        second_thorax_y = file["tracks"][1, 1, 1]
    found = poses.position.sel(individual="track_1", space="y", keypoint="thorax")
    np.testing.assert_array_equal(found, second_thorax_y)
