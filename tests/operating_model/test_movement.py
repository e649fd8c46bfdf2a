"""Movement between regions, against conservation and closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from operating_model.history import first_states, history_steps, replay_regions
from operating_model.regions.populations import Regions
from tests.regions import SOUTHWARD, cut_inputs

THREE = {"north": 0.5, "middle": 0.2, "south": 0.3}


def regions_of(movement, shares=None, **keys):
    stock, series, posterior = cut_inputs(shares, movement, draws=3, **keys)
    regions = Regions(stock, {name: values.to_numpy() for name, values in posterior.items()})
    return regions, [history_steps(own, series.of(name)) for name, own in stock.by_region().items()]


def unfished(steps):
    return [each.assign(sl=0.0, nsl=0.0) for each in steps]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.floats(0, 0.5), min_size=4, max_size=4), st.integers(0, 99), st.sampled_from([0.5, 1.0]))
def test_movement_conserves_every_class_and_size(shares, seed, dt):
    ends = [("north", "south"), ("north", "middle"), ("middle", "south"), ("south", "north")]
    movement = [{"from": a, "to": b, "share": share} for (a, b), share in zip(ends, shares, strict=True)]
    regions, _ = regions_of(movement, THREE)
    before = np.random.default_rng(seed).random((3, 3, 3, 31))
    after = np.array(regions.move(list(before), regions.shares(2000), dt))
    np.testing.assert_allclose(after.sum(0), before.sum(0), rtol=1e-12)
    assert after.min() >= -1e-15


def test_only_the_named_sizes_classes_and_years_move():
    regions, _ = regions_of([SOUTHWARD | {"classes": ["immature"], "years": [1990, 1992], "share": [0.1, 0.2, 0.3]}])
    ones = [np.ones((3, 3, 31))] * 2
    north, south = regions.move(ones, regions.shares(1991))
    expected = np.zeros((3, 31))
    expected[1, 7:15] = 0.2  # midpoints of 45 to 59 mm
    np.testing.assert_allclose(south[0], 1 + expected)
    np.testing.assert_allclose(north[0], 1 - expected)
    assert not any(regions.shares(year).any() for year in (1989, 1993, 2020))


@pytest.mark.parametrize(
    ("keys", "future"),
    [
        ({"years": [2012, 2013], "share": [0.1, 0.3]}, 0.2),
        ({}, 0.1),
        ({"years": [1990, 1991], "future_share": 0.4}, 0.4),
    ],
)
def test_the_future_has_the_mean_share_unless_it_is_given(keys, future):
    regions, _ = regions_of([SOUTHWARD | keys])
    np.testing.assert_allclose(regions.future_shares, future)


def test_two_way_movement_alone_settles_at_the_ratio_of_its_shares():
    regions, _ = regions_of(
        [{"from": "north", "to": "south", "share": 0.3}, {"from": "south", "to": "north", "share": 0.1}]
    )
    numbers = [np.ones((3, 3, 31)), np.zeros((3, 3, 31))]
    for _ in range(60):
        numbers = regions.move(numbers, regions.future_shares)
    np.testing.assert_allclose(numbers[0], 0.1 / (0.1 + 0.3), rtol=1e-10)


def test_unfished_numbers_have_their_closed_form():
    """With all sizes moving, the source's total obeys N = (1 - m)^2 (N exp(-M) + 2 R0), and the rest are next door."""
    regions, _ = regions_of([{"from": "north", "to": "south", "share": 0.15}])
    p = regions.populations[0].parameters
    recruits, survival, staying = 2 * np.exp(p["ln_r0"]), np.exp(-p["M"]), 0.85**2
    north, south = (population.unfished.sum((-2, -1)) for population in regions.populations)
    np.testing.assert_allclose(north, staying * recruits / (1 - staying * survival), rtol=1e-10)
    np.testing.assert_allclose(north + south, 2 * recruits / (1 - survival), rtol=1e-10)


