"""One stock's status beside another's, such as this year's assessment beside last year's."""

from dataclasses import dataclass

import pandas as pd

from cra_mpe.files.region_labels import TOTAL
from cra_mpe.stock_status.bref import describe_bref, describe_regional_brefs
from cra_mpe.stock_status.parts import distinct_parts, part_rows
from cra_mpe.stock_status.words import MEANINGS, figure_words
from cra_mpe.text_tables import text_table
from operating_model.model import OperatingModel
from operating_model.regions.words import listed_regions

_SHOWN = {
    "Reference points": ("Bref", "Bmin", "Bmsy", "MSY"),
    "Now": (
        *("Bcurr", "Bcurr/Bref", "Bcurr/Bmsy", "SSBcurr/SSB0", "CPUEcurrent", "USLcurrent"),
        *("P(Bcurr>Bref)", "P(Bcurr>Bmin)", "P(SSBcurr<0.2SSB0)"),
    ),
    "At constant catches": ("Bproj", "Bproj/Bref", "P(Bproj>Bref)"),
}
_BY_REGION = ("Bref", "Bcurr", "Bcurr/Bref", "SSBcurr/SSB0", "P(Bcurr>Bref)", "P(SSBcurr<0.2SSB0)", "Bproj/Bref")


@dataclass(frozen=True)
class Side:
    """A stock as the user named it, its operating model, and its status table."""

    given: str
    model: OperatingModel
    table: pd.DataFrame

    @property
    def last(self) -> int:
        """The last data year."""
        return self.model.settings.years.last

    def year_of(self, quantity: str) -> int | None:
        """The year that a row is for; a reference point or an error statistic has none."""
        name = quantity.removeprefix("P(").partition(".")[0]  # regions' names follow a dot
        if name.startswith(("Bproj", "SSBproj", "CPUEproj", "USLproj")):
            return self.last + self.model.settings.status.projection_years
        if name.startswith("Bcurr"):
            return self.last + 1
        return self.last if "curr" in name else None

    def dated(self) -> pd.DataFrame:
        """The table with each row's year."""
        years = pd.array([self.year_of(quantity) for quantity in self.table["quantity"]], dtype="Int64")
        return self.table.assign(year=years)

    def cells(self, label: str, code: str) -> list[str]:
        """The year and figure of one part's row; blank if the stock has no such part."""
        row = self.row(label, code)
        return (
            ["", ""] if row is None else [str(self.year_of(code) or ""), figure_words(row, len(self.model.parameters))]
        )

    def row(self, label: str, code: str) -> pd.Series | None:
        """One part's row, if the stock has that part."""
        if label != TOTAL and not self.model.regions:
            return None
        rows = part_rows(self.table, label)
        return next((row for _, row in rows[rows["quantity"] == code].iterrows()), None)


def side_by_side(new: Side, old: Side) -> pd.DataFrame:
    """The new table with `year`, and the old one's columns under names that begin `beside_`.

    Regions are paired by name, and a stock without them is a total. Parts that only the old stock has come last.
    """
    ours = new.dated()
    theirs = old.dated()
    keys = ["quantity"]
    if new.model.regions or old.model.regions:
        keys = ["region", "quantity"]
        for table in (ours, theirs):
            if "region" not in table:
                table.insert(0, "region", TOTAL)
        ours = pd.concat([ours, theirs[keys][~theirs["region"].isin(ours["region"])]], ignore_index=True)
    return ours.join(theirs.set_index(keys).add_prefix("beside_"), on=keys)


def printed_beside(new: Side, old: Side) -> str:
    """The main rows of both, and how the new one revises the biomass that the old one ended with."""
    groups = [(title, TOTAL, codes) for title, codes in _SHOWN.items()]
    labels = dict.fromkeys(part.label for side in (new, old) for part in distinct_parts(side.model)[1:])
    groups += [(label if label.endswith(TOTAL) else f"Region {label}", label, _BY_REGION) for label in labels]
    body = []
    for title, label, codes in groups:
        body.append([title, *[""] * 6])
        for code in codes:
            change = _change(code, old.row(label, code), new.row(label, code))
            body.append([f"  {MEANINGS[code]}", code, *old.cells(label, code), *new.cells(label, code), change])
        body.append([""] * 7)
    lines = []
    for label, side in (("Old", old), ("New", new)):
        draws = len(side.model.parameters)
        basis = "one draw" if draws == 1 else f"{draws:,} draws"
        lines.append(f"{label}: {side.given} ({side.model.settings.name}), with data to {side.last}; {basis}.")
    lines += _totals(new, old)
    headers = ["", "Code", "Old\nyear", "Old\nmedian (90%)", "New\nyear", "New\nmedian (90%)", "Change"]
    lines += [*_revision(new, old), "", text_table(headers, body, left=2)]
    brefs = [describe_bref(side.model.settings) for side in (old, new)]
    if brefs[0] == brefs[1]:
        lines.append(f"Bref is {brefs[0]}.")
    else:
        lines.append(f"Bref is NOT THE SAME in the two. The old is {brefs[0]}. The new is {brefs[1]}.")
    regional = {label: side for label, side in (("old", old), ("new", new)) if side.model.regions}
    own_brefs = {label: describe_regional_brefs(side.model) for label, side in regional.items()}
    if len(set(own_brefs.values())) > 1:
        lines += [f"In the {label}: {text}" for label, text in own_brefs.items()]
    else:
        lines += set(own_brefs.values())
    lines.append("Biomass is the weight that can legally be caught at the start of AW, under each stock's last limits.")
    if new.last != old.last:
        lines.append("Where the years differ, a change is partly the stock's own and partly a revised estimate.")
    if any(len(side.model.parameters) == 1 for side in (old, new)):
        lines.append("One draw gives no range and no chances.")
    return "\n".join(lines)


def _totals(new: Side, old: Side) -> list[str]:
    """What the first rows are totals of, where either stock has regions."""
    before, after = (list(side.model.regions) for side in (old, new))
    if set(before) == set(after):
        return [f"Figures that name no region are totals over {listed_regions(after)}."] if after else []
    had, has = (f"is the total of {listed_regions(each)}" if each else "has no regions" for each in (before, after))
    return [f"The regions are NOT THE SAME: the old {had}, and the new {has}. Check that they cover the same ground."]


def _change(code: str, old: pd.Series | None, new: pd.Series | None) -> str:
    if old is None or new is None or code.startswith("P(") or not old["median"] > 0:
        return ""
    return f"{new['median'] / old['median'] - 1:+.1%}"


def _revision(new: Side, old: Side) -> list[str]:
    """Both estimates of one year's biomass, which tells a revised estimate from a change in the stock."""
    year = min(new.last, old.last) + 1
    medians = []
    for side in (old, new):
        paths = side.model.trajectories
        row = paths[(paths["series"] == "biomass") & (paths["season"] == 1) & (paths["year"] == year)]
        medians += row["median"].tolist()
    if new.last == old.last or len(medians) < 2:
        return []
    before, after = medians
    return [
        f"For the same year, the start of {year}, biomass is {before:,.0f} t in the old and {after:,.0f} t in the new "
        f"({after / before - 1:+.1%})."
    ]
