"""How many cores there are to use."""

import os


def core_count() -> int:
    """The cores that this process may use. Slurm does not always hold a job to its share."""
    import loky

    allotted = os.environ.get("SLURM_CPUS_PER_TASK", "").strip()
    cores = loky.cpu_count()
    return min(cores, int(allotted) or cores) if allotted.isdecimal() else cores
