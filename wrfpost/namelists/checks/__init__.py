"""The checks of a run folder. Each is a function from a `Setup` to findings."""
