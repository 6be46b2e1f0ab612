"""The `[module]` table: how much membrane there is, and the channels on either side of it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import StrictBool, model_validator

from pro_flowsheet.model.physics.correlations import CROSSFLOW, FRICTION, MASS_TRANSFER, default_correlation
from pro_flowsheet.notes import Note, warning
from pro_flowsheet.plant.case.base import BadKeyError, Table, one_of
from pro_flowsheet.plant.case.catalogue import ElementTable, catalogue, catalogued
from pro_flowsheet.plant.case.quantities import AREA, FACTOR, FRACTION, LENGTH, PRESSURE, SPEED, Measure, Quantity
from pro_flowsheet.plant.case.roles import (
    ByPeriod,
    DefaultBounds,
    Part,
    Scale,
    within,
)

MAX_ELEMENTS = 1000
VESSELS = Measure("a whole number", low=1, high=1e8, from_low=True, whole=True)
#: Common vessels hold up to eight elements.
_USUAL_LENGTHS = DefaultBounds(lambda given: (1, max(8, given)))
_FILM = replace(SPEED, meaning="a film coefficient", example="5e-5 m/s", words=(*MASS_TRANSFER, "none"))
_DROP = replace(PRESSURE, meaning="a pressure drop", example="0.5 bar", words=(*FRICTION, "none"))


class Channel(Table):
    """One side of the membrane. A correlation left out is the usual one for a spiral element, or for fibres."""

    #: The gap between the membranes. Only a correlation needs it.
    height: Annotated[Quantity | None, LENGTH] = None
    #: By default `element_area / (2 element_length)`, as a spiral's channel has membrane on either side.
    width: Annotated[Quantity | None, LENGTH] = None
    #: The share of the gap that the spacer leaves open. Only a correlation needs it.
    porosity: Annotated[float | None, FRACTION] = None
    #: By default `4 porosity height / (2 + 8 (1 - porosity))`.
    hydraulic_diameter: Annotated[Quantity | None, LENGTH] = None
    #: A correlation or a fixed film coefficient. By default `spacer`; for fibres `laminar`, or `crossflow` across them.
    mass_transfer: Annotated[Any, _FILM] = None
    #: A correlation, or a fixed pressure drop over each stage. The default is as for `mass_transfer`.
    friction: Annotated[Any, _DROP] = None
    #: Multiplies the correlation's film coefficient.
    mass_transfer_multiplier: Annotated[float, FACTOR, ByPeriod.MAY_SET] = 1.0
    #: Multiplies the correlation's friction factor.
    friction_multiplier: Annotated[float, FACTOR.or_zero(), ByPeriod.MAY_SET] = 1.0

    def refuse_crossflow(self, table: str) -> None:
        """For a channel that crosses no fibres."""
        for key in (key for key in ("mass_transfer", "friction") if getattr(self, key) == CROSSFLOW):
            problem = f"{CROSSFLOW} is only for the stream outside fibres that have a module.fibres.core_diameter."
            raise BadKeyError(f"{table}.{key}", problem)


class Fibres(Table):
    """Hollow fibres, which take the place of the flat channels' geometry."""

    #: Of the bore.
    inner_diameter: Annotated[Quantity, LENGTH]
    #: Of one fibre.
    outer_diameter: Annotated[Quantity, LENGTH]
    #: The share of the bundle's cross-section that the fibres fill.
    packing_fraction: Annotated[float, replace(FRACTION, high=0.9)]
    #: Where the draw flows.
    draw_side: Annotated[str, one_of(("shell", "bore"))] = "shell"
    #: Of the central tube of a cross-wound bundle, from which the shell's stream flows out radially.
    core_diameter: Annotated[Quantity | None, LENGTH] = None
    #: Of a cross-wound fibre in one element.
    length: Annotated[Quantity | None, LENGTH] = None

    def are_crossed_by(self, side: str) -> bool:
        """Whether the draw, or the feed, flows across the fibres."""
        return self.core_diameter is not None and (side == "draw") == (self.draw_side == "shell")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.inner_diameter.si >= self.outer_diameter.si:
            raise BadKeyError(
                "inner_diameter", f"{self.inner_diameter} must be less than the outer, {self.outer_diameter}."
            )
        if self.length and self.core_diameter is None:
            raise BadKeyError("core_diameter", "missing; only cross-wound fibres have a length of their own.")
        return self


