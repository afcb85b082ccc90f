"""Readers for other trackers."""
