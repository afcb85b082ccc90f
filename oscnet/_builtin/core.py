"""The general components."""
