"""A folder of finished chunks, from which an interrupted sweep resumes.

`sweep.json` says which sweep it is and how it is cut. It is written once, and the process that works on the
store holds a lock on it. `chunk-N.nc` holds the outcome of chunk N, and the fingerprint that made it.
"""

import contextlib
import hashlib
import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import xarray as xr

from oscnet._io.dataset import FORMAT_VERSION
from oscnet._io.storage import load, require_known_format, save
from oscnet._run.settings import Settings
from oscnet._run.sweeps import release_1
from oscnet._run.sweeps.fingerprint import CODE
from oscnet._run.sweeps.identity import fingerprint_of, identity, ingredients
from oscnet._run.sweeps.job import Job
from oscnet._run.sweeps.outcome import Outcome
from oscnet._support.files import PARTIAL_PREFIX, PathLike, atomic_write, locked
from oscnet._support.progress import notify
from oscnet._version import __version__


class Store:
    """`job` and `fingerprint` are those of the sweep that has it open."""

    job: Job
    fingerprint: dict[str, str]

    def __init__(self, path: PathLike) -> None:
        self.folder = Path(path).expanduser().absolute()
        self._manifest_file = self.folder / "sweep.json"
        self._manifest = self._read_manifest()

    def _read_manifest(self) -> dict[str, Any]:
        """Empty for a new store."""
        if self.folder.is_file():
            raise ValueError(f"The store {self.folder} is a file, but a store is a folder. Name a new one.")
        # Listed first, since another process may begin the store at any moment.
        holds_files = any(not file.name.startswith(".") for file in self.folder.glob("*"))
        if not self._manifest_file.exists():
            if holds_files:
                raise ValueError(
                    f"{self.folder} holds other files, and is not a sweep store. Name a new folder."
                )
            return {}
        damaged = ValueError(f"{self._manifest_file} is damaged. Name a new store.")
        try:
            manifest = dict(json.loads(self._manifest_file.read_text(encoding="utf-8")))
            version = manifest["oscnet_format"]
        except (KeyError, RecursionError, TypeError, ValueError):
            raise damaged from None
        require_known_format(version, self.folder)
        kinds = {"seed": int, "chunk_size": int, "identity": dict}
        is_whole = all(isinstance(manifest.get(key), kind) for key, kind in kinds.items())
        if not is_whole or manifest["chunk_size"] < 1:
            raise damaged
        return manifest

    @property
    def is_of_release_1(self) -> bool:
        return bool(self._manifest) and "fingerprint" not in self._manifest

    @contextlib.contextmanager
    def opened(
        self, plan: Callable[[Settings], Job], settings: Settings, seed_is_drawn: bool
    ) -> Iterator[Job]:
        """Begin the store or check that it is this sweep's, and wait until no other process works on it.

        Yields the job as the store would have it: with its chunks, and with its seed if none was given.
        """
        is_new = not self._manifest
        if is_new:
            self._adopt(plan(settings))
            self._begin()
        stored = release_1.settings_as_they_were(settings) if self.is_of_release_1 else settings
        stored = attrs.evolve(stored, seed=self._manifest["seed"]) if seed_is_drawn else stored
        if not is_new or stored.seed != settings.seed:  # another process may have begun it first
            self._adopt(plan(stored))
        self._require_same_sweep()
        self.job = attrs.evolve(self.job, chunk_size=self._manifest["chunk_size"])
        with locked(self._manifest_file, self._say_why_it_waits) as is_alone:
            if self._read_manifest() != self._manifest:
                raise ValueError(
                    f"The store {self.folder} was deleted or replaced meanwhile. Repeat the call."
                )
            for leftover in self.folder.glob(f"{PARTIAL_PREFIX}*-chunk-*.nc") if is_alone else ():
                with contextlib.suppress(OSError):
                    leftover.unlink()
            yield self.job

    def _say_why_it_waits(self) -> None:
        notify(f"Waiting for another process that is running this sweep in {self.folder}.")

    def _adopt(self, job: Job) -> None:
        self.job, self._identity = job, identity(job)
        self._sweep = hashlib.sha256(json.dumps(self._identity, sort_keys=True).encode()).hexdigest()
        self.fingerprint = fingerprint_of(job)

    def _begin(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        manifest = {
            "oscnet_format": FORMAT_VERSION,
            "oscnet_version": __version__,
            "seed": self.job.grid.settings.seed,
            "chunk_size": self.job.chunk_size,
            "identity": self._identity,
            "fingerprint": {
                name: digest for name, digest in self.fingerprint.items() if name.startswith(CODE)
            },
            "behaviour": [],  # which makes release 1 refuse the store, as it could not check it
        }
        with contextlib.suppress(FileExistsError), atomic_write(self._manifest_file, replace=False) as file:
            file.write_text(json.dumps(manifest, indent=1) + "\n", encoding="utf-8")
        self._manifest = self._read_manifest()

    def _require_same_sweep(self) -> None:
        stored = {name: digest for name, digest in self._manifest["identity"].items() if name != "code"}
        changed = [name for name in stored | self._identity if stored.get(name) != self._identity.get(name)]
        edited = [
            name.removeprefix(CODE)
            for name, digest in self._manifest.get("fingerprint", {}).items()
            if self.fingerprint.get(name, digest) != digest
        ]
        if changed or edited:
            raise self.refusal(", ".join(changed) or f"code ({', '.join(edited)})")

    def refusal(self, changed: str) -> ValueError:
        return ValueError(
            f"The store {self.folder} holds a different sweep; what has changed: {changed}. "
            "Name a new store, or delete that one to start again."
        )

    def matches_release_1_code(self) -> bool:
        return self._manifest["identity"].get("code") == release_1.code_digest(ingredients(self.job))

    def read(self) -> Iterator[tuple[int, Outcome, dict[str, str] | None]]:
        """Each finished chunk's number, outcome and fingerprint; release 1 wrote no fingerprint.

        A chunk that is damaged, or that strayed in from another sweep, is left out, and so is run again.
        """
        for file in sorted(self.folder.glob("chunk-*.nc")):
            try:
                chunk, data = int(file.stem.removeprefix("chunk-")), load(file)
                notes, data.attrs = data.attrs, {}
                failures = {int(point): reason for point, reason in json.loads(notes["failures"]).items()}
                outcome = Outcome([data] if data.variables else [], failures, set(notes["paths"].split()))
                covered = sorted([*failures, *outcome.succeeded])
                fingerprint = json.loads(notes.get("fingerprint", "null"))
            except (AttributeError, FileNotFoundError, KeyError, TypeError, ValueError):
                continue
            is_own = notes.get("sweep", self._sweep if self.is_of_release_1 else None) == self._sweep
            if is_own and covered and np.array_equal(covered, self.job.points_of(chunk)):
                yield chunk, outcome, fingerprint

    def write(self, chunk: int, outcome: Outcome) -> None:
        data = outcome.results[0] if outcome.results else xr.Dataset()
        data = data.assign_attrs(
            failures=json.dumps(outcome.failures),
            paths=" ".join(sorted(outcome.paths)),
            sweep=self._sweep,
            fingerprint=json.dumps(self.fingerprint),
        )
        for variable in data.variables.values():
            if variable.dtype.kind in "iufc" and variable.ndim and variable.size:
                variable.encoding = {"fletcher32": True}
        try:
            save(data, self.folder / f"chunk-{chunk:06d}.nc")
        except OSError as error:
            raise OSError(
                f"{error}\nThe finished chunks in {self.folder} are safe: make room, and repeat the call."
            ) from error
