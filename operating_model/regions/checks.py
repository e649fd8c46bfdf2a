"""Checks on a stock's regions, quota areas and movements."""

from collections import defaultdict
from collections.abc import Iterable
from difflib import get_close_matches
from typing import TYPE_CHECKING, NoReturn

import numpy as np

from harvest_rules.words import listed
from operating_model.record import KeysError
from operating_model.regions.movement import Link, check_leaving, links
from operating_model.regions.settings import CATCHES, COMMON, MOST_REGIONS, WHOLE

if TYPE_CHECKING:
    from operating_model.settings import StockSettings

SHARE_SLACK = 0.0015  # lets three shares of 0.333 pass


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """The words for a region or quota area that a stock lacks."""
    known = [each for each in known if each]
    if not known:
        return f"there is no {kind} '{name}', as the stock has no {kind}s"
    nearest = get_close_matches(name.casefold(), [each.casefold() for each in known], n=1)
    hint = "".join(f"did you mean '{each}'? " for each in known if each.casefold() in nearest)
    return f"there is no {kind} '{name}'; {hint}the stock has {listed(known)}"


def check_regions(settings: "StockSettings") -> None:
    """Refuse what cannot be modelled, or could be read in two ways."""
    count = len(settings.regions)
    if not count:
        for key in ("movement", "quota_areas"):
            if getattr(settings, key):
                raise ValueError(f"{key} is given, but there are no regions; add a [regions.NAME] table for each")
        return
    if not 2 <= count <= MOST_REGIONS:
        raise ValueError(f"regions: expected 2 to {MOST_REGIONS}, not {count}; a stock of one region needs none")
    _check_names(settings)
    _check_areas(settings)
    _check_own_keys(settings)
    _check_ends(settings)
    for link in links(settings):
        _check_link(settings, link)
    check_shares(settings, defaultdict(float))  # the fixed ones
    _check_start(settings)


def _check_names(settings: "StockSettings") -> None:
    """Tables and posteriors are matched whatever their case and punctuation."""
    seen: dict[str, str] = {}
    for name in settings.regions:
        key = "".join(filter(str.isalnum, name.casefold()))
        if key in seen:
            raise ValueError(f"regions: '{seen[key]}' and '{name}' are too alike to be told apart in a table")
        seen[key] = name


def _check_areas(settings: "StockSettings") -> None:
    areas = settings.areas
    if WHOLE in areas and len(areas) > 1:
        raise ValueError(f"regions.{areas[WHOLE][0]} has no quota_area; give one to every region, or to none")
    for area in settings.quota_areas:
        if area not in areas:
            raise KeysError(f"quota_areas.{area}: no region has quota_area = '{area}'", ("quota_areas", area))
    if settings.projection.tacc and len(areas) > 1:
        key = "projection.tacc"
        raise KeysError(f"{key}: each quota area has its own; put tacc under [quota_areas.NAME]", key)
    if settings.projection.tacc and any(area.tacc for area in settings.quota_areas.values()):
        raise KeysError("the TACC is given under both [projection] and [quota_areas]; keep one", "projection.tacc")
    for area, names in areas.items():
        _check_tacc_shares(area, {name: settings.regions[name].share for name in names})


def _check_tacc_shares(area: str, shares: dict[str, float | None]) -> None:
    tacc = f"the TACC of {area}" if area else "the TACC"
    keys = [f"regions.{name}.share" for name in shares]
    if lacking := [name for name in shares if shares[name] is None and len(shares) > 1]:
        message = f"regions.{lacking[0]} has no share; {listed(list(shares))} each need their share of {tacc}"
        raise KeysError(message, *keys)
    total = sum(1 if share is None else share for share in shares.values())
    if abs(total - 1) > SHARE_SLACK:
        given = ", ".join(f"{name} {share:g}" for name, share in shares.items())
        raise KeysError(f"regions: the shares of {tacc} ({given}) sum to {total:g}; they must sum to 1", *keys)


