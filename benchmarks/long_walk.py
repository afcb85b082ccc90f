"""From a synthetic DeepLabCut CSV of 64 parts at 60 fps to its strides, beside pandas.read_csv alone."""

import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from oscnet import read_phases
from oscnet.analysis import Strides
from oscnet.millipede import write_deeplabcut

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from phases.bodies import Body, draw

FPS = 60
PERIOD = 45  # frames


def write_walk(path: Path, minutes: int) -> None:
    """Some five minutes of 31 legs a side, with a pause and a tracker's errors, under new frame numbers."""
    body = Body(pairs=31, period=PERIOD, cycles=400, pause="fidget", wrong=0.01, missing=0.02, turning=3)
    write_deeplabcut(draw(body)[0], path)
    lines = path.read_text().splitlines(keepends=True)
    rows = [line[line.index(",") :] for line in lines[3:]]
    with path.open("w") as file:
        file.writelines(lines[:3])
        file.writelines(f"{frame}{rows[frame % len(rows)]}" for frame in range(60 * FPS * minutes))


def main() -> None:
    taken = {}
    print("minutes     MB  to strides  processor  pandas.read_csv  strides  median (frames)")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "walk.csv")
        write_walk(path, 1)
        read_phases(path)  # so that no import is timed
        for minutes in (6, 60):
            write_walk(path, minutes)
            start, busy = time.perf_counter(), time.process_time()
            period = Strides()(read_phases(path, fps=FPS)).period
            taken[minutes], busy = time.perf_counter() - start, time.process_time() - busy
            pd.read_csv(path, header=[0, 1, 2], index_col=0)
            reading = time.perf_counter() - start - taken[minutes]
            print(
                f"{minutes:7} {path.stat().st_size / 1e6:6.0f} {taken[minutes]:9.1f} s {busy:8.1f} s "
                f"{reading:14.1f} s {int(period.count()):8} {float(period.median()) * FPS:16.2f}"
            )
    print(f"Ten times the frames take {taken[60] / taken[6]:.1f} times as long. The true period is {PERIOD}.")


if __name__ == "__main__":
    main()
