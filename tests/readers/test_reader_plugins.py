import h5py
import numpy as np
import pytest
from readers.tracking_files import assert_holds, tracks_frame

from oscnet import OscnetWarning, plugins, read_poses
from oscnet.ingest import Reader, pose_dataset

FRAME = tracks_frame()


class Greedy(Reader):
    def recognises(self, path):
        return True

    def read(self, path):
        return pose_dataset(np.ones((2, 2, 1)), keypoints=["own"], fps=10)


class Touchy(Greedy):
    def recognises(self, path):
        raise KeyError("oops")


class Failing(Greedy):
    def read(self, path):
        raise KeyError("oops")


@pytest.fixture
def offer():
    class Plugin:
        @plugins.hookimpl
        def oscnet_readers(self):
            return readers

    readers = {}
    plugins.register(Plugin(), "trial")
    yield readers.update
    plugins.unregister("trial")


def test_a_reader_that_raises_leaves_the_rest_working(offer, file_of):
    offer(touchy=Touchy)
    with pytest.warns(OscnetWarning, match=r"'touchy' of the plugin 'trial'.*oops"):
        assert_holds(read_poses(file_of(FRAME.to_csv())), FRAME)


def test_a_plugin_outranks_a_built_in_and_rivals_ask(offer, file_of):
    path = file_of(FRAME.to_csv())
    offer(greedy=Greedy)
    assert list(read_poses(path).time) == [0, 0.1]
    with pytest.raises(ValueError, match="no tables to choose from"):
        read_poses(path, table="a")
    offer(failing=Failing)
    with pytest.raises(ValueError, match="'greedy' and 'failing' all recognise"):
        read_poses(path)
    with pytest.raises(ValueError, match=r"'failing' failed \(KeyError"):
        read_poses(path, reader="failing")
    assert_holds(read_poses(path, reader="deeplabcut"), FRAME)


def test_a_sleap_file_names_its_plugin(tmp_path):
    if "sleap" in plugins.available("reader"):
        pytest.skip("the SLEAP plugin is installed")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update(tracks=np.ones((1, 2, 1, 5)), node_names=[b"head"])
    with pytest.raises(ValueError, match=r"SLEAP analysis file.*oscnet-sleap"):
        read_poses(tmp_path / "a.h5")


def test_what_is_no_file(tmp_path):
    for source, error in ((tmp_path, IsADirectoryError), (tmp_path / "a", FileNotFoundError), (3, TypeError)):
        with pytest.raises(error):
            read_poses(source)