def _check_own_keys(settings: "StockSettings") -> None:
    def having(path: str) -> list[str]:
        table, key = path.split(".")
        return [name for name, region in settings.regions.items() if getattr(region, table).get(key) is not None]

    for path in COMMON:
        for name in having(path):
            place = f"regions.{name}.{path}"
            raise KeysError(f"{place}: all regions have the same; give it once, outside [regions]", place)
    for name in having("projection.tacc"):
        place = f"regions.{name}.projection.tacc"
        raise KeysError(
            f"{place}: a TACC belongs to a quota area; give the region a quota_area, "
            "and put tacc under [quota_areas.NAME]",
            place,
        )
    for path in (*CATCHES, "status.bref"):
        table, key = path.split(".")
        own = having(path)
        if getattr(getattr(settings, table), key) is not None:
            if own:
                message = f"{path} is given both for the stock and for {own[0]}; keep the total or the regions'"
                raise KeysError(message, path)
            if len(settings.areas) > 1:
                message = f"{path}: with several quota areas, give each region's under [regions.NAME.{table}]"
                raise KeysError(message, path)
        elif path == "status.bref" and 0 < len(own) < len(settings.regions):
            message = f"status.bref is given for {listed(own)} alone; give it for every region, or for none"
            raise KeysError(message, *(f"regions.{name}.{path}" for name in own))


def _check_ends(settings: "StockSettings") -> None:
    for number, movement in enumerate(settings.movement, 1):
        path = ("movement", number - 1)
        for key, name in (("from", movement.source), ("to", movement.to)):
            if name not in settings.regions:
                raise KeysError(f"movement[{number}].{key}: {unknown('region', name, settings.regions)}", path)
        if movement.source == movement.to:
            raise KeysError(f"movement[{number}] goes from {movement.to} to itself", path)


def _check_link(settings: "StockSettings", link: Link) -> None:
    def refuse(key: str, problem: str, rests_on: list[str]) -> NoReturn:
        raise KeysError(f"movement[{link.number}].{key}{problem}", ("movement", link.number - 1), rests_on=rests_on)

    history = ["years.first", "years.last"]
    first, last = settings.years.first, settings.years.last
    if link.years[0] < first or link.years[-1] > last:
        refuse("years", f": expected years from {first} to {last}; future_share sets the later ones", history)
    if not link.cells.any():
        smallest, largest = link.movement.sizes
        refuse("sizes", f": no bin has its midpoint from {smallest:g} to {largest:g} mm", ["sizes"])
    share = link.movement.share
    if isinstance(share, tuple) and len(share) != len(link.years):
        span = f"{len(link.years)} years {link.years[0]}-{link.years[-1]}"
        refuse("share", f" has {len(share)} values for the {span}", history)


def check_shares(settings: "StockSettings", parameters: dict[str, np.ndarray] | dict[str, float]) -> None:
    """Refuse shares, of any year and of any of the (...) `parameters`, that would take more than a region has."""
    every = links(settings)
    for year in range(settings.years.first, settings.years.last + 1) if every else ():
        shares = np.broadcast_arrays(*(link.share(year, parameters) for link in every))
        check_leaving(settings, np.array(shares), f"in {year}")
    if every:
        shares = np.broadcast_arrays(*(link.future_share(parameters) for link in every))
        check_leaving(settings, np.array(shares), "after the data")


def _check_start(settings: "StockSettings") -> None:
    own = settings.by_region().values()
    feeds_back = any(each.recruitment.relation != "none" or each.biology.density_dependent_growth for each in own)
    moving = any(settings.years.first in link.years for link in links(settings))
    if moving and feeds_back and any(each.fishery.fished_before for each in own):
        raise ValueError(
            "fishery.fished_before: a fished start with movement is not solved under a stock-recruit relation or "
            "density-dependent growth; start the movement's years later, or the history earlier"
        )
