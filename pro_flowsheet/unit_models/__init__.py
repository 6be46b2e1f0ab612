"""IDAES unit models. They run on this package's properties and on WaterTAP's, and need no case."""

from pro_flowsheet.unit_models.exchanger import PressureExchanger
from pro_flowsheet.unit_models.intake import Intake
from pro_flowsheet.unit_models.machines import Pump, Turbine, Valve
from pro_flowsheet.unit_models.pro_module import PROModule
from pro_flowsheet.unit_models.reverse_osmosis import ReverseOsmosis
from pro_flowsheet.unit_models.ro_module import ROModule
from pro_flowsheet.unit_models.two_pass import TwoPassSWRO

__all__ = [
    "Intake",
    "PROModule",
    "PressureExchanger",
    "Pump",
    "ROModule",
    "ReverseOsmosis",
    "Turbine",
    "TwoPassSWRO",
    "Valve",
]
