"""The discretized inside of a PRO module: everything that is rebuilt when the mesh gains elements.

Position runs from 0 at the draw's inlet to 1 at its outlet. A feed that nearly runs out of water turns salty over a
short distance. One face of the mesh is then pinned to the feed's salinity there, and the elements on either side
stretch evenly, so the fine ones follow that front as a solver moves it.
"""

from collections.abc import Mapping
from typing import Any

from pyomo.environ import Block, Constraint, Expression, Param, Reals, Set, Var, units

from pro_flowsheet.physics import collocation, flux
from pro_flowsheet.physics.collocation import POINTS, STRIDE
from pro_flowsheet.physics.maths import Value
from pro_flowsheet.properties.package import DENSITY, MASS_FLOW, VOLUME_FLOW
from pro_flowsheet.properties.streams import Stream, si, solution_of, state_variables, stream_of
from pro_flowsheet.unit_models.channel import SIDES, Channel

_VELOCITY = units.m / units.s
_DERIVATIVE = collocation.DERIVATIVE.tolist()
_AT_OUTFLOW = collocation.AT_OUTFLOW.tolist()


def build_profile(module: Any, elements: int) -> None:
    """Give the module the block `profile`, on a mesh of this many elements."""
    profile = module.profile = Block(concrete=True)
    _add_mesh(profile, elements)
    for side in SIDES:
        _add_channel_variables(module, side)
    _add_moving_mesh(profile)
    bulk = {side: bulk_streams(module, side) for side in SIDES}
    for side in SIDES:
        _add_channel_laws(module, side, bulk[side])
    _add_transport(module, bulk["draw"], bulk["feed"])
    _add_balances(module, bulk["draw"], bulk["feed"])
    for side in SIDES:
        _join_ports(module, side)


def node_order(module: Any, side: str) -> list[int]:
    """The nodes in the order in which one side's stream passes them."""
    nodes = list(module.profile.nodes)
    return nodes[::-1] if side == "feed" and module.config.flow_pattern == "counter_current" else nodes


def integrate(profile: Any, rates: Mapping[int, Value], end: Value | None = None) -> Value:
    """Integrate over position what is given at each Gauss point."""
    return collocation.integral(list(profile.element_width.values()), [rates[node] for node in profile.interior], end)


def point_positions(profile: Any) -> list[Value]:
    """The position of each of the profile's `points`."""
    ends, widths = profile.element_end, profile.element_width
    inside = [ends[e] - (1 - share) * widths[e] for e in profile.elements for share in collocation.POSITIONS.tolist()]
    return [0.0, *inside, 1.0]


def _add_mesh(profile: Any, elements: int) -> None:
    interior = collocation.interior_nodes(elements)
    profile.elements = Set(initialize=range(elements), doc="Mesh elements")
    profile.nodes = Set(initialize=range(elements * STRIDE + 1), doc="Faces and Gauss points, along the draw")
    profile.interior = Set(initialize=interior, doc="Gauss points")
    profile.points = Set(initialize=[0, *interior, elements * STRIDE], doc="Gauss points and the two ends")
    one = units.dimensionless
    profile.element_width = Var(profile.elements, initialize=1 / elements, bounds=(0, None), units=one, doc="Width")
    profile.element_end = Var(profile.elements, initialize=lambda _, e: (e + 1) / elements, units=one, doc="Position")
    profile.inner_faces = Set(initialize=range(1, elements), doc="Each is numbered as the element that it starts")
    profile.rest_width = Param(profile.elements, initialize=1 / elements, mutable=True, doc="Width when it was laid")
    profile.pinned = Param(profile.inner_faces, initialize=0.0, mutable=True, doc="1 for the face that follows a front")
    profile.front_salinity = Param(initialize=1.0, mutable=True, doc="Salt-to-water ratio of the feed at that face")
    profile.water_flux = Var(profile.points, initialize=0.0, units=_VELOCITY, doc="Water flux toward the draw")
    profile.salt_flux = Var(
        profile.points, initialize=0.0, units=MASS_FLOW / units.m**2, doc="Salt flux toward the feed"
    )


def _add_channel_variables(module: Any, side: str) -> None:
    profile, channel = module.profile, Block(concrete=True)
    profile.add_component(side, channel)
    channel.water = Var(
        profile.nodes, initialize=1.0, bounds=(0, None), units=MASS_FLOW, doc=f"Water flow of the {side}"
    )
    channel.salt = Var(profile.nodes, initialize=0.0, units=MASS_FLOW, doc=f"Salt flow of the {side}")
    channel.pressure = Var(profile.nodes, initialize=1e5, units=units.Pa, doc=f"Absolute pressure of the {side}")
    if module.config.energy_balance:
        channel.temperature = Var(profile.nodes, initialize=298.15, units=units.K, doc=f"Temperature of the {side}")
    channel.wall_mass_frac = Var(profile.points, initialize=0.0, units=units.dimensionless, doc="At the active layer")