def is_correlation(choice: Any) -> bool:
    """Whether a value of `mass_transfer` or `friction` depends on the flow."""
    return choice != "none" and not isinstance(choice, Quantity)


class Module(ElementTable):
    """Vessels in parallel, each of elements in series."""

    catalogue_kind = "elements"
    entry_table = "module"

    #: An element of the catalogue, which gives whatever the case does not.
    element: Annotated[str | None, one_of(catalogue("elements"))] = None
    #: Whether the two streams enter at opposite ends.
    flow_pattern: Annotated[str, one_of(("counter_current", "co_current"))] = "counter_current"
    #: The membrane of one element.
    element_area: Annotated[Quantity, AREA, within(100)]
    #: Only a correlation needs it.
    element_length: Annotated[Quantity | None, LENGTH] = None
    #: In series. A single value is the total over all the stages, so a stage may have half an element.
    elements: Annotated[
        float | tuple[float, ...], replace(FACTOR, high=MAX_ELEMENTS).each(), Scale.COUNT, _USUAL_LENGTHS, Part.PRO
    ] = 1.0
    #: How the stages share `elements`: `[2, 1]` gives the first twice as much. By default they share equally.
    area_split: Annotated[tuple[float, ...] | None, FACTOR.each(), within(100)] = None
    #: In parallel.
    vessels: Annotated[int, VESSELS, Scale.COUNT, within(100), Part.PRO] = 1
    #: How much of the membrane passes water and salt. The idle part still counts in power density.
    active_fraction: Annotated[float, FRACTION] = 1.0
    #: Whether to balance enthalpy, rather than let each stream keep its temperature.
    energy_balance: StrictBool = False
    draw_channel: Channel = Channel()
    feed_channel: Channel = Channel()
    fibres: Fibres | None = None

    @property
    def area(self) -> float:
        """That of all the stages' membranes, in m2."""
        elements = sum(self.elements) if isinstance(self.elements, tuple) else self.elements
        return elements * self.vessels * self.element_area.si

    def choices(self, side: str) -> tuple[Any, Any]:
        """A side's `mass_transfer` and `friction`, with the defaults filled in."""
        channel = getattr(self, f"{side}_channel")
        default = default_correlation(self.fibres is not None, self._crosses_fibres(side))
        return channel.mass_transfer or default, channel.friction or default

    def _crosses_fibres(self, side: str) -> bool:
        return self.fibres is not None and self.fibres.are_crossed_by(side)

    def correlated(self, side: str) -> bool:
        """Whether a side uses a correlation, and so needs its geometry."""
        return any(map(is_correlation, self.choices(side)))

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.area_split is not None and isinstance(self.elements, tuple):
            raise BadKeyError("area_split", "conflicts with a list of elements; give the total in module.elements.")
        wound = self.fibres.length if self.fibres else None
        if wound and self.element_length and wound.si < self.element_length.si * (1 - 1e-9):
            raise BadKeyError("fibres.length", f"{wound} is less than the element's length, {self.element_length}.")
        for side in filter(self.correlated, ("draw", "feed")):
            channel = getattr(self, f"{side}_channel")
            if not self._crosses_fibres(side):
                channel.refuse_crossflow(f"{side}_channel")
            needed = {"element_length": self.element_length}
            if not self.fibres:
                needed |= {f"{side}_channel.height": channel.height, f"{side}_channel.porosity": channel.porosity}
            for key in (key for key, value in needed.items() if value is None):
                raise BadKeyError(
                    key,
                    f"missing; the correlations of the {side} channel need it. Give it, or set that channel's "
                    'mass_transfer and friction to fixed values or "none".',
                )
        return self

    def overrides(self) -> Iterator[Note]:
        """A warning if the case names an element but gives it another area."""
        named = catalogued("elements", self.element, "element")["module"]["element_area"] if self.element else None
        if named and abs(AREA.read(named).si / self.element_area.si - 1) > 1e-9:
            yield warning(
                "element_overridden", key="module.element", name=self.element, named=named, given=self.element_area
            )
