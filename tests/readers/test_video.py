"""What phases_from_video does around DeepLabCut, which a stand-in replaces here."""

import json
import pickle
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from readers.tracking_files import tracks_frame, write_h5

import oscnet
from oscnet.analysis import Frequency


@pytest.fixture
def project(file_of, monkeypatch):
    """A video and a configuration. The stand-in tracks two feet that circle once in `period` frames."""

    def analyze_videos(config, videos, destfolder, period=20, save_as_df=False, suffix="_el"):
        print("Analyzing", videos)
        if period is None:
            return
        frame = tracks_frame(range(300), ["leg1", "leg2"])
        phase = 2 * np.pi * np.arange(300)[:, None] / period + [0, 1]
        points = [[100, 150] + 10 * np.cos(phase), 50 + 5 * np.sin(phase), np.ones_like(phase)]
        frame[:] = np.stack(points, axis=-1).reshape(300, -1)
        write_h5(Path(destfolder, f"walkDLC{suffix}.h5"), frame)
        if save_as_df:
            write_h5(Path(destfolder, "walkDLC.h5"), frame.sample(frac=1, random_state=0, ignore_index=True))
        Path(destfolder, "walkDLC_meta.pickle").write_bytes(pickle.dumps({"data": {"fps": 40}}))

    monkeypatch.setitem(sys.modules, "deeplabcut", SimpleNamespace(analyze_videos=analyze_videos))
    return file_of("video", "walk.avi"), file_of("config", "config.yaml")


def test_each_call_tracks_afresh_and_keeps_the_last(project, tmp_path):
    first = oscnet.phases_from_video(*project, legs="leg*")
    kept = Path(first.attrs["tracks"]).read_bytes()
    second = oscnet.phases_from_video(*project, legs="leg*", fps=100, tracking={"period": 30})
    np.testing.assert_allclose(Frequency()(first).period, 20 / 40, rtol=0.01)
    np.testing.assert_allclose(Frequency()(second).period, 30 / 100, rtol=0.01)
    assert Path(first.attrs["tracks"]).read_bytes() == kept
    second.to_netcdf(tmp_path / "walk.nc")


@pytest.mark.parametrize("suffix", ["_el", "_bx", "_sk", "_ctd"])
def test_tracks_are_preferred_to_the_detections_beside_them(project, suffix):
    walk = oscnet.phases_from_video(*project, legs="leg*", tracking={"save_as_df": True, "suffix": suffix})
    assert walk.attrs["tracks"].endswith(f"walkDLC{suffix}.h5")
    np.testing.assert_allclose(Frequency()(walk).period, 20 / 40, rtol=0.01)


def test_gait_takes_a_video_and_then_its_tracks(project, oscnet_command):
    video, config = project
    for file in (video, "gait/walk_tracks/walkDLC_el.h5"):
        status, out, _ = oscnet_command("gait", file, "--project", config, "--json")
        assert status == 0
        assert json.loads(out)["animals"][0]["period"] == pytest.approx(20 / 40, rel=0.01)
    assert not Path("gait/walkDLC_el_tracks").exists()


def test_a_wrong_name_does_not_cost_the_tracks(project, tmp_path):
    with pytest.raises(ValueError, match=r"try again with read_phases.*walkDLC_el.h5"):
        oscnet.phases_from_video(*project, legs=["leg1", "lge2"], out=tmp_path / "results")
    assert (tmp_path / "results/walk_tracks/walkDLC_el.h5").is_file()


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"lgs": "leg*"}, TypeError, "lgs"),
        ({"fps": 0}, ValueError, "fps"),
        ({"tracking": {"destfolder": "."}}, ValueError, "with out"),
        ({"tracking": {"period": None}}, ValueError, "wrote no table"),
    ],
)
def test_a_failure_leaves_nothing_behind(project, tmp_path, options, error, cause):
    with pytest.raises(error, match=cause):
        oscnet.phases_from_video(*project, **{"legs": "leg*"} | options)
    assert set(tmp_path.iterdir()) == set(project)


def test_without_deeplabcut(project, monkeypatch):
    monkeypatch.setitem(sys.modules, "deeplabcut", None)
    with pytest.raises(ImportError, match=r"pip install '\.\[deeplabcut\]'"):
        oscnet.phases_from_video(*project, legs="leg*")
