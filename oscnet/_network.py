"""Pickles of release 1 name this module."""

from oscnet._model.network import Network as Network
