"""Yoshikawa and Aihara (2026) from end to end, on a synthetic walk: what `oscnet reproduce` runs."""
