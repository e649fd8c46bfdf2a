"""The status table as it is printed: a headline, the main rows, then the rest in groups with their codes explained."""

import pandas as pd

from cra_mpe.stock_status.bref import describe_bref
from cra_mpe.text_tables import number, text_table
from operating_model.settings import StockSettings
from operating_model.status import ERROR_STATISTICS, HARD_LIMIT, SOFT_LIMIT

_MAIN = ("Bcurr", "Bref", "Bcurr/Bref", "P(Bcurr>Bref)", "SSBcurr/SSB0", "Bproj/Bcurr")
_GROUPS = {
    "Reference points": {
        "Bref": "Reference biomass (t)",
        "Bmin": "Lowest biomass on record (t)",
        "MSY": "Largest catch that can be kept up (t)",
        "Bmsy": "Biomass at MSY (t)",
        "SSBmsy": "Spawning stock at MSY (t)",
        "CPUEmsy": "CPUE at MSY (kg/potlift)",
        "Fmult": "Fishing mortality at MSY / latest",
    },
    "Now": {
        "Bcurr": "Biomass now (t)",
        "Bcurr/Bref": "Biomass now / Bref",
        "Bcurr/Bmin": "Biomass now / Bmin",
        "Bcurr/Bmsy": "Biomass now / Bmsy",
        "SSBcurr": "Spawning stock (t)",
        "SSBcurr/SSB0": "Spawning stock / unfished",
        "SSBcurr/SSBmsy": "Spawning stock / that at MSY",
        "CPUEcurrent": "Predicted CPUE (kg/potlift)",
        "USLcurrent": "Exploitation rate",
        "Btotcurrent": "Weight of all sizes (t)",
        "Btotcurrent/Btot0": "Weight of all sizes / unfished",
        "Ntotcurrent": "Number of lobsters",
        "Ntotcurrent/Ntot0": "Number of lobsters / unfished",
        "P(Bcurr>Bref)": "Chance of being above Bref",
        "P(Bcurr>Bmin)": "Chance of being above Bmin",
        "P(Bcurr>Bmsy)": "Chance of being above Bmsy",
        "P(SSBcurr>SSBmsy)": "Chance of being above SSBmsy",
        f"P(SSBcurr<{SOFT_LIMIT}SSB0)": "Chance of being below the soft limit",
        f"P(SSBcurr<{HARD_LIMIT}SSB0)": "Chance of being below the hard limit",
    },
    "In {ahead}, at constant catches": {
        "Bproj": "Biomass (t)",
        "Bproj/Bcurr": "Biomass in {ahead} / now",
        "Bproj/Bref": "Biomass / Bref",
        "Bproj/Bmsy": "Biomass / Bmsy",
        "SSBproj": "Spawning stock (t)",
        "SSBproj/SSB0": "Spawning stock / unfished",
        "SSBproj/SSBmsy": "Spawning stock / that at MSY",
        "SSBproj/SSBcurr": "Spawning stock / now",
        "CPUEproj": "Predicted CPUE (kg/potlift)",
        "USLproj": "Exploitation rate",
        "USLproj/USLcurrent": "Exploitation rate / now",
        "P(Bproj>Bref)": "Chance of being above Bref",
        "P(Bproj>Bmin)": "Chance of being above Bmin",
        "P(Bproj>Bmsy)": "Chance of being above Bmsy",
        "P(Bproj>Bcurr)": "Chance that biomass has risen",
        "P(SSBproj>SSBmsy)": "Chance of being above SSBmsy",
        "P(USLproj>USLcurr)": "Chance that exploitation has risen",
        f"P(SSBproj<{SOFT_LIMIT}SSB0)": "Chance of being below the soft limit",
        f"P(SSBproj<{HARD_LIMIT}SSB0)": "Chance of being below the hard limit",
    },
}
MEANINGS = {code: meaning for rows in _GROUPS.values() for code, meaning in rows.items()}


