"""A folder of finished chunks, from which an interrupted sweep resumes.

`sweep.json` says which sweep it is and how it is cut; `chunk-N.nc` holds the outcome of chunk N.
"""

import contextlib
import hashlib
import json
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import xarray as xr

from oscnet._compile.layout import Layout
from oscnet._io.dataset import FORMAT_VERSION
from oscnet._io.description import to_json
from oscnet._io.storage import load, require_known_format, save
from oscnet._run.measuring import apply, on_trial, trial_run
from oscnet._run.sweeps.fingerprint import code_digest
from oscnet._run.sweeps.job import Job
from oscnet._run.sweeps.measures import POINT
from oscnet._run.sweeps.outcome import Outcome
from oscnet._support.files import PARTIAL_PREFIX, PathLike, atomic_write
from oscnet.couplings._base import pull


class Store:
    def __init__(self, path: PathLike) -> None:
        self._folder = Path(path).expanduser()
        self._manifest_file = self._folder / "sweep.json"
        self._manifest = self._read_manifest()

    def _read_manifest(self) -> dict[str, Any] | None:
        if self._folder.is_file():
            raise ValueError(f"The store {self._folder} is a file, but a store is a folder. Name a new one.")
        if not self._manifest_file.exists():
            if any(not file.name.startswith(".") for file in self._folder.glob("*")):
                raise ValueError(
                    f"{self._folder} holds other files, and is not a sweep store. Name a new folder."
                )
            return None
        try:
            manifest = dict(json.loads(self._manifest_file.read_text(encoding="utf-8")))
            version = manifest["oscnet_format"]
        except (KeyError, TypeError, ValueError):
            raise ValueError(f"{self._manifest_file} is damaged. Name a new store.") from None
        require_known_format(version, self._folder)
        return manifest

    @property
    def seed(self) -> int | None:
        """The seed that the stored sweep was given, or drew."""
        return None if self._manifest is None else self._manifest["seed"]

    def open_for(self, job: Job) -> Job:
        """Start the store, or check that it is this sweep's. Returns the job, cut into the store's chunks."""
        identity, behaviour = _identity(job), _behaviour(job)
        if self._manifest is None:
            self._folder.mkdir(parents=True, exist_ok=True)
            self._manifest = {
                "oscnet_format": FORMAT_VERSION,
                "seed": job.grid.settings.seed,
                "chunk_size": job.chunk_size,
                "identity": identity,
                "behaviour": behaviour,
            }
            with atomic_write(self._manifest_file) as temporary:
                temporary.write_text(json.dumps(self._manifest, indent=1) + "\n", encoding="utf-8")
        changed = [
            name for name, digest in self._manifest["identity"].items() if identity.get(name) != digest
        ]
        if not changed and not _behaves_alike(behaviour, self._manifest["behaviour"]):
            changed = ["code"]
        if changed:
            raise ValueError(
                f"The store {self._folder} holds a different sweep; what has changed: {', '.join(changed)}. "
                "Name a new store, or delete that one to start again."
            )
        for leftover in self._folder.glob(f"{PARTIAL_PREFIX}*"):
            leftover.unlink(missing_ok=True)
        return attrs.evolve(job, chunk_size=self._manifest["chunk_size"])

    def read(self, job: Job) -> dict[int, Outcome]:
        """The finished chunks. One that is damaged is left out, and so is run again."""
        outcomes = {}
        for file in self._folder.glob("chunk-*.nc"):
            with contextlib.suppress(KeyError, ValueError):
                chunk, data = int(file.stem.removeprefix("chunk-")), load(file)
                failures = {
                    int(point): reason for point, reason in json.loads(data.attrs["failures"]).items()
                }
                outcome = Outcome(
                    [data] if data.data_vars else [], failures, set(data.attrs["paths"].split())
                )
                covered = sorted([*failures, *(data[POINT].values if data.data_vars else ())])
                if covered and np.array_equal(covered, job.points_of(chunk)):
                    outcomes[chunk] = outcome
        return outcomes

    def write(self, chunk: int, outcome: Outcome) -> None:
        data = outcome.results[0] if outcome.results else xr.Dataset()
        notes = {"failures": json.dumps(outcome.failures), "paths": " ".join(sorted(outcome.paths))}
        checked = data.assign_attrs(notes)
        for variable in checked.variables.values():
            if variable.dtype.kind in "iuf" and variable.ndim and variable.size:
                variable.encoding = {"fletcher32": True}
        try:
            save(checked, self._folder / f"chunk-{chunk:06d}.nc")
        except OSError as error:
            raise OSError(
                f"{error}\nThe finished chunks in {self._folder} are safe: make room, and repeat the call."
            ) from error


def _identity(job: Job) -> dict[str, str]:
    """A digest of each thing that the results depend on."""
    grid, analyses = job.grid, [gauge.analysis for gauge in job.gauges]
    parts = {
        **attrs.asdict(grid.network, recurse=False),
        **attrs.asdict(grid.settings, recurse=False),
        "axes": [(axis.name, axis.values) for axis in grid.axes],
        "measure": [job.prefixes, analyses],
        "average_from": job.average_from,
    }
    digests = {name: hashlib.sha256(to_json(part).encode()).hexdigest() for name, part in parts.items()}
    return digests | {"code": code_digest([grid, analyses])}


def _behaviour(job: Job) -> list[float]:
    """Sums of what couplings and measures give on fixed inputs: they show what a digest misses."""
    sums = []
    for point in job.grid.spread(8):
        with on_trial():
            network = job.grid.network_at(point)
            layout = Layout(network.topology, network.normalize)
            edges = layout.first_edges if layout.groups else layout.edges
            angles = np.arange(1.0, 1 + 16 * len(edges)).reshape(2, 8, -1) * 2.399963229728653 % 7
            sums += [
                _weighted_sum(pull(network.coupling, angles[0], angles[1], edges)),
                _weighted_sum(edges.weight * edges.source),
            ]
    for gauge in job.gauges:
        if type(gauge.analysis).__module__.partition(".")[0] != "oscnet":
            with on_trial():
                network = job.grid.network
                result = apply(gauge.analysis, trial_run(network.size, network.topology.labels))
                sums += [
                    _weighted_sum(values.values) for values in result.values() if values.dtype.kind in "biuf"
                ]
    return sums


def _weighted_sum(values: np.ndarray) -> float:
    flat = np.nan_to_num(values.astype(float).ravel(), nan=0.5, posinf=2.0, neginf=-2.0)
    return float(flat @ (1.5 + np.cos(np.arange(len(flat)))))


def _behaves_alike(now: list[float], before: list[float]) -> bool:
    return len(now) == len(before) and np.allclose(now, before, rtol=1e-10, atol=1e-11)
