"""The parts of a process flow diagram: its symbols, their places, and the lines between them."""
