"""How long a synthetic DeepLabCut CSV of 33 parts at 60 fps takes to read, beside pandas.read_csv."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from oscnet import read_poses

PARTS = 33
FRAMES_A_MINUTE = 3600


def write_tracks(path: Path, minutes: int) -> None:
    """One random minute, with all the digits that DeepLabCut writes, repeated under new frame numbers."""
    columns = pd.MultiIndex.from_product(
        [["net"], [f"part{number}" for number in range(PARTS)], ["x", "y", "likelihood"]],
        names=["scorer", "bodyparts", "coords"],
    )
    values = np.random.default_rng(0).random((FRAMES_A_MINUTE, PARTS, 3)) * [1920, 1080, 1]
    minute = pd.DataFrame(values.reshape(FRAMES_A_MINUTE, -1), columns=columns)
    rows = minute.to_csv(header=False, index=False).splitlines()
    with path.open("w") as file:
        file.write(minute.iloc[:0].to_csv(lineterminator="\n"))
        file.writelines(f"{frame},{row}\n" for frame, row in enumerate(rows * minutes))


def seconds(read: Callable[[Path], object], path: Path) -> float:
    """The least processor time of three readings, which other work on the machine disturbs little."""
    times = []
    for _ in range(3):
        start = time.process_time()
        read(path)
        times.append(time.process_time() - start)
    return min(times)


def main() -> None:
    taken = {}
    print("minutes     MB  read_poses  pandas.read_csv  ratio")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "tracks.csv")
        for minutes in (6, 60):
            write_tracks(path, minutes)
            ours = taken[minutes] = seconds(read_poses, path)
            theirs = seconds(lambda path: pd.read_csv(path, header=[0, 1, 2], index_col=0), path)
            megabytes = path.stat().st_size / 1e6
            print(f"{minutes:7} {megabytes:6.0f} {ours:9.2f} s {theirs:14.2f} s {ours / theirs:6.2f}")
    print(f"Ten times the frames take {taken[60] / taken[6]:.1f} times as long.")


if __name__ == "__main__":
    main()
