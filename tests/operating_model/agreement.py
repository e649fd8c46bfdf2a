"""How the kernel is held to the readable projection."""

import numpy as np

from harvest_rules.decision import Rule
from operating_model.projection import project
from operating_model.reduction import run_indicators
from tests.stocks import rules_of, traced, user_of

LATER_SERIES = ("aw_cpue", "biomass_estimate", "rule_output", "next_tacc")


def assert_kernel_agrees(simulation, block):
    """The same TACC path in 99.5% of runs; in those, biomass within 1e-4, and catches and indicators to match."""
    rules = rules_of(block)
    user = user_of(block)
    rule = Rule(rules, user)
    readable, kernel = project(simulation.futures, rule), traced(simulation, block)
    # A TACC on a slope is continuous, so "the same" means to 1e-4 of the path's highest.
    scale = readable["tacc"].max(1, keepdims=True)
    same = (np.abs(kernel["tacc"] - readable["tacc"]) <= 1e-4 * scale).all(1)
    assert same.mean() >= 0.995
    for name in ("biomass", "ssb", "recruits"):
        np.testing.assert_allclose(kernel[name][same], readable[name][same], rtol=1e-4, atol=1e-6, err_msg=name)
    for name in ("cpue", "true_cpue", "commercial", "recreational", "customary", "illegal", *LATER_SERIES):
        most = np.nanmax(np.abs(readable[name]))
        np.testing.assert_allclose(kernel[name][same], readable[name][same], atol=1e-4 * most, err_msg=name)
    for name in (name for name in kernel if "." in name and name in readable):  # a region's
        if not name.endswith("exploitation"):
            most = np.nanmax(np.abs(readable[name]))
            known = ~np.isnan(kernel[name]) & same[:, None]
            np.testing.assert_allclose(
                kernel[name][known], readable[name][known], atol=1e-4 * most + 2e-6, err_msg=name
            )
    # Over the last grams of a collapsed stock the ratio runs to millions, which would swamp the tolerance.
    held = same[:, None] & (readable["biomass"] > 1)
    rate = readable["exploitation"][held]
    np.testing.assert_allclose(kernel["exploitation"][held], rate, atol=1e-4 * rate.max())
    ours = simulation.per_run(rules, simulation.outcomes(rules, user))
    chances = [each.name for each in simulation.indicators if each.share]
    for name, values in run_indicators(simulation.futures, rule, readable).items():
        if name in chances:  # a year within rounding of a threshold may fall on either side
            assert np.isclose(ours[name][same], values[same], equal_nan=True).mean() >= 0.995, name
        else:
            np.testing.assert_allclose(
                ours[name][same], values[same], atol=1e-4 * np.abs(values).max() + 1e-9, err_msg=name
            )
    return kernel
