"""Whether signals have a rhythm, at what period and when; and their Hilbert phase."""
