"""The body: which part is what, which way it faces, and how its parts move on it."""
