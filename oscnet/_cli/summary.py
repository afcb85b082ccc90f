"""A saved result in a few lines."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from oscnet._cli.output import print_json, print_table, say


def report(result: xr.Dataset, file: Path, as_json: bool) -> None:
    """Print where a result went, and the range of each number in it: at the end, where it runs over time."""
    final = result.isel(time=-1) if "time" in result.dims else result
    ranges = {str(name): _range(values) for name, values in final.items() if values.dtype.kind in "biuf"}
    facts = {name: result.attrs[name] for name in ("path", "integrator", "seed") if name in result.attrs}
    if "failure" in result:
        facts["failed_points"] = int((result["failure"] != "").sum())
    reason = result.attrs.get("path_reason", "")
    if as_json:
        print_json(
            {"file": file, "sizes": dict(result.sizes), **facts, "path_reason": reason, "variables": ranges}
        )
        return
    say(f"Wrote {file} ({', '.join(f'{name}: {size}' for name, size in result.sizes.items())})")
    say(", ".join(f"{name.replace('_', ' ')}: {fact}" for name, fact in facts.items()))
    if reason:
        say(f"It took that path since {reason}.")
    title = "at the end" if "time" in result.dims else "variable"
    rows = ([name, *(f"{value:.6g}" for value in span.values())] for name, span in ranges.items())
    print_table([title, "least", "mean", "greatest"], rows)


def _range(values: xr.DataArray) -> dict[str, Any]:
    known = values.values[np.isfinite(values.values)].astype(float)
    known = known if known.size else np.array([np.nan])
    return {"min": known.min(), "mean": known.mean(), "max": known.max()}
