"""Schedules: parameters that change in time. Pass them as ``Network(..., schedule={name: schedule})``."""

from oscnet.schedules._base import Schedule
from oscnet.schedules._piecewise import Ramp, Steps

__all__ = ["Ramp", "Schedule", "Steps"]
