"""From users' NumPy methods to machine code: tracing, algebra on the trace, and the code that it becomes."""
