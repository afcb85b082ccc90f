import json

import numpy as np
import pandas as pd
from readers.tracking_files import tracks_frame


def test_poses(oscnet_command, file_of):
    frames = [10, 11, 12, 15, 16, 17, 18, 19]
    animals = tracks_frame(frames, ["head", "[red]leg"], ["a", "b"])
    animals.loc[[12, 18], ("net", "b", "head", "x")] = np.nan
    path = file_of(pd.concat([animals, tracks_frame(frames, ["corner"], ["single"])], axis=1).to_csv())

    summary = json.loads(oscnet_command("inspect", path, "--json").out)
    assert [summary[key] for key in ("frames", "first_frame", "empty_frames", "fps")] == [10, 10, 2, None]
    assert [
        (part["individual"], part["name"], part["missing"], part["longest_gap"]) for part in summary["parts"]
    ] == [
        ("a", "head", 0.2, 2),
        ("a", "[red]leg", 0.2, 2),
        ("b", "head", 0.4, 3),
        ("b", "[red]leg", 0.2, 2),
        ("single", "corner", 0.2, 2),
    ]
    shown = oscnet_command("inspect", path, "--fps", 5).out
    assert all(text in shown for text in ("a, b, single", "[red]leg", "40.0%", "5 (2.0 s)"))


def test_signals(oscnet_command, file_of):
    shown = oscnet_command("inspect", file_of("frame,hip,knee\n0,1,\n1,2,3\n")).out
    assert all(text in shown for text in ("signals", "knee", "50.0%", "unknown"))


def test_a_bad_file_gets_one_line(oscnet_command, file_of):
    status, out, err = oscnet_command("inspect", file_of(""))
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert "empty" in err
