"""Whole plants, built from a case by connecting the unit models."""

from pro_flowsheet.case.choices import Configuration
from pro_flowsheet.plants.builder import Builder
from pro_flowsheet.plants.layouts import register_layout
from pro_flowsheet.plants.plant import Plant

__all__ = ["Builder", "Configuration", "Plant", "register_layout"]
