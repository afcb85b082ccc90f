"""How long synthetic recordings of 64 parts at 60 fps take to read, beside each format's usual library.

Name some formats, such as `python benchmarks/reading.py trc c3d`, to time only those.
"""

import datetime
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import c3d
import ezc3d
import h5py
import ndx_pose
import numpy as np
import pandas as pd
import pynwb
import sleap_io

from oscnet import read_poses

PARTS = [f"part{number}" for number in range(64)]
FPS = 60
SECOND = np.random.default_rng(0).random((FPS, len(PARTS), 3)) * [1920, 1080, 1]  # repeated to any length


def write_rows(path: Path, header: str, start: str, rows: np.ndarray, frames: int) -> None:
    """A row a frame, each after `start`, with all the digits that trackers write."""
    texts = [start[-1].join(map(repr, row)) for row in rows.reshape(FPS, -1).tolist()]
    with path.open("w") as file:
        file.write(header + "\n")
        file.writelines(f"{start.format(n=n, t=n / FPS)}{texts[n % FPS]}\n" for n in range(frames))


def write_deeplabcut(path: Path, frames: int) -> None:
    parts = ",".join(np.repeat(PARTS, 3))
    header = f"scorer{',net' * 3 * len(PARTS)}\nbodyparts,{parts}\ncoords{',x,y,likelihood' * len(PARTS)}"
    write_rows(path, header, "{n},", SECOND, frames)


def write_sleap_csv(path: Path, frames: int) -> None:
    header = "track,frame_idx," + ",".join(f"{part}.x,{part}.y,{part}.score" for part in PARTS)
    write_rows(path, header, "track_0,{n},", SECOND, frames)


def write_trc(path: Path, frames: int) -> None:
    axes = "".join(f"\tX{n}\tY{n}\tZ{n}" for n in range(1, len(PARTS) + 1))
    header = "Frame#\tTime\t" + "\t\t\t".join(PARTS) + f"\n\t{axes}\n"
    write_rows(path, header, "{n}\t{t:.5f}\t", SECOND.round(5), frames)


def write_long(path: Path, frames: int) -> None:
    """As R writes it, with the names in quotes."""
    texts = [
        "".join(f'@,"{part}",{x},{y},{score}\n' for part, (x, y, score) in zip(PARTS, points, strict=True))
        for points in SECOND.round(4)
    ]
    with path.open("w") as file:
        file.write('"frame","part","x","y","likelihood"\n')
        file.writelines(texts[frame % FPS].replace("@", str(frame)) for frame in range(frames))


def write_c3d(path: Path, frames: int) -> None:
    writer = c3d.Writer(point_rate=FPS)
    points = np.pad(SECOND, [(0, 0), (0, 0), (0, 2)]).astype(np.float32)
    writer.add_frames([(points[frame % FPS], np.empty((0, 0))) for frame in range(frames)])
    writer.set_point_labels(PARTS)
    with path.open("wb") as file:
        writer.write(file)


def write_slp(path: Path, frames: int) -> None:
    """One frame by sleap-io, whose rows are then repeated."""
    instance = sleap_io.PredictedInstance.from_numpy(SECOND[0], sleap_io.Skeleton(list(PARTS)))
    frame = sleap_io.LabeledFrame(sleap_io.Video("walk.mp4", open_backend=False), 0, [instance])
    sleap_io.save_slp(sleap_io.Labels([frame]), str(path), embed=False)
    with h5py.File(path, "a") as file:
        for name in ("frames", "instances", "pred_points"):
            rows = np.tile(file[name][()], frames)
            for field in rows.dtype.names:
                if field.startswith(("frame_id", "instance_id", "point_id")):
                    step = len(PARTS) if field.startswith("point") else 1
                    rows[field] = rows[field] + step * np.arange(frames)
            del file[name]
            file[name] = rows


def write_nwb(path: Path, frames: int) -> None:
    values = np.tile(SECOND, (frames // FPS, 1, 1)).swapaxes(0, 1)
    series = [
        ndx_pose.PoseEstimationSeries(
            name=part, data=own[:, :2], confidence=own[:, 2], rate=float(FPS), reference_frame="top left"
        )
        for part, own in zip(PARTS, values, strict=True)
    ]
    file = pynwb.NWBFile("synthetic", "walk", datetime.datetime.now(datetime.UTC))
    poses = ndx_pose.PoseEstimation(pose_estimation_series=series)
    file.create_processing_module("behavior", "poses").add(poses)
    with pynwb.NWBHDF5IO(path, "w") as target:
        target.write(file)


def read_nwb(path: Path) -> object:
    with pynwb.NWBHDF5IO(path) as source:
        series = source.read().processing["behavior"]["PoseEstimation"].pose_estimation_series.values()
        return np.stack([np.column_stack([part.data, part.confidence]) for part in series], axis=-1)


def read_long(path: Path) -> object:
    return pd.read_csv(path).pivot(index="frame", columns="part")


def read_slp(path: Path) -> object:
    return sleap_io.load_slp(str(path), open_videos=False, lazy=True).numpy(return_confidence=True)


FORMATS: dict[str, tuple[Callable[[Path, int], None], str, Callable[[Path], object]]] = {
    "deeplabcut": (write_deeplabcut, "pandas", lambda path: pd.read_csv(path, header=[0, 1, 2], index_col=0)),
    "sleap_csv": (write_sleap_csv, "pandas", pd.read_csv),
    "long": (write_long, "pandas", read_long),
    "trc": (write_trc, "pandas", lambda path: pd.read_csv(path, sep="\t", skiprows=3, header=None)),
    "c3d": (write_c3d, "ezc3d", lambda path: ezc3d.c3d(str(path))),
    "slp": (write_slp, "sleap-io", read_slp),
    "nwb": (write_nwb, "pynwb", read_nwb),
}


def seconds(read: Callable[[Path], object], path: Path, repeats: int) -> float:
    """The least processor time of some readings, which other work on the machine disturbs little."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        read(path)
        times.append(time.process_time() - start)
    return min(times)


def main(names: Sequence[str] = ()) -> None:
    print("| format | an hour | its time | times that of 6 minutes | 6 minutes, over the library's time |")
    for name in names or FORMATS:
        write, library, read_plainly = FORMATS[name]
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"tracks.{name}")
            write(path, 6 * 60 * FPS)
            short, theirs = seconds(read_poses, path, 2), seconds(read_plainly, path, 2)
            write(path, 60 * 60 * FPS)
            hour, megabytes = seconds(read_poses, path, 1), path.stat().st_size / 1e6
        ratios = f"{hour / short:.1f} | {short / theirs:.2g} ({library})"
        print(f"| {name} | {megabytes:.0f} MB | {hour:.1f} s | {ratios} |")


if __name__ == "__main__":
    main(sys.argv[1:])