def _add_moving_mesh(profile: Any) -> None:
    width, end, feed = profile.element_width, profile.element_end, profile.feed

    @profile.Constraint(profile.elements)
    def elements_adjoin(_: Any, e: int) -> Any:
        return end[e] == (end[e - 1] if e else 0) + width[e]

    @profile.Constraint(profile.inner_faces)
    def face_placement(_: Any, e: int) -> Any:
        stretch = width[e] / profile.rest_width[e] - width[e - 1] / profile.rest_width[e - 1]
        salinity = feed.salt[e * STRIDE] / feed.water[e * STRIDE]
        return (1 - profile.pinned[e]) * stretch + profile.pinned[e] * (salinity / profile.front_salinity - 1) == 0

    profile.mesh_spans_module = Constraint(expr=end[profile.elements.last()] == 1)


def _conditions(module: Any, side: str, node: int) -> tuple[Value, Value, Value, Value]:
    channel = module.profile.component(side)
    warmth = channel.temperature[node] if module.config.energy_balance else module.state(f"{side}_inlet").temperature
    return si(channel.water[node]), si(channel.salt[node]), si(warmth), si(channel.pressure[node])


def start_foreign_states(module: Any, side: str) -> None:
    """Start one side's state blocks of another package at the inlet's state, whatever that package's defaults."""
    inlet = [variable.value for variable in state_variables(module.state(f"{side}_inlet"))]
    for state in module.profile.component(side).component_data_objects(Block, descend_into=False):
        for variable, number in zip(state_variables(state), inlet, strict=True):
            variable.set_value(number, skip_validation=True)


def _streams(module: Any, block: Any, name: str, conditions: Mapping[int, tuple[Value, ...]]) -> dict[int, Stream]:
    """Streams at given conditions. Only another package needs state blocks, which cost far more to build."""
    package = module.config.property_package
    solution = solution_of(package)
    if solution is not None:
        return {node: Stream(solution, *values) for node, values in conditions.items()}
    if block.component(name) is None:
        states = package.build_state_block(list(conditions), defined_state=True, **module.config.property_package_args)
        block.add_component(name, states)
        links = {}
        for node, values in conditions.items():
            for number, (variable, given) in enumerate(zip(state_variables(states[node]), values, strict=True)):
                variable.domain, variable.bounds = Reals, (None, None)
                links[node, number] = si(variable) == given
        block.add_component(f"{name}_link", Constraint(list(links), rule=links))
    return {node: stream_of(block.component(name)[node]) for node in conditions}


def bulk_streams(module: Any, side: str) -> dict[int, Stream]:
    """One side's bulk stream at each node that needs properties."""
    nodes = module.profile.nodes if module.config.energy_balance else module.profile.points
    return _streams(
        module, module.profile.component(side), "bulk", {node: _conditions(module, side, node) for node in nodes}
    )


def _add_named(block: Any, name: str, values: Mapping[int, Value], unit: Any, doc: str) -> dict[int, Value]:
    """Publish expressions under a name and with units, and return them in plain SI."""
    named = Expression(list(values), initialize={node: value * unit for node, value in values.items()}, doc=doc)
    block.add_component(name, named)
    return {node: named[node] / unit for node in values}


def _add_channel_laws(module: Any, side: str, bulk: Mapping[int, Stream]) -> None:
    profile, block, channel = module.profile, module.profile.component(side), Channel(module, side)
    flows = {node: channel.flow(bulk[node], si(profile.water_flux[node])) for node in profile.points}
    resistance = {node: channel.film_resistance(flows[node]) for node in profile.points}
    loss = {node: module.transport_scale * channel.pressure_loss(flows[node]) for node in profile.interior}
    _add_named(block, "film_resistance", resistance, 1 / _VELOCITY, "Reciprocal of the mass transfer coefficient")
    _add_named(block, "pressure_loss", loss, units.Pa, "Pressure lost per unit of position")
    _add_named(block, "flow_vol", {n: bulk[n].volume for n in profile.points}, VOLUME_FLOW, "Volume flow")
    _add_named(block, "conc_mass", {n: bulk[n].concentration for n in profile.points}, DENSITY, "Bulk concentration")


def _walls(module: Any, side: str, draw: Mapping[int, Stream]) -> dict[int, Stream]:
    """The solution at a face of the active layer. That thin layer has the temperature of the draw that bathes it."""
    block, flow = module.profile.component(side), module.stream(f"{side}_inlet").mass
    conditions = {
        node: ((1 - share) * flow, share * flow, draw[node].temperature, si(block.pressure[node]))
        for node, share in block.wall_mass_frac.items()
    }
    walls = _streams(module, block, "wall", conditions)
    for node, wall in walls.items():
        wall.mass_fraction = block.wall_mass_frac[node]
    _add_named(
        block, "wall_conc_mass", {n: wall.concentration for n, wall in walls.items()}, DENSITY, "At the active layer"
    )
    return walls