def test_an_unfished_stock_reaches_the_equilibrium_of_movement_that_starts_late():
    late = SOUTHWARD | {"classes": ["male", "immature"], "years": [1965, 2013]}
    regions, steps = regions_of([late], alike=False)
    again = [each.iloc[[10] * 200] for each in unfished(steps)]  # 1970, an annual step
    ends, _ = replay_regions(regions, again, strengths=[np.ones((200, 3))] * 2)
    for end, settled, population in zip(ends, regions.unfished(), regions.populations, strict=True):
        np.testing.assert_allclose(end.numbers, settled, rtol=1e-6, atol=1e-3)
        assert np.abs(population.total_biomass(settled) / population.unfished_biomass - 1).min() > 0.1


@pytest.mark.parametrize(
    "options", [{}, {"recruitment": {"relation": "beverton_holt"}}, {"biology": {"density_dependent_growth": True}}]
)
def test_a_history_that_starts_with_movement_starts_in_equilibrium(options):
    regions, steps = regions_of([SOUTHWARD], alike=False, parameters={"steepness": 0.6, "growth_dd": 0.2}, **options)
    early = [each[:10] for each in unfished(steps)]
    ends, _ = replay_regions(regions, early, strengths=[np.ones((10, 3))] * 2)
    for start, end in zip(first_states(regions, steps), ends, strict=True):
        np.testing.assert_allclose(end.numbers, start.numbers, rtol=1e-9, atol=1e-6)


def test_a_fished_start_with_no_share_moving_is_each_regions_own():
    keys = {"alike": False, "parameters": {"initial_exploitation": 0.3}, "fishery": {"fished_before": True}}
    together = first_states(*regions_of([SOUTHWARD | {"share": 0}], **keys))
    for joint, alone in zip(together, first_states(*regions_of([], **keys)), strict=True):
        np.testing.assert_allclose(joint.numbers, alone.numbers, rtol=1e-9, atol=1e-6)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"shares": {"north": 0.6, "south": 0.5}}, r"shares of the TACC \(north 0.6, south 0.5\) sum to 1.1"),
        (
            {"movement": [SOUTHWARD | {"to": "Suoth"}]},
            r"movement\[1\].to: there is no region 'Suoth'; did you",
        ),
        ({"movement": [SOUTHWARD | {"to": "north"}]}, "from north to itself"),
        ({"movement": [SOUTHWARD | {"sizes": [4.5, 6]}]}, "no bin has its midpoint"),
        ({"movement": [SOUTHWARD | {"share": 10}]}, "a share from 0 to 1"),
        ({"movement": [SOUTHWARD | {"share": [0.1, 0.2], "years": [1990, 1992]}]}, "2 values for the 3 years"),
        ({"movement": [SOUTHWARD | {"years": [1990, 2030]}]}, "future_share sets the later ones"),
        ({"movement": [SOUTHWARD | {"share": 0.6}] * 2}, "leave north in 1960 add up to 1.2"),
        ({"shares": {"north": 1.0}}, "expected 2 to 6, not 1"),
        ({"shares": {"north": 0.5, "North": 0.5}}, "too alike"),
        ({"regions": {"north": {"fishery": {"handling": 0.2}}}}, "regions.north.fishery.handling: unknown key"),
        ({"regions": {"north": {"projection": {"illegal": 5}}}}, "both for the stock and for north"),
        ({"regions": {"north": {"projection": {"tacc": 5}}}}, "a TACC belongs to a quota area"),
        ({"regions": {"north": {"recruitment": {"recent": [2000, 2010]}}}}, "all regions have the same"),
        ({"regions": {"north": {"quota_area": "CRA 7"}}}, "regions.south has no quota_area"),
    ],
)
def test_faults_in_the_regions_are_named(keys, words):
    with pytest.raises(ValueError, match=words):
        cut_inputs(**keys)
