"""`oscnet inspect`: what a tracking file holds."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from oscnet._cli.output import JsonFlag, print_json, print_table, say
from oscnet._cli.recordings import ViewOption
from oscnet._support.errors import OscnetWarning

if TYPE_CHECKING:
    import numpy as np
    import xarray as xr


def inspect(
    file: Annotated[Path, typer.Argument(help="A tracking file, or a table of signals or of footfalls.")],
    fps: Annotated[float | None, typer.Option(help="Frames per second of the recording.")] = None,
    table: Annotated[str | None, typer.Option(help="Which table of an H5 file, or which sheet.")] = None,
    view: ViewOption = None,
    json: JsonFlag = False,
) -> None:
    """List the parts, animals, frames and missing data of a tracking file, and its body plan."""
    from oscnet.ingest._event_table import is_event_table, read_event_table
    from oscnet.ingest._formats.files import existing_file
    from oscnet.ingest._formats.signals import is_signal_table, read_signals
    from oscnet.ingest._read_poses import read_poses

    if is_event_table(existing_file(file)):
        summary = {"file": file} | _about_footfalls(read_event_table(file, fps, table))
    elif is_signal_table(file):
        summary = {"file": file} | _about_signals(read_signals(file, fps=fps, table=table))
    else:
        summary = {"file": file} | _about_poses(read_poses(file, fps=fps, table=table), view)
    if json:
        print_json(summary)
    else:
        _print(summary)


def _about_poses(poses: "xr.Dataset", view: Any) -> dict[str, Any]:
    from oscnet._io.dataset import provenance_of

    missing = poses["position"].isnull().any("space")
    individuals, keypoints = poses["individual"].values.tolist(), poses["keypoint"].values.tolist()
    # DeepLabCut's unique parts belong to "single" alone, and are not missing from the animals.
    has_unique = "single" in individuals and len(individuals) > 1
    unique = (
        (has_unique & ~missing.all("time") & (missing["individual"] == "single")).any("individual").values
    )
    best = missing.sum(["time", "keypoint"]).idxmin().item()
    plan, doubts = _plan_of(poses.sel(individual=[best]), view)
    parts = [
        {"individual": individual, "name": keypoint}
        | plan.get(keypoint, {"role": "other", "side": "unknown", "place": -1})
        | _about_gaps(missing.values[:, part, animal])
        | {"median_likelihood": poses["confidence"][:, part, animal].to_series().dropna().median()}
        for animal, individual in enumerate(individuals)
        for part, keypoint in enumerate(keypoints)
        if not has_unique or unique[part] == (individual == "single")
    ]
    return {
        "format": provenance_of(poses)["reader"],
        **_about_frames(missing, poses.attrs.get("fps")),
        "space": poses["space"].values.tolist(),
        "individuals": individuals,
        "parts": parts,
        "plan_notes": doubts,
    }


def _plan_of(animal: "xr.Dataset", view: Any) -> tuple[dict[str, dict[str, Any]], list[str]]:
    """What each part would be taken for, and what is in doubt. A file with no plan is listed all the same."""
    from oscnet.ingest import body_plan, clean_tracks
    from oscnet.ingest._body_plan import require_view

    require_view(view)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", OscnetWarning)
        try:
            plan = body_plan(clean_tracks(animal), view=view)
        except ValueError as error:
            return {}, [f"No body plan was found. {error}"]
    notes = [str(each.message) for each in caught] + list(plan["side"].attrs.values())
    return plan[["role", "side", "place"]].to_pandas().to_dict("index"), notes


def _about_signals(signals: "xr.DataArray") -> dict[str, Any]:
    missing = signals.isnull()
    columns = zip(signals["oscillator"].values.tolist(), missing.values.T, strict=True)
    return {
        "format": "signals",
        **_about_frames(missing, signals.attrs.get("fps")),
        "parts": [{"name": name} | _about_gaps(gaps) for name, gaps in columns],
    }


def _about_footfalls(walk: "xr.Dataset") -> dict[str, Any]:
    from oscnet._io.dataset import time_units_of
    from oscnet.analysis import Strides

    counts = Strides()(walk)["period"].count("stride").to_series()
    return {
        "format": "footfalls",
        "time_units": time_units_of(walk),
        "parts": [{"name": name, "strides": count} for name, count in counts.items()],
    }


def _about_frames(missing: "xr.DataArray", fps: float | None) -> dict[str, Any]:
    frames = missing["frame"].values
    return {
        "frames": len(frames),
        "first_frame": frames[0],
        "last_frame": frames[-1],
        "empty_frames": int(missing.all(missing.dims[1:]).sum()),
        "fps": fps,
    }


def _about_gaps(missing: "np.ndarray") -> dict[str, Any]:
    from oscnet.ingest._series import runs_of

    longest = max((gap.stop - gap.start for gap in runs_of(missing)), default=0)
    return {"missing": missing.mean(), "longest_gap": longest}


def _print(summary: dict[str, Any]) -> None:
    say(f"file:    {summary['file']}")
    say(f"format:  {summary['format']}" + (f", {len(summary['space'])}D" if "space" in summary else ""))
    if summary["format"] == "footfalls":
        say(f"time:    in {summary['time_units']}\n")
        print_table(["leg", "strides"], ([part["name"], str(part["strides"])] for part in summary["parts"]))
        return
    count, fps = summary["frames"], summary["fps"]
    say(
        f"frames:  {count}, numbered {summary['first_frame']} to {summary['last_frame']}; "
        f"{summary['empty_frames']} empty"
    )
    # A file of every nth frame lasts longer than its rows.
    span = count * (summary["last_frame"] - summary["first_frame"]) / (count - 1) if count > 1 else count
    say("fps:     " + ("unknown; give it with --fps" if fps is None else f"{fps:g} ({span / fps:.1f} s)"))
    if "individuals" in summary:
        say(f"animals: {', '.join(summary['individuals'])}")
    say("")
    rows = [_cells(part, len(summary.get("individuals", ())) > 1) for part in summary["parts"]]
    print_table(list(rows[0]), (list(row.values()) for row in rows))
    for note in summary.get("plan_notes", ()):
        say(f"\n{note}")


def _cells(part: dict[str, Any], several_animals: bool) -> dict[str, str]:
    cells = {"animal": part["individual"]} if several_animals else {}
    cells |= {"part": part["name"], "missing": f"{part['missing']:.1%}"}
    cells["longest gap (frames)"] = str(part["longest_gap"])
    if "median_likelihood" in part:
        cells["median likelihood"] = f"{part['median_likelihood']:.2f}".replace("nan", "-")
        cells["role"] = "" if part["role"] == "other" else part["role"]
        cells["side"] = "" if part["side"] == "unknown" else part["side"]
        cells["place"] = "" if part["place"] < 0 else str(part["place"])
    return cells
