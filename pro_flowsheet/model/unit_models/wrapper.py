"""Give a unit model of IDAES or WaterTAP what a plant asks of this package's own."""

from typing import Any

from idaes.core import StateBlockData, declare_process_block_class
from idaes.models.unit_models.pressure_changer import ThermodynamicAssumption
from pyomo.common.config import ConfigValue
from pyomo.core.base.var import VarData
from pyomo.environ import Block, Reference, Var, units
from pyomo.network import Port

from pro_flowsheet.errors import InputError
from pro_flowsheet.model.costing import methods
from pro_flowsheet.model.physics.maths import Value
from pro_flowsheet.model.properties.streams import flow_variables
from pro_flowsheet.model.solver.output import pyomo_silenced
from pro_flowsheet.model.unit_models.base import Dissipation, SalineUnitData
from pro_flowsheet.model.unit_models.junctions import state_at
from pro_flowsheet.model.unit_models.variables import start


def _for_a_liquid(model: type) -> dict[str, Any]:
    """IDAES's turbine is isentropic, and the solutions have no entropy. A liquid's ideal work is just V dP."""
    options = getattr(getattr(model, "_ComponentDataClass", model), "CONFIG", {})
    key = "thermodynamic_assumption"
    is_isentropic = key in options and options[key] == ThermodynamicAssumption.isentropic
    return {key: ThermodynamicAssumption.pump} if is_isentropic else {}


@declare_process_block_class("Wrapper")
class WrapperData(SalineUnitData):
    """It holds the unit as `inner`, and has its ports. Any other name is looked up there too."""

    default_costing_method = staticmethod(methods.cost_by_flow)

    CONFIG = SalineUnitData.CONFIG()
    CONFIG.declare("model", ConfigValue(description="The unit model's class"))
    CONFIG.declare("options", ConfigValue(default={}, domain=dict, description="Its own, less the property package"))
    CONFIG.declare("acts_as", ConfigValue(default="", description="Only a pump's or a turbine's work is on a shaft"))

    def build(self) -> None:
        super().build()
        options = _for_a_liquid(self.config.model) | self.config.options
        self.inner = self.config.model(property_package=self.config.property_package, **options)
        for port in list(self.inner.component_objects(Port, descend_into=False)):
            self.add_component(port.local_name, Port(extends=port))
            self.port_names.append(port.local_name)
        if _for_a_liquid(self.config.model) and self.inner.component("efficiency_pump") is not None:
            self.efficiency_isentropic = Reference(self.inner.efficiency_pump)
        if self.inner.component("work_mechanical") is not None:
            lowers = "compressor" in self.inner.config and not self.inner.config.compressor
            acts_as = self.config.acts_as or ("turbine" if lowers else "pump")
            self.machine = acts_as if acts_as in ("pump", "turbine") else ""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or "inner" not in vars(self) or self.inner.component(name) is None:
            return super().__getattr__(name)
        return self.inner.component(name)

    def state(self, port: str) -> StateBlockData:
        return state_at(self.component(port))

    def _outlet_names(self) -> list[str]:
        return [name for name in self.port_names if name not in self.inlet_names()]

    def guess(self) -> None:
        """The first inlet's stream, in equal parts."""
        outlets = self._outlet_names()
        for port in outlets:
            self.copy_state(self.inlet_names()[0], port)
            for flow in flow_variables(self.state(port)):
                start(flow, flow.value / len(outlets))

    def specifications(self) -> list[VarData]:
        return [variable for variable in self.inner.component_data_objects(Var, descend_into=False) if variable.fixed]

    def shaft_work(self) -> Value:
        return units.convert(self.inner.work_mechanical[self.time_point], units.W) / units.W if self.machine else 0.0

    def heat_gain(self) -> Value:
        """The enthalpy that its streams gain from anything but its shaft, in W."""
        entering, leaving = (
            sum(self.stream(port).mass * self.stream(port).enthalpy for port in ports)
            for ports in (self.inlet_names(), self._outlet_names())
        )
        return leaving - entering - self.shaft_work()

    def dissipation(self) -> list[Dissipation]:
        """What enters as work, pressure and Gibbs energy, less what leaves."""
        temperature = self.stream(self.inlet_names()[0]).temperature
        entering, leaving = (
            sum(self.stream(port).available_power(temperature) for port in ports)
            for ports in (self.inlet_names(), self._outlet_names())
        )
        lost = self.shaft_work() + entering - leaving
        return [Dissipation(f"{self.machine}s" if self.machine else "other_units", lost, lost / temperature)]


Wrapper: type[WrapperData]  # made by the decorator


def add_wrapped(flowsheet: Block, name: str, unit: WrapperData) -> WrapperData:
    """Build a wrapper on a flowsheet. Raises `InputError` if its model cannot be built there."""
    try:
        with pyomo_silenced():
            flowsheet.add_component(name, unit)
    except Exception as error:  # IDAES has no one class for what a model finds wrong with its package or its options
        cause = " ".join(str(error).split())
        raise InputError(f"the model of {name} cannot be built on this plant's properties: {cause}") from None
    return unit
