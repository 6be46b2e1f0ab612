"""Keys of `[uncertain]` can be correlated."""

import math

import pytest
from scipy.stats import spearmanr

import pro_flowsheet as pro
from pro_flowsheet.studies.uncertainty.samples import draw_samples

KEYS = "machines.pump_efficiency", "machines.turbine_efficiency", "machines.exchanger_efficiency"


def drawn(*correlations):
    entry = {"distribution": "uniform", "low": 0.7, "high": 0.9}
    table = {key: entry | {"correlation": own} for key, own in zip(KEYS, correlations, strict=True)}
    return draw_samples(pro.load_case("river_sea", {"uncertain": table}).distributions(), 4096, 0)


def test_correlated_keys_keep_their_own_distributions_and_leave_the_others_alone():
    together, apart = drawn({}, {KEYS[0]: -0.8}, {}), drawn({}, {}, {})
    ranks = spearmanr(together[KEYS[0]], together[KEYS[1]]).statistic
    assert ranks == pytest.approx(6 / math.pi * math.asin(-0.8 / 2), abs=0.005)  # Pearson's (1907) relation
    assert sorted(together[KEYS[1]]) == pytest.approx(sorted(apart[KEYS[1]]), abs=0.002)
    assert together[KEYS[2]] == apart[KEYS[2]]


@pytest.mark.parametrize(
    ("correlations", "cause"),
    [
        (({"draw.salinity": 0.5}, {}, {}), "no other key"),
        (({KEYS[1]: 0.5}, {KEYS[0]: 0.6}, {}), "not the one that"),
        (({KEYS[1]: 0.9, KEYS[2]: 0.9}, {}, {}), "no samples can have"),
        (({KEYS[1]: 1.5}, {}, {}), "out of range"),
    ],
)
def test_correlations_that_cannot_be_are_refused(correlations, cause):
    with pytest.raises(pro.InputError, match=cause):
        drawn(*correlations)
