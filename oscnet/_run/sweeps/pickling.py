"""Sending a job to another process."""

import contextlib
import functools
import sys
import threading

import cloudpickle

from oscnet._run.sweeps.fingerprint import Fingerprint
from oscnet._run.sweeps.identity import ingredients
from oscnet._run.sweeps.job import Job
from oscnet._run.sweeps.libraries import is_library

_registering = threading.Lock()  # cloudpickle keeps one list for all threads


def pickled(job: Job) -> bytes:
    """The job, with the user's own code by value, since a worker may be unable to import it."""
    own = {name for name in Fingerprint(ingredients(job)).modules if not is_library(name)}
    with _registering, contextlib.ExitStack() as stack:
        by_value_already = cloudpickle.list_registry_pickle_by_value() | {"__main__"}
        for name in own.intersection(sys.modules) - by_value_already:
            cloudpickle.register_pickle_by_value(sys.modules[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        with contextlib.suppress(Exception):  # a module may hold what only an import can make, such as a lock
            return bytes(cloudpickle.dumps(job))
    return bytes(cloudpickle.dumps(job))


unpickled = functools.lru_cache(maxsize=1)(cloudpickle.loads)
