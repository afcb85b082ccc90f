"""Running a model, once or over a grid, and measuring it."""
