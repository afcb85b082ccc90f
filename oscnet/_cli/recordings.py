"""The options that describe a recording, and the way from any such file to its phases."""

import contextlib
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import attrs
import typer

from oscnet._support.errors import OscnetWarning

if TYPE_CHECKING:
    import xarray as xr

FpsOption = Annotated[
    float | None,
    typer.Option("--fps", help="Frames per second. Where the file has none, time is counted in frames."),
]
LegsOption = Annotated[
    list[str] | None,
    typer.Option(
        "--legs",
        metavar="NAMES",
        help="The legs, with commas between, or a quoted pattern such as 'leg*'. "
        "By default, the tips of the legs are found from the tracks.",
    ),
]
MidlineOption = Annotated[
    list[str] | None,
    typer.Option(
        "--midline",
        metavar="NAMES",
        help="In place of legs: the points along a body that bends or stretches.",
    ),
]
HeadOption = Annotated[
    str | None,
    typer.Option("--head", metavar="PART", help="The front of the body. By default head, nose or snout."),
]
TailOption = Annotated[
    str | None,
    typer.Option(
        "--tail", metavar="PART", help="The back of the body. By default telson, tail base, abdomen or tail."
    ),
]
ViewOption = Annotated[
    str | None,
    typer.Option(
        "--view", metavar="above|below", help="Where the camera is. It tells left from right if no name does."
    ),
]
IndividualOption = Annotated[
    str | None, typer.Option("--individual", metavar="NAME", help="Which animal, if there are several.")
]
FramesOption = Annotated[
    str | None,
    typer.Option("--frames", metavar="START:STOP", help="Use these frames of the file, not counting STOP."),
]
MethodOption = Annotated[
    str,
    typer.Option(
        "--method",
        metavar="auto|orbit|hilbert",
        help="The paper's angle on the orbit, the Hilbert phase, or the first wherever it keeps the rhythm.",
    ),
]
MinLikelihoodOption = Annotated[
    float | None,
    typer.Option(
        "--min-likelihood", help="Drop points below this. By default half the tracker's good scores."
    ),
]
PeriodOption = Annotated[
    float | None,
    typer.Option("--period", help="The rough period, if the rhythm is missed: in seconds, or else frames."),
]
TableOption = Annotated[
    str | None, typer.Option("--table", metavar="NAME", help="Which table of an H5 file, or which sheet.")
]
ProjectOption = Annotated[
    Path | None,
    typer.Option(
        "--project",
        metavar="CONFIG.YAML",
        help="A trained DeepLabCut project with which to track videos. The tracks are kept in --out.",
    ),
]


def _frame_range(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    try:
        start, stop = map(int, text.split(":"))
    except ValueError:
        raise ValueError(f"--frames takes START:STOP, such as 131:247, not {text!r}.") from None
    return start, stop


def _names(values: list[str] | None) -> list[str] | None:
    return [name.strip() for value in values for name in value.split(",") if name.strip()] if values else None


@attrs.frozen(kw_only=True)
class Tracking:
    """The options above as they were typed, turned into the keywords of `read_phases`, and `project`."""

    fps: float | None = None
    legs: list[str] | None = attrs.field(default=None, converter=_names)
    head: str | None = None
    tail: str | None = None
    midline: list[str] | None = attrs.field(default=None, converter=_names)
    view: str | None = None
    individual: str | None = None
    frames: tuple[int, int] | None = attrs.field(default=None, converter=_frame_range)
    method: str = "auto"
    min_likelihood: float | None = None
    period: float | None = None
    table: str | None = None
    project: Path | None = None


def distinct(files: list[Path]) -> list[Path]:
    """Each file once, however it is spelt, so that no recording counts twice."""
    return list({file.resolve(): file for file in files}.values())


def phases_of(file: Path, tracking: Tracking, out: Path) -> "xr.Dataset":
    """The phases of tracks, of signals or events, of a saved result, or of a video (tracked into `out`)."""
    from oscnet import load, phases_from_signals, phases_from_video, read_phases
    from oscnet.ingest._event_table import is_event_table, read_event_table
    from oscnet.ingest._formats.files import existing_file
    from oscnet.ingest._formats.hdf5 import root_names
    from oscnet.ingest._formats.signals import is_signal_table, read_signals
    from oscnet.ingest._read_poses import readers_recognising

    if "phase" in root_names(existing_file(file)):
        _warn_of_unused(tracking, "saved phases", used={"legs", "frames"})
        return _selected(load(file), tracking)
    if is_event_table(file):
        _warn_of_unused(tracking, "a table of footfalls", used={"fps", "legs", "table"})
        return _selected(read_event_table(file, tracking.fps, tracking.table), Tracking(legs=tracking.legs))
    if is_signal_table(file):
        _warn_of_unused(tracking, "a table of signals", used={"fps", "legs", "frames", "period", "table"})
        signals = read_signals(file, fps=tracking.fps, table=tracking.table)
        return phases_from_signals(_selected(signals, tracking), period=tracking.period)
    options = attrs.asdict(tracking)
    project = options.pop("project")
    if project is None or readers_recognising(file):
        return read_phases(file, **options)
    with contextlib.redirect_stdout(sys.stderr):  # DeepLabCut's chatter must not spoil --json
        return phases_from_video(file, project, out=out, **options)


def _selected(data: Any, tracking: Tracking) -> Any:
    from oscnet.ingest._parts import named_parts, within_frames

    if tracking.legs:
        labels = [str(label) for label in data["oscillator"].values]
        data = data.isel(oscillator=[labels.index(name) for name in named_parts(labels, tracking.legs)])
    if tracking.frames and "frame" not in data.coords:
        data = data.assign_coords(frame=("time", range(data.sizes["time"])))
    return within_frames(data, tracking.frames)


def _warn_of_unused(tracking: Tracking, kind: str, used: set[str]) -> None:
    unused = [
        f"--{field.name.replace('_', '-')}"
        for field in attrs.fields(Tracking)
        if field.name not in used and getattr(tracking, field.name) != field.default
    ]
    if unused:
        warnings.warn(f"Not used, since this is {kind}: {', '.join(unused)}.", OscnetWarning, stacklevel=2)
