"""The inside of an RO module: one channel on a mesh, and the permeate that its membrane lets through at each point."""

from collections.abc import Sequence

from pyomo.environ import Constraint, Expression, Var, units

from pro_flowsheet.model.physics import collocation, flux
from pro_flowsheet.model.physics.maths import Value, total
from pro_flowsheet.model.physics.membrane import Membrane
from pro_flowsheet.model.properties.dimensions import MASS_FLUX, VELOCITY
from pro_flowsheet.model.unit_models.parts.channel import Channel, Streams
from pro_flowsheet.model.unit_models.parts.crossing import Crossing, Side
from pro_flowsheet.model.unit_models.parts.mesh import Mesh, negated
from pro_flowsheet.model.unit_models.solutes import along_each, declare_with_total, parts_of, write_total
from pro_flowsheet.model.unit_models.variables import start

#: Where a membrane that passes no salt is pinched, nothing crosses. This flux, in m/s, makes that nothing pure water.
_NO_FLUX = 1e-30


class ROProfile(Mesh):
    """Position runs from 0 at the inlet to 1 at the retentate's outlet. Rates are per unit of position.

    To the membrane's laws the pressurized water is a draw, which loses water, and the permeate is its feed.
    """

    feed: Channel
    #: The permeate as it leaves the membrane at each point, before it mixes with the rest.
    permeate: Streams
    #: The membrane at each point, with its laws applied.
    membranes: dict[int, Membrane]
    #: At each Gauss point, what the permeate takes from the feed. With no energy balance there is no enthalpy.
    water_rate: dict[int, Value]
    salt_rates: list[dict[int, Value]]
    enthalpy_rate: dict[int, Value]

    def declare(self, cells: int, solutes: Sequence[str]) -> None:
        super().declare(cells, solutes)
        self.water_flux = Var(self.points, initialize=0.0, units=VELOCITY, doc="Water flux into the permeate")
        declare_with_total(self, "salt_flux", solutes, self.points, MASS_FLUX, "Salt flux, likewise")
        of_permeate = "Mass fraction of salt in the local permeate"
        declare_with_total(self, "permeate_mass_frac", solutes, self.points, units.dimensionless, of_permeate)
        self.permeate_conc_mass = Expression(self.points, doc="Concentration of the local permeate")
        self.feed = Channel(concrete=True)

    def each(self, name: str) -> list[Var]:
        """Each solute's `salt_flux` or `permeate_mass_frac`."""
        return parts_of(self, name, self.solutes)

    def write_streams(self, friction_scale: Value, permeate_pressure: Value) -> None:
        """The properties in the bulk and on both faces of the active layer, which have the bulk's temperature."""
        self.feed.write_bulk(self.water_flux, friction_scale)
        temperature = {node: self.feed.bulk[node].temperature for node in self.points}
        self.feed.write_wall(temperature)
        pressure = dict.fromkeys(self.points, permeate_pressure)
        write_total(self, "permeate_mass_frac", self.solutes)
        fractions = self.each("permeate_mass_frac")
        self.permeate, links = self.feed.solutions("permeate_state", fractions, temperature, pressure)
        if links:
            self.permeate_link = Constraint(
                list(links), rule=links, doc="The permeate's state blocks follow its mass fraction"
            )
        for node, permeate in self.permeate.items():
            self.permeate_conc_mass[node] = permeate.concentration

    def write_transport(self, membrane: Membrane, opening: Value) -> None:
        """The membrane's law at each point. `opening` multiplies all the fluxes, and so leaves their ratios alone."""
        feed, solutes = self.feed, self.solutes
        write_total(self, "salt_flux", solutes)
        self.membranes, open_water, open_salts = {}, {}, {}
        for node in self.points:
            permeate, pressurized = self.permeate[node], Side(feed.bulk[node], feed.wall[node])
            crossing = Crossing(membrane, pressurized, Side(permeate, permeate), -self.water_flux[node])
            self.membranes[node], to_draw = crossing.membrane, crossing.water_flux()
            open_water[node], open_salts[node] = -to_draw, crossing.salt_fluxes(solutes, to_draw)
        self._write_polarization()
        self.water_transport = Constraint(
            self.points,
            rule={node: self.water_flux[node] == opening * open_water[node] for node in self.points},
            doc="Water follows the pressure difference, less the osmotic difference",
        )
        crossings = [
            {node: salt[node] == opening * open_salts[node][solute] for node in self.points}
            for solute, salt in enumerate(self.each("salt_flux"))
        ]
        self.salt_transport = along_each(solutes, crossings, "Salt diffuses through the active layer")
        self._write_permeate(open_water, open_salts)

    def _write_polarization(self) -> None:
        feed, gathered = self.feed, []
        films = feed.write_resistances(feed.each("film_resistance"))
        for solute, (salt, film) in enumerate(zip(self.each("salt_flux"), films, strict=True)):
            equations = {}
            for node in self.points:
                bulk, wall = feed.bulk[node].concentrations[solute], feed.wall[node].concentrations[solute]
                held_back = flux.feed_wall_concentration(bulk, self.water_flux[node], -salt[node], film[node])
                equations[node] = wall == held_back
            gathered.append(equations)
        self.feed_polarization = along_each(
            self.solutes, gathered, "The salt that is held back gathers at the active layer"
        )

    def _write_permeate(self, water: dict[int, Value], salts: dict[int, list[Value]]) -> None:
        mass = {node: self.feed.bulk[node].water_density * (water[node] + _NO_FLUX * VELOCITY) for node in self.points}
        fresh = {node: 1 - self.permeate[node].plain.mass_fraction for node in self.points}
        compositions = [
            {node: share[node] * mass[node] == fresh[node] * salts[node][solute] for node in self.points}
            for solute, share in enumerate(self.each("permeate_mass_frac"))
        ]
        self.permeate_composition = along_each(
            self.solutes, compositions, "The local permeate is the water and the salt that cross there"
        )

    def write_balances(self, area: Value) -> None:
        """What the feed loses through this much area."""
        bulk, interior = self.feed.bulk, self.interior
        water = self.water_rate = {node: area * bulk[node].water_density * self.water_flux[node] for node in interior}
        salts = self.salt_rates = [{node: area * salt[node] for node in interior} for salt in self.each("salt_flux")]
        self.enthalpy_rate = {
            node: total([rate[node] for rate in (water, *salts)]) * self.permeate[node].enthalpy
            for node in (interior if self.feed.has_energy_balance else ())
        }
        self.feed.write_balances(negated(water), [negated(salt) for salt in salts], negated(self.enthalpy_rate))

    def mean_flux(self, end: Value | None = None) -> Value:
        """The mean water flux over the whole length, or from the inlet to the position `end`."""
        widths, fluxes = self.widths(), [self.water_flux[node] for node in self.interior]
        passed = collocation.integral(widths, fluxes, collocation.weights(widths, end))
        return passed if end is None else passed / end

    def guess(self, permeate_fractions: Sequence[float]) -> None:
        """No transport and no friction, on an even mesh."""
        self.make_even()
        self.feed.guess()
        for node in self.points:
            start(self.water_flux[node], 0.0)
            for salt, share, fraction in zip(
                self.each("salt_flux"), self.each("permeate_mass_frac"), permeate_fractions, strict=True
            ):
                start(salt[node], 0.0)
                start(share[node], fraction)
