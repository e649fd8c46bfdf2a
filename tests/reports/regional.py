"""Saved models and a study of regions with awkward names."""

from dataclasses import replace
from functools import cache

from cra_mpe.stock.saved_model import write_model
from operating_model.conditioning import condition
from tests.regions import cut_inputs, with_keys
from tests.stocks import STEP

NAMED, NUMBERED = "\u014ct\u0101kou coast", "2"
MOVING = {"from": NAMED, "to": NUMBERED, "sizes": [45, 60], "classes": ["male"], "share": 0.02, "future_share": 0.03}
TWO_AREAS = {
    "quota_area": "CRA 7",
    "other_areas": {"CRA 8": STEP | {"plateau_height": 70, "latent_year": True}},
    "limit_first_decision": True,
}
STUDY = {
    "rules": [{"type": "constant", "tacc": 50, "name": "Low"}, STEP | {"plateau_height": 75, "name": "Steps"}],
    "limit_first_decision": True,
    "trials": {"base": {}, "poor": {"regions": [NUMBERED], "recruitment_scale": 0.4, "movement_scale": 0.5}},
    "reference_sets": {"all": {"weights": {"base": 2, "poor": 1}}},
    "indicators": [
        {"name": "worst", "series": "b_bref", "below": 1, "take": "worst_year", "region": NUMBERED},
    ],
    "objectives": [{"indicator": f"{NUMBERED}.p_below_bref", "at_most": 0.3}],
    "shortlist": {"baseline": 1, "frontier": ["commercial_mean", f"{NAMED}.b_bref_mean"]},
}


@cache
def regional_model(areas):
    """Two regions, under one TACC or in a quota area each."""
    settings, series, posterior = cut_inputs({NAMED: 0.5, NUMBERED: 0.5}, [MOVING], alike=False)
    regions = {NAMED: {"share": 0.4}, NUMBERED: {"share": 0.6, "projection": {"recruitment_rho": 0.3}}}
    keys = {"regions": regions}
    if areas == 2:
        own = {"projection": {"customary": 5, "illegal": 27}}
        keys = {
            "regions": {NAMED: {"quota_area": "CRA 7"} | own, NUMBERED: {"quota_area": "CRA 8"} | own},
            "quota_areas": {"CRA 7": {"tacc": 60}, "CRA 8": {"tacc": 65}},
            "projection": settings.projection.model_dump(
                exclude={"tacc", "customary", "illegal", "recreational_allowance"}
            ),
        }
    return replace(condition(with_keys(settings, **keys), series, posterior), digest=f"{areas}" * 16)


def saved(folder, areas):
    path = folder / f"areas-{areas}.model"
    write_model(regional_model(areas), path)
    return path
