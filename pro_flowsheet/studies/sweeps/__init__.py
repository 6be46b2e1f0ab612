"""Sweeps: what is solved at each point, and the file that keeps the rows."""
