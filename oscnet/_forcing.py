"""Pickles of release 1 name this module."""

from oscnet._model.forcing import Forcing as Forcing
