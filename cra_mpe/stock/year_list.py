"""The list of what a stock still needs for a year that is being added to it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from cra_mpe.stock.doubts import Doubtful
from cra_mpe.stock.settings import StockFile, plain_key
from cra_mpe.stock.toml_edits import value_at
from harvest_rules.words import listed
from operating_model.series import rows_of
from operating_model.settings import SEASONS
from stock_assessment.fit.settings import series_key

Frames = Mapping[str, pd.DataFrame]
# Keys whose value belongs to one year, and what each is. `{last}` is the last data year, and `{next}` the one after.
DATED_KEYS = {
    "projection.tacc": "the TACC of {next}",
    "projection.recreational_catch": "the recreational catch of {last}",
    "status.sl_catch": "the short projection's yearly SL catch from {next}",
    "status.nsl_catch": "the short projection's yearly NSL catch from {next}",
}
_SAMPLING_LAPSES = 3  # years with no lengths, after which none are expected


@dataclass(frozen=True)
class NewYears:
    """The stock was complete to `before`, and is being taken to `last`."""

    before: int
    last: int


def dated_values(settings: StockFile) -> dict[str, object]:
    """The `DATED_KEYS` as the stock, its quota areas and its regions give them, or None where they do not."""
    values = {key: _setting(settings, key) for key in DATED_KEYS}
    values |= {f"quota_areas.{name}.tacc": area.tacc for name, area in settings.quota_areas.items()}
    for name, region in settings.regions.items():
        for table, key in (path.split(".") for path in DATED_KEYS):
            values[f"regions.{name}.{table}.{key}"] = getattr(region, table).get(key)
    return values


def _setting(settings: StockFile, key: str) -> object:
    table, name = key.split(".")
    return getattr(getattr(settings, table), name)


def _is_lacking(settings: StockFile, key: str) -> bool:
    """Whether a region that a dated key is for has no value, however that may now be given."""
    by_region = settings.by_region()
    kind, owner, *_ = key.split(".")
    regions = {"regions": [owner], "quota_areas": settings.areas.get(owner, [])}.get(kind, list(by_region))
    return any(_setting(by_region[name], plain_key(key)) is None for name in regions if name in by_region)


def year_added_by_hand(settings: StockFile, frames: Frames) -> NewYears | None:
    """The years that a user has begun to add without `add-year`: as rows, by raising years.last, or both."""
    if "catches" not in frames:
        return None
    last = settings.years.last
    catches = frames["catches"]
    caught = set(catches["year"])
    recorded = settings.provenance.get("last_year")
    before = recorded if isinstance(recorded, int) and settings.years.first < recorded < last else last
    with_rows = {year for name in ("catches", "cpue", "lengths") if name in frames for year in frames[name]["year"]}
    # Where the last year lacks a season, a row after it is more likely a slip.
    if last + 1 in with_rows and (catches["year"] == last).sum() >= len(SEASONS):
        while last + 1 in with_rows:
            last += 1
    # Where last_year is up to date, `add-year` has moved the settings on and has its own list.
    elif caught and max(caught) < last and recorded != last:
        before = min(before, max(caught))
    return NewYears(int(before), last) if before < last else None


def without_echoes(messages: list[str], settings: StockFile, new: NewYears) -> list[str]:
    """The faults, with only the first of those that say that a new year is beyond years.last."""
    years = "|".join(str(year) for year in range(settings.years.last + 1, new.last + 2))
    beyond = re.compile(rf"year ({years}) is outside \d+-\d+; see \[years\]")
    echoes = [message for message in messages if new.last > settings.years.last and beyond.search(message)]
    return [message for message in messages if message not in echoes[1:]]


def lacking_rows(frames: Frames, new: NewYears) -> dict[str, str]:
    """By table, the rows that it lacks for the new years. A series that had already ended lacks none."""
    regional = {name: frame for name, frame in frames.items() if "region" in frame and name != "tags"}
    by_table: dict[str, dict[str, list[str]]] = {name: {} for name in regional}
    for name, frame in regional.items():
        for region in filter(None, frame["region"].unique()):
            for rows in _lacking_rows({name: rows_of(frame, region)}, new).values():
                by_table[name].setdefault(rows, []).append(region)
    lacks = {
        name: "; ".join(f"{rows} for {listed(regions)}" for rows, regions in gaps.items())
        for name, gaps in by_table.items()
        if gaps
    }
    return lacks | _lacking_rows({name: frame for name, frame in frames.items() if name not in regional}, new)


def _lacking_rows(frames: Frames, new: NewYears) -> dict[str, str]:
    years = range(new.before + 1, new.last + 1)

    def steps(frame: pd.DataFrame) -> str:
        given = set(zip(frame["year"], frame["season"], strict=True))
        wanted = [(year, season) for year in years for season in (1, 2)]
        return ", ".join(f"{year} {SEASONS[season - 1]}" for year, season in wanted if (year, season) not in given)

    lacks = {"catches": steps(frames["catches"])} if "catches" in frames else {}
    if "cpue" in frames:
        cpue = frames["cpue"]
        names = cpue["series"].fillna("").str.strip() if "series" in cpue else pd.Series("", cpue.index)
        running = [rows for _, rows in cpue.groupby(names.map(series_key)) if rows["year"].max() >= new.before]
        gaps = [(steps(rows), names[rows.index[0]]) for rows in running]
        lacks["cpue"] = "; ".join(f"{gap} of the series {name}" if name else gap for gap, name in gaps if gap)
    for name, lapse in (("offset_cpue", 1), ("catch_rate", 1), ("puerulus", 1), ("lengths", _SAMPLING_LAPSES)):
        given = set(frames[name]["year"]) if name in frames else set()
        if given and max(given) > new.before - lapse:
            lacks[name] = ", ".join(str(year) for year in years if year not in given)
    if lacks.get("offset_cpue"):
        lacks["offset_cpue"] += f" (offset year {new.last} is SS of {new.last - 1} with AW of {new.last})"
    if "tags" in frames and len(tags := frames["tags"]):
        # The table has no dates, so a release is put in the middle of its year.
        recaptured = tags["release_year"] + 0.5 + tags["days"] / 365.25
        lacks["tags"] = f"any recaptures of {new.last}" if recaptured.max() < new.last else ""
    return {name: rows for name, rows in lacks.items() if rows}


def moved_spans(settings: StockFile, new: NewYears) -> dict[str, list[int]]:
    """The spans that follow the last data year, as they would be if they kept their distance from it."""
    added = new.last - new.before
    estimated = settings.recruitment.estimated
    recent = settings.recruitment.recent
    spans = {
        "recruitment.estimated": [estimated[0], estimated[1] + added],
        "recruitment.recent": [recent[0] + added, recent[1] + added],
    }
    others = {"projection.recreational_years": settings.projection.recreational_years}
    for name, region in settings.regions.items():
        others[f"regions.{name}.projection.recreational_years"] = region.projection.get("recreational_years")
    # A movement that ended before the data would be taken to have stopped.
    others |= {f"movement[{number}].years": each.years for number, each in enumerate(settings.movement, 1)}
    return spans | {key: [span[0], new.last] for key, span in others.items() if span and span[1] == new.before}


def _dated(key: str, last: int) -> str:
    return f"{key} in stock.toml: {DATED_KEYS[plain_key(key)].format(last=last, next=last + 1)}"


def awaited_lines(items: Mapping[str, str], last: int) -> list[str]:
    """The list for a stock from `add-year`. `items` has the rows that each table lacks, and "" for a key."""
    lines = [f"  - {name}: {rows}" if rows else f"  - {_dated(name, last)}" for name, rows in items.items()]
    advice = ["Take any that will not come out of `awaiting` in stock.toml."] if set(items) - {"catches"} else []
    return [f"Still to be supplied for {last}:", *lines, *advice]


def list_awaited(settings: StockFile, frames: Frames, doubtful: Doubtful) -> tuple[StockFile, list[str]]:
    """The settings with only what is still lacking under `awaiting`, and the list of that."""
    if not settings.awaiting:
        return settings, []
    last = settings.years.last
    lacks = lacking_rows(frames, NewYears(last - 1, last))
    keys = [key for key in settings.awaiting if plain_key(key) in DATED_KEYS and not doubtful.touches(key)]
    lacks |= {key: "" for key in keys if _is_lacking(settings, key)}
    items = {name: rows for name, rows in lacks.items() if name in ("catches", *settings.awaiting)}
    awaiting = tuple(name for name in settings.awaiting if name in items)
    return settings.model_copy(update={"awaiting": awaiting}), awaited_lines(items, last) if items else []


def list_for_hand(settings: StockFile, frames: Frames, new: NewYears, dated_tables: Sequence[str]) -> list[str]:
    """The whole list, for years that are being added by hand. Whether a key has been revised cannot be told."""
    items = [f"years.last in stock.toml: raise it to {new.last}"] if settings.years.last < new.last else []
    items += [f"{name}: {rows}" for name, rows in lacking_rows(frames, new).items()]
    for key, value in dated_values(settings).items():
        if value is not None:
            tonnes = value[0] if isinstance(value, tuple) else value
            items.append(f"{_dated(key, new.last)}; check that {tonnes:g} t is not an earlier year's")
    for key in moved_spans(settings, new):
        span = value_at(settings.model_dump(), key)
        items.append(f"{key} in stock.toml: it ends in {span[1]}; move it on with the data, if you have not")
    if "assessment_biomass" in dated_tables:
        items.append("assessment_biomass: remove it or replace it, if it is the earlier assessment's")
    if "posterior" in dated_tables or settings.posterior.file:
        items.append(
            f"the posterior: one from before {new.last}'s data knows nothing of them; refit with `cra-mpe fit`"
        )
    if "last_year" in settings.provenance:
        items.append(
            f"provenance.last_year in stock.toml: set it to {new.last} when all this is done, to end this list"
        )
    heading = f"To take the stock from {new.before} to {new.last} (`cra-mpe add-year` does part of this for you):"
    return [heading, *(f"  - {item}" for item in items)]
