"""Dynamics: what an oscillator does by itself, and how it answers the drive from the others."""

from oscnet.dynamics._base import Dynamics
from oscnet.dynamics._inertia import Inertia
from oscnet.dynamics._stuart_landau import StuartLandau

__all__ = ["Dynamics", "Inertia", "StuartLandau"]
