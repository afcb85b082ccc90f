"""A tracker's faults: jumps, and swapped legs, ends and animals."""
