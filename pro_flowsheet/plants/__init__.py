"""Flowsheets: unit models joined by arcs, built from a case."""

from pro_flowsheet.plants.builder import Builder
from pro_flowsheet.plants.layouts import register_layout
from pro_flowsheet.plants.plant import Plant

__all__ = ["Builder", "Plant", "register_layout"]
