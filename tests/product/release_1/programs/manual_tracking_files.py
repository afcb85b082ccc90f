from oscnet import read_poses

poses = read_poses("walk.csv", fps=60)
head = poses.position.sel(keypoint="head")

import numpy as np

from oscnet import plugins
from oscnet.ingest import Reader, pose_dataset


class NumpyTracks(Reader):
    def recognises(self, path):
        with path.open("rb") as file:
            return file.read(6) == b"\x93NUMPY"

    def read(self, path):
        position = np.load(path, allow_pickle=False)  # time, space, keypoint
        return pose_dataset(position, keypoints=[f"leg{n + 1}" for n in range(position.shape[2])])


class NumpyPlugin:
    @plugins.hookimpl
    def oscnet_readers(self):
        return {"numpy": NumpyTracks}


plugins.register(NumpyPlugin)
np.save("tracks.npy", poses.position.values[..., 0])
assert read_poses("tracks.npy").sizes["keypoint"] == 33
plugins.unregister(NumpyPlugin)
