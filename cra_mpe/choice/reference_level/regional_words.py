"""What `reference-level` says of a stock's regions. `found` is always from `results.findings`."""

from typing import Any

from cra_mpe.choice.reference_level.catches import tested_shares
from cra_mpe.choice.reference_level.families import FAMILIES, FIXED_CATCH, SPAWNING_LIMIT, SPAWNING_RISK
from cra_mpe.text_tables import number, text_table
from harvest_rules.words import listed
from operating_model.model import OperatingModel
from operating_model.regions.words import NEVER_CHECKED, describe_movement, in_sentence, listed_regions


def whose_level(stock: str, found: dict[str, Any]) -> str:
    """The stock, or one of its several quota areas."""
    return f"{found['quota_area']} in {stock}" if found.get("quota_area") else stock


def region_notices(found: dict[str, Any]) -> list[str]:
    """Where a winner passes in total but not in a region, or another area could not be held to its catch."""
    if "regions" not in found:
        return []
    said = []
    total = f"the total of {found['quota_area']}" if found["quota_area"] else "the total"
    winners = {family.label.lower(): best for family in FAMILIES if (best := found["winners"][family.name])}
    for name, region in found["regions"].items():

        def under(measure: str, risk: float, name: str = name) -> str:
            shares = {kind: best["regions"][name][measure] for kind, best in winners.items()}
            cases = [f"{each:.0%} of years under the winning {kind}" for kind, each in shares.items() if each >= risk]
            return listed(cases) if cases else ""

        if low := under("p_low_ssb", SPAWNING_RISK):
            said.append(
                f"A REGION BREAKS THE LIMIT that {total} passes: in {in_sentence(name)}, spawning biomass is at or "
                f"under {SPAWNING_LIMIT:.0%} of its own SSB0now in {low}."
            )
        if region["sl_share"] is None and (short := under("p_short", FIXED_CATCH.short_risk)):
            said.append(f"The SL catch at which {in_sentence(name)} is held cannot be taken in {short}.")
    return [*said, NEVER_CHECKED]


def winners_by_region(found: dict[str, Any]) -> str:
    """A row a winner and region."""
    headers = [
        *("By region", "Winner", "Mean SL\ncatch (t)", "Mean AW\nbiomass (t)", "Mean SSB\n/ SSB0now"),
        *(f"Years at or under\n{SPAWNING_LIMIT:.0%} of SSB0now", "Years the catch\nis not all taken"),
    ]
    rows = []
    for name, region in found["regions"].items():
        label = name if region["sl_share"] is not None else f"{name} (in {region['quota_area']})"
        for family in FAMILIES:
            if best := found["winners"][family.name]:
                own = best["regions"][name]
                means = [number(own["sl_catch"]), number(own["biomass"]), f"{own['ssb_ssb0now']:.2f}"]
                rows.append([label, family.label, *means, f"{own['p_low_ssb']:.2%}", f"{own['p_short']:.2%}"])
    return text_table(headers, rows, left=2)


def chosen_for_regions(found: dict[str, Any], model: OperatingModel) -> list[str]:
    """What was chosen because the stock has regions."""
    regions = found["regions"]
    shares = tested_shares(model)

    def each(key: str, form: str) -> str:
        return listed([f"{regions[name][key]:{form}} in {in_sentence(name)}" for name in shares])

    said = []
    if len(shares) > 1:
        nsl = listed([f"{number(regions[name]['nsl_catch'])} t in {in_sentence(name)}" for name in shares])
        said += [
            f"The SL catch is split as the TACC is: {each('sl_share', '.1%')}. What one region cannot give is not "
            "sought in another. The level, a rate and the constraints are those of their total.",
            f"The NSL catch is {nsl}.",
            f"The share of the SL catch taken in AW is {each('aw_share', '.1%')} (--aw-share).",
        ]
    last = model.settings.years.last
    for area, names in model.settings.areas.items():
        if names[0] not in shares:
            sl, nsl_held = (sum(regions[name][key] for name in names) for key in ("sl_catch", "nsl_catch"))
            said.append(
                f"The quota area {area} ({listed_regions(names)}) is held at its catches of {last} under every rule: "
                f"{number(sl)} t SL and {number(nsl_held)} t NSL (--quota-area)."
            )
    if model.settings.movement:
        said.append("SSB0now is the regions' joint equilibrium under the movement that is taken for the future.")
    said.append("Future recruitment keeps each draw's correlation between regions.")
    return [*said, *describe_movement(model)]


def where_bref_goes(found: dict[str, Any], model: OperatingModel) -> str:
    """Words that follow "put this line". A stock's own `bref` is its whole total's, and excludes any region's."""
    if found.get("quota_area"):
        return f'at the top of a study that has quota_area = "{found["quota_area"]}"'
    if any(own.settings.status.bref for own in model.regions.values()):
        return "at the top of a study"
    return "at the top of a study, or under [status] in stock.toml"
