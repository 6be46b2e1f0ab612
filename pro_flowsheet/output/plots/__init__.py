"""Plots of results. Each draws on the matplotlib axes that it is given, or on a new figure, through a `Canvas`."""
