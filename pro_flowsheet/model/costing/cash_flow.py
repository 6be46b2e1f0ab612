"""A project's cash flow, year by year. Every figure that is discounted comes from it.

Money is real: it leaves inflation out. Capital is spent at the start, and all else is paid at the end of its year.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from pro_flowsheet.model.physics.maths import Numbers

#: In years. Times that differ by less are one time, so that thirty cleanings 0.1 years apart end with year 3.
INSTANT = 1e-9
#: The rates between which an internal rate of return is looked for: from -90 % to about 100,000 % a year.
_TRIAL_RATES = np.expm1(np.concatenate([np.linspace(math.log(0.1), 1, 67), np.arange(2, 8)]))


class Finance(NamedTuple):
    """The terms on which an owner counts money. Rates are per year."""

    years: float
    discount_rate: float
    #: Of the price of electricity, from the first year on.
    escalation: float = 0.0
    tax_rate: float = 0.0
    #: By default the project's whole life.
    depreciation_years: float | None = None
    #: Without one, the same share of the membranes is replaced in every year.
    membrane_life: float | None = None
    #: Each payment after the start, as its year and its amount.
    lump_sums: tuple[tuple[int, float], ...] = ()

    def year_ends(self) -> np.ndarray:
        """When each year ends. The last may be a part of one."""
        return np.minimum(np.arange(1.0, max(math.ceil(self.years - INSTANT), 1) + 1), self.years)

    def year_lengths(self) -> np.ndarray:
        """How much of a whole year each is."""
        return np.diff(self.year_ends(), prepend=0.0)

    def price_index(self) -> np.ndarray:
        """Each year's price of electricity over the first year's."""
        return np.asarray((1 + self.escalation) ** np.arange(len(self.year_ends())))

    def renewals(self) -> np.ndarray:
        """How often the membranes are bought anew in each year. They are not as the project ends."""
        assert self.membrane_life is not None
        ends = np.minimum(self.year_ends() + INSTANT, self.years - INSTANT)
        return np.diff(np.floor(ends / self.membrane_life), prepend=0.0)

    def depreciation(self) -> np.ndarray:
        """The share of the capital that is written off in each year: evenly, and whatever is left in the last."""
        written_off = np.minimum(self.year_ends() / (self.depreciation_years or self.years), 1.0)
        written_off[-1] = 1.0
        return np.diff(written_off, prepend=0.0)

    def levelled(self, yearly: np.ndarray, index: Numbers = 1.0) -> float:
        """The amount for every whole year that is worth as much as some amounts, both at prices that follow `index`."""
        weights = index * discount_factors(self.discount_rate, self.years)
        return float(weights @ yearly / (weights @ self.year_lengths()))


def discount_factors(rate: float, years: float) -> np.ndarray:
    """The present value of a unit of money in each year.

    That of a last, partial year is the one that keeps the annuity at (1 - (1 + rate)^-years) / rate.
    """
    count = max(math.ceil(years - INSTANT), 1)
    factors = (1 + rate) ** -np.arange(1.0, count + 1)
    if rate and (part := years - (count - 1)) < 1:
        factors[-1] *= (1 + rate) * -math.expm1(-part * math.log1p(rate)) / (rate * part)
    return factors


class CashFlow(NamedTuple):
    """The capital, and then an entry for each year in each column. Costs are positive."""

    finance: Finance
    capital: float
    revenue: np.ndarray
    running_cost: np.ndarray
    cleaning: np.ndarray
    replacement: np.ndarray
    lump_sums: np.ndarray
    #: Below zero in a year of loss, which the owner is taken to set against other profits.
    tax: np.ndarray

    @property
    def net(self) -> np.ndarray:
        """What is left in each year."""
        return np.asarray(
            self.revenue - self.running_cost - self.cleaning - self.replacement - self.lump_sums - self.tax
        )

    @property
    def discounted(self) -> np.ndarray:
        """The present value of that."""
        return np.asarray(self.net * discount_factors(self.finance.discount_rate, self.finance.years))

    @property
    def npv(self) -> float:
        """The net present value."""
        return float(self.discounted.sum() - self.capital)


def cash_flow(
    finance: Finance,
    capital: float = 0.0,
    revenue: Numbers = 0.0,
    running_cost: Numbers = 0.0,
    replacement: float = 0.0,
    cleaning: Numbers = 0.0,
) -> CashFlow:
    """The cash flow of some capital, and of amounts that are given for each year, or as one for every whole year.

    `revenue` is at the first year's price of electricity. `replacement` is what new membranes cost in an average year.
    """
    lengths = finance.year_lengths()
    sold, running, cleaned = (
        one if isinstance(one, np.ndarray) else one * lengths for one in (revenue, running_cost, cleaning)
    )
    sold = sold * finance.price_index()
    timing = lengths if finance.membrane_life is None else finance.renewals()
    replaced = replacement * finance.years * timing / (timing.sum() or 1.0)
    lump_sums = np.zeros(len(lengths))
    for year, amount in finance.lump_sums:
        lump_sums[min(year, len(lengths)) - 1] += amount
    profit = sold - running - cleaned - replaced - lump_sums - capital * finance.depreciation()
    return CashFlow(finance, capital, sold, running, cleaned, replaced, lump_sums, finance.tax_rate * profit + 0.0)


@lru_cache(maxsize=256)
def unit_flows(finance: Finance) -> tuple[CashFlow, ...]:
    """Those of one unit of capital, of revenue, of running cost and of replacement; and that of the lump sums.

    A cash flow is linear, so that of any plant whose years are alike is a sum of these.
    """
    plain = finance._replace(lump_sums=())
    return (*(cash_flow(plain, *amounts) for amounts in np.eye(4).tolist()), cash_flow(finance))


@lru_cache(maxsize=16)
def _trial_factors(years: float) -> np.ndarray:
    return np.array([discount_factors(rate, years) for rate in _TRIAL_RATES])


def internal_rate_of_return(capital: float, net: np.ndarray, years: float) -> float | None:
    """The discount rate at which the net present value is zero, or the highest of several. None if there is none."""
    if capital <= 0 or net.max() <= 0:
        return None
    pays = np.flatnonzero(_trial_factors(years) @ net > capital)
    if not len(pays) or pays[-1] == len(_TRIAL_RATES) - 1:
        return None
    low, high = _TRIAL_RATES[pays[-1] : pays[-1] + 2].tolist()
    return float(brentq(lambda rate: discount_factors(rate, years) @ net - capital, low, high, xtol=1e-10))


def discounted_payback(capital: float, net: np.ndarray, finance: Finance) -> float | None:
    """The years after which the discounted flows have repaid the capital for good. None if they never do."""
    flows = net * discount_factors(finance.discount_rate, finance.years)
    if flows.sum() < capital or not flows.any():
        return None
    owed = capital - np.cumsum(np.append(0.0, flows[:-1]))
    if not (owed > 0).any():
        return 0.0
    year = np.flatnonzero(owed > 0)[-1]
    return float(year + min(finance.years - year, 1.0) * owed[year] / flows[year])
