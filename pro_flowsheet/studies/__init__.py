"""Studies of a case: simulation, optimization, comparison, sweeps and fits, and their results."""
