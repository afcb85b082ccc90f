"""Against the real DeepLabCut and its PyTables: a tiny network learns a rendered, synthetic walker."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from readers.tracking_files import assert_holds, tracks_frame

import oscnet
from oscnet.analysis import Frequency, PhaseLags

pytestmark = pytest.mark.skipif(
    not os.environ.get("OSCNET_TEST_DEEPLABCUT"),
    reason="needs the deeplabcut extra and some minutes; set OSCNET_TEST_DEEPLABCUT=1",
)

FPS, PERIOD, FRAMES, HEIGHT, WIDTH = 30, 0.77, 200, 64, 192
LEAD = 0.2  # cycles by which each leg leads the one before
COLOURS = {
    "head": (255, 255, 255),
    "tail": (255, 255, 0),
    "leg1": (255, 0, 0),
    "leg2": (0, 255, 0),
    "leg3": (0, 0, 255),
    "leg4": (255, 0, 255),
}


def true_positions():
    """(frame, part, xy) in pixels, of a walker on a treadmill seen from the side."""
    time = np.arange(FRAMES)[:, None] / FPS
    phase = 2 * np.pi * (time / PERIOD + LEAD * np.arange(4))
    feet = np.stack([150 - 36 * np.arange(4) + 12 * np.cos(phase), 42 + 8 * np.sin(phase)], axis=-1)
    return np.concatenate([np.tile([[176.0, 16.0], [16.0, 16.0]], (FRAMES, 1, 1)), feet], axis=1)


def render(points):
    rows, columns = np.mgrid[:HEIGHT, :WIDTH]
    spots = np.exp(-((columns - points[:, :1, None]) ** 2 + (rows - points[:, 1:, None]) ** 2) / 32)
    return np.einsum("phw,pc->hwc", spots, list(COLOURS.values())).clip(0, 255).astype(np.uint8)


def write_video(path, positions):
    import cv2

    writer = cv2.VideoWriter(str(path), cv2.VideoWriter_fourcc(*"MJPG"), FPS, (WIDTH, HEIGHT))
    for points in positions:
        writer.write(render(points))
    writer.release()


def write_labels(folder, positions):
    import cv2

    images = [f"img{number:03}.png" for number in range(len(positions))]
    for image, points in zip(images, positions, strict=True):
        cv2.imwrite(str(folder / image), render(points))
    pd.DataFrame(
        positions.reshape(len(positions), -1),
        index=pd.MultiIndex.from_product([["labeled-data"], [folder.name], images]),
        columns=pd.MultiIndex.from_product(
            [["synthetic"], list(COLOURS), ["x", "y"]], names=["scorer", "bodyparts", "coords"]
        ),
    ).to_hdf(folder / "CollectedData_synthetic.h5", key="df_with_missing")


def trained_project(video, positions):
    import deeplabcut
    import torch
    from deeplabcut.pose_estimation_pytorch import DLCLoader
    from deeplabcut.pose_estimation_pytorch.models import PoseModel

    config = Path(deeplabcut.create_new_project("walk", "synthetic", [video], video.parent, copy_videos=True))
    deeplabcut.auxiliaryfunctions.edit_config(config, {"bodyparts": list(COLOURS), "skeleton": []})
    write_labels(config.parent / "labeled-data" / video.stem, positions[:60])
    deeplabcut.create_training_dataset(config, net_type="cspnext_s", userfeedback=False)

    loader = DLCLoader(config, shuffle=1)
    loader.update_model_cfg(
        {
            "model.backbone.widen_factor": 0.125,
            "model.backbone_output_channels": 128,
            "model.heads.bodypart.heatmap_config.channels": [128, 32, len(COLOURS)],
            "model.heads.bodypart.heatmap_config.kernel_size": [3, 3],
            "model.heads.bodypart.heatmap_config.strides": [2, 2],
            "model.heads.bodypart.locref_config.channels": [128, 32, 2 * len(COLOURS)],
            "model.heads.bodypart.locref_config.kernel_size": [3, 3],
            "model.heads.bodypart.locref_config.strides": [2, 2],
            "data.train.affine": None,
            "data.train.crop_sampling": None,
            "data.train.motion_blur": False,
            "runner.optimizer.params.lr": 5e-3,
            "runner.eval_interval": 1000,
        }
    )
    # Starting from a snapshot of random weights keeps DeepLabCut from downloading any.
    torch.manual_seed(0)
    start = video.parent / "random.pt"
    torch.save({"model": PoseModel.build(loader.model_cfg["model"]).state_dict()}, start)
    deeplabcut.train_network(config, snapshot_path=start, epochs=100, save_epochs=100, device="cpu")
    return config


def test_a_rendered_walker_gives_its_period_and_lags(tmp_path, oscnet_command, capsys):
    positions, video = true_positions(), tmp_path / "walker.avi"
    write_video(video, positions)
    config = trained_project(video, positions)

    walk = oscnet.phases_from_video(video, config, head="head", tail="tail", legs="leg*", min_likelihood=0.3)

    poses = oscnet.read_poses(walk.attrs["tracks"])
    assert poses.attrs["fps"] == FPS
    error = np.linalg.norm(poses.position[..., 0].transpose(..., "space") - positions, axis=-1)
    assert np.median(error) < 3
    np.testing.assert_allclose(Frequency()(walk).period, PERIOD, rtol=0.02)
    lags = PhaseLags()(walk).lag.isel(reference=0)
    assert np.abs(np.angle(np.exp(1j * (lags - 2 * np.pi * LEAD * np.arange(4))))).max() < 2 * np.pi * 0.05

    capsys.readouterr()
    status, out, _ = oscnet_command("gait", video, "--project", config, "--min-likelihood", 0.3, "--json")
    assert status == 0
    assert json.loads(out)["animals"][0]["period"] == pytest.approx(PERIOD, rel=0.02)


@pytest.mark.parametrize(
    "options",
    [{"format": "fixed"}, {"format": "table"}, {"format": "table", "complib": "zlib", "complevel": 5}],
    ids=str,
)
def test_h5_as_pytables_writes_it(tmp_path, options):
    frame = tracks_frame([3, 4, 7], [np.str_("Fühler"), "足"], ["b", "a"]).rename_axis("frame")
    frame = frame.astype({frame.columns[1]: "float32", frame.columns[3]: "int64"})  # one block for each dtype
    frame.to_hdf(tmp_path / "a.h5", key="deep/tracks", **options)
    assert_holds(oscnet.read_poses(tmp_path / "a.h5"), frame)