def headline(table: pd.DataFrame, settings: StockSettings, draws: int) -> list[str]:
    """Where the stock stands, a sentence a line."""
    rows = table.set_index("quantity")
    median = rows["median"]
    last = settings.years.last
    ratio = rows.loc["Bcurr/Bref"]
    change = median["Bproj/Bcurr"] - 1
    ahead = last + settings.status.projection_years
    trend = f"{'rises' if change > 0 else 'falls'} by {abs(change):.0%}" if abs(change) >= 0.005 else "stays level"
    biomass = (
        f"Biomass at the start of {last + 1} is about {median['Bcurr']:,.0f} t, or {ratio['median']:.2f} times Bref"
    )
    spawning = f"The spawning stock is {median['SSBcurr/SSB0']:.0%} of its unfished size."
    if draws == 1:
        return [
            f"{settings.name}: this is one draw, which gives no range and no chances.",
            f"{biomass}, the reference level.",
            spawning,
            f"At constant catches, biomass {trend} by {ahead} in one simulated future.",
        ]

    def chance(code: str) -> str:
        return chance_words(median[code], draws)

    return [
        f"{settings.name}: the chance that the stock is above its reference level (Bref) is {chance('P(Bcurr>Bref)')}.",
        f"{biomass} (90% range {ratio['q05']:.2f} to {ratio['q95']:.2f}).",
        f"{spawning} The chance that it is below the soft limit of {SOFT_LIMIT:.0%} is "
        f"{chance(f'P(SSBcurr<{SOFT_LIMIT}SSB0)')}.",
        f"At constant catches, biomass typically {trend} by {ahead}, when the chance of being "
        f"above Bref is {chance('P(Bproj>Bref)')}.",
    ]


def chance_words(share: float, draws: int) -> str:
    """Never nearer to a certainty than so many draws can show."""
    least = max(0.01, 1 / draws)
    if min(share, 1 - share) >= least - 1e-9:
        return f"{share:.0%}"
    return f"under {least:.0%}" if share < 0.5 else f"over {1 - least:.0%}"


def figure_words(row: pd.Series | pd.DataFrame, draws: int, ranged: bool = True, joiner: str = "-") -> str:
    """A row of the table in one cell: a chance, or a median with any range."""
    low, median, high = row[["q05", "median", "q95"]].to_numpy(float)
    if pd.isna(low):
        return "-" if draws == 1 else f"{median:.2f}"
    if draws == 1 or not ranged:
        return number(median, 3)
    return f"{number(median, 3)} ({number(low, 3)}{joiner}{number(high, 3)})"


def printed(table: pd.DataFrame, settings: StockSettings, draws: int) -> str:
    """The headline and every row."""
    return "\n".join([*headline(table, settings, draws), "", rows_in_words(table, settings, draws), *terms(settings)])


def rows_in_words(table: pd.DataFrame, settings: StockSettings, draws: int) -> str:
    """Every row, in groups."""
    ahead = settings.years.last + settings.status.projection_years
    figures = {code: list(map(number, values)) for code, *values in table.itertuples(index=False)}
    if draws == 1:
        figures = {code: ["", "-" if code.startswith("P(") else cells[1], ""] for code, cells in figures.items()}
    groups = {"Main figures": list(_MAIN)}
    groups |= {title: [code for code in codes if code not in _MAIN] for title, codes in _GROUPS.items()}
    if statistics := [code for code in figures if code not in MEANINGS]:
        groups["What projections will use"] = statistics
    body = []
    for title, codes in groups.items():
        body.append([title.format(ahead=ahead), "", "", "", ""])
        for code in codes:
            meaning = (MEANINGS | ERROR_STATISTICS).get(code, code).format(ahead=ahead)
            body.append([f"  {meaning}", code if code in MEANINGS else "", *figures[code]])
        body.append([""] * 5)
    return text_table(["", "Code", "5%", "Median", "95%"], body, left=2)


def terms(settings: StockSettings) -> list[str]:
    """What the words in the rows mean."""
    last = settings.years.last
    return [
        "Biomass is the weight that can legally be caught at the start of autumn-winter (AW); SS is spring-summer.",
        f"Bref is {describe_bref(settings)}. The spawning stock (SSB) is the weight of mature females.",
        f"Now is {last + 1} for biomass, and AW of {last} for the rest. Chances are from 0 to 1.",
        "CPUE is catch per potlift. MSY and the exploitation rate count the catch that obeys the size limits.",
    ]
