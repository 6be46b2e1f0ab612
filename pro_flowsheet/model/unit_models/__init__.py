"""IDAES unit models. They run on this package's properties and on WaterTAP's, and need no case.

All values are in SI units, and pressures are absolute. A port holds `flow_mass_phase_comp` (kg/s), or
`flow_mol_phase_comp` (mol/s) on a molar package, `temperature` (K) and `pressure` (Pa); to fix an inlet is to fix all
of those, or to join it to an arc. Ports, and the variables that an operator sets, are indexed by the flowsheet's one
time point.

`initialize()` solves and scales a unit, and `report()` prints it. Each also takes IDAES's `property_package_args`,
and `dynamic` and `has_holdup`, which must be False. `work_mechanical` is positive into the stream.

`unit.default_initializer(...).initialize(unit)` does the same as `initialize()`, and takes these options:

- `output_level` (`outlvl` in `initialize()`): the logger gets one line at INFO, and each step at INFO_HIGH.
- `solver`, `solver_options` (`optarg`) and `writer_config`: that solver, by default `pro_ipopt`, solves the unit once
  more from the answer. One that is not installed is logged and left out.
- `constraint_tolerance`: the largest scaled residual that counts as solved; 1e-5 by default.
- `mesh_tolerance`: for a unit with a mesh, the error to reach; 1e-4 by default.

`initial_guesses` or `json_file` in that call (`state_args` in `initialize()`) give values for inlets that are not
fixed, and starts for design variables that are free in exchange for a result. `default_scaler().scale_model(unit)` and
`calculate_scaling_factors` scale a unit too, in any order.
"""

from pro_flowsheet.model.unit_models.conduits import Filter, Pipe, Pretreatment
from pro_flowsheet.model.unit_models.exchanger import PressureExchanger
from pro_flowsheet.model.unit_models.intake import Intake
from pro_flowsheet.model.unit_models.machines import Pump, Turbine, Valve
from pro_flowsheet.model.unit_models.pro_module import PROModule
from pro_flowsheet.model.unit_models.reverse_osmosis import ReverseOsmosis
from pro_flowsheet.model.unit_models.ro_module import ROModule
from pro_flowsheet.model.unit_models.two_pass import TwoPassSWRO

__all__ = [
    "Filter",
    "Intake",
    "PROModule",
    "Pipe",
    "PressureExchanger",
    "Pretreatment",
    "Pump",
    "ROModule",
    "ReverseOsmosis",
    "Turbine",
    "TwoPassSWRO",
    "Valve",
]