def _add_transport(module: Any, draw: Mapping[int, Stream], feed: Mapping[int, Stream]) -> None:
    profile = module.profile
    draw_wall, feed_wall = _walls(module, "draw", draw), _walls(module, "feed", draw)

    def fluxes(node: int) -> tuple[Value, Value]:
        return si(profile.water_flux[node]), si(profile.salt_flux[node])

    def membrane(name: str, node: int) -> Value:
        law = module.config.temperature_laws[name]
        reference = si(module.component(name))
        return reference * law(draw[node].temperature, feed[node].temperature) if law else reference

    @profile.Constraint(profile.points)
    def draw_polarization(_: Any, node: int) -> Any:
        film = profile.draw.film_resistance[node] * _VELOCITY
        return draw_wall[node].concentration == flux.draw_wall_concentration(
            draw[node].concentration, *fluxes(node), film
        )

    @profile.Constraint(profile.points)
    def feed_polarization(_: Any, node: int) -> Any:
        support = flux.support_resistance(membrane("structural_parameter", node), feed[node].diffusivity)
        total = module.polarization_factor * (support + profile.feed.film_resistance[node] * _VELOCITY)
        # Both at the wall's temperature, or thermal expansion would pass for a difference in salinity.
        bulk = feed[node].concentration_at(draw[node].temperature)
        return feed_wall[node].concentration == flux.feed_wall_concentration(bulk, *fluxes(node), total)

    @profile.Constraint(profile.points)
    def water_transport(_: Any, node: int) -> Any:
        permeability = module.transport_scale * module.fouling_factor * membrane("water_permeability", node)
        osmotic = draw_wall[node].osmotic_pressure - feed_wall[node].osmotic_pressure
        return fluxes(node)[0] == flux.water_flux(permeability, osmotic, draw[node].pressure - feed[node].pressure)

    @profile.Constraint(profile.points)
    def salt_transport(_: Any, node: int) -> Any:
        permeability = module.transport_scale * membrane("salt_permeability", node)
        return fluxes(node)[1] == flux.salt_flux(
            permeability, draw_wall[node].concentration - feed_wall[node].concentration
        )


def transfer_rates(module: Any, draw: Mapping[int, Stream]) -> tuple[dict[int, Value], dict[int, Value]]:
    """Mass of water that the draw gains and of salt that it loses, per unit of position."""
    profile, area = module.profile, module.active_area()
    water = {node: area * draw[node].water_density * si(profile.water_flux[node]) for node in profile.interior}
    return water, {node: area * si(profile.salt_flux[node]) for node in profile.interior}


def _add_balances(module: Any, draw: Mapping[int, Stream], feed: Mapping[int, Stream]) -> None:
    profile = module.profile
    water, salt = transfer_rates(module, draw)
    heat = {}
    if module.config.energy_balance:
        conductance = module.transport_scale * module.active_area() * si(module.heat_transfer_coefficient)
        for node in profile.interior:
            carried = water[node] * feed[node].partial_enthalpies[0] - salt[node] * draw[node].partial_enthalpies[1]
            heat[node] = carried + conductance * (feed[node].temperature - draw[node].temperature)
    for side, sign, bulk in (("draw", 1, draw), ("feed", -1, feed)):
        block = profile.component(side)
        loss = {node: block.pressure_loss[node] / units.Pa for node in profile.interior}
        for name, variable, gain, rates in (
            ("water", block.water, sign, water),
            ("salt", block.salt, -sign, salt),
            ("momentum", block.pressure, -1, loss),
        ):
            _add_balance(module, side, name, {node: si(entry) for node, entry in variable.items()}, gain, rates)
        if heat:
            _add_balance(module, side, "enthalpy", {n: s.mass * s.enthalpy for n, s in bulk.items()}, sign, heat)


def _add_balance(
    module: Any, side: str, name: str, values: Mapping[int, Value], sign: int, rates: Mapping[int, Value]
) -> None:
    """d(values)/d(position) = sign x rates along the stream: one equation for each node but the inlet."""
    order, equations = node_order(module, side), {}
    for first in range(0, len(order) - 1, STRIDE):
        inflow, *inside, outflow = order[first : first + STRIDE + 1]
        width = sign * module.profile.element_width[inside[0] // STRIDE]
        gains = [values[node] - values[inflow] for node in inside]
        for i in range(POINTS):
            slope = sum(weight * gain for weight, gain in zip(_DERIVATIVE[i], gains, strict=True))
            equations[inside[i]] = slope == width * rates[inside[i]]
        total = sum(weight * gain for weight, gain in zip(_AT_OUTFLOW, gains, strict=True))
        equations[outflow] = values[outflow] == values[inflow] + total
    module.profile.component(side).add_component(f"{name}_balance", Constraint(order[1:], rule=equations))


def _join_ports(module: Any, side: str) -> None:
    order, equations = node_order(module, side), {}
    for end, node in (("inlet", order[0]), ("outlet", order[-1])):
        at_port = state_variables(module.state(f"{side}_{end}"))
        names = ("water", "salt", "temperature", "pressure")
        for name, outside, inside in zip(names, at_port, _conditions(module, side, node), strict=True):
            if (end, name) != ("inlet", "temperature") or module.config.energy_balance:
                equations[end, name] = si(outside) == inside
    module.profile.component(side).at_port = Constraint(list(equations), rule=equations)
