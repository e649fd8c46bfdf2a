"""MSLM's assessment control file, in the layouts of 2014 (CRA 1) and 2015 (CRA 5)."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cra_mpe.stock.mslm.control_parameters import read_biology, read_entry, read_selectivity
from cra_mpe.stock.mslm.tokens import Tokens, is_number
from operating_model.settings import CLASSES

Settings = dict[str, Any]  # the keys of stock.toml, not yet checked

_SECOND_SELECTIVITY_EPOCH = 1993  # set in MSLM's code
# Each data set in the order of the switches, with the likelihood type that we have for it.
_LIKELIHOODS = {"lengths": 10, "tags": 7, "cpue": 2, "pre-recruit index": None, "catch_rate": 2, "puerulus": 1}
_SHARED_BY_REGIONS = (
    "sigmaR",
    "steepness",
    "qCPUE",
    "qCR",
    "qPRI",
    "qPoo",
    "CPUEpow",
    "maturity curve",
    "initial exploitation rate",
)


@dataclass(frozen=True)
class Control:
    """A control file's settings, and the files that it names."""

    description: str
    data_file: str
    tag_files: list[str]
    settings: Settings


def read_control(path: Path) -> Control:
    """Read a control file, refusing by name whatever cannot be imported."""
    tokens = Tokens(path)
    description = tokens.word("the run's description")
    settings = _read_dimensions(tokens)
    growth_epochs = _read_regions(tokens, settings)

    # The file has no version marker. Each layout has one integer that the other lacks.
    layout_2014 = is_number(tokens.peek())
    for _ in range(growth_epochs * layout_2014):
        _only_region(tokens, "biomass for density-dependent growth")
    data_file = tokens.word("the data file's name")
    tag_files = [tokens.word("the tag file's name") for _ in range(growth_epochs)]
    tokens.check("the file names")

    settings["fit"] = _read_likelihoods(tokens, settings["years"]["last"])
    _read_dynamics(tokens, settings)
    _read_recruitment_years(tokens, settings, layout_2014)
    for name in _SHARED_BY_REGIONS:
        _only_region(tokens, name)
    settings["parameters"] = read_biology(tokens, growth_by_sex=layout_2014, growth_epochs=growth_epochs)
    _read_fishery(tokens, settings)

    parameters = settings["parameters"]
    density = parameters["growth_dd"]
    settings["biology"]["density_dependent_growth"] = not density["fixed"] or density["value"] != 0
    for data_set in ("catch_rate", "puerulus"):
        # An unused q has no effect, and must be free for a trial that switches its data on.
        entry = parameters[f"ln_q_{data_set}"]
        if not settings["fit"][data_set]["use"] and entry["lower"] < entry["value"] < entry["upper"]:
            entry["fixed"] = False
    return Control(description, data_file, tag_files, settings)


def _only_region(tokens: Tokens, what: str) -> None:
    tokens.integer(f"the region's {what}", 1, 1)


def _read_dimensions(tokens: Tokens) -> Settings:
    first, last, last_data, last_projected = tokens.years(4, "the first, last, last data and last projected years")
    if last != last_data:
        tokens.lacking(f"a retrospective run (last year {last}, last data year {last_data})")
    first_seasonal = tokens.integer("the first seasonal year", first, last)
    if (seasons := tokens.integer("the number of seasons")) != 2:
        tokens.lacking(f"{seasons} seasons a year, only 2")
    berried = [bool(tokens.integer("whether berried females are taken", 0, 1)) for _ in range(2)]
    first_edge, last_edge, width, size_mean, size_sd = tokens.numbers(5, "the size bins and the recruits' size")
    bins = (last_edge - first_edge) / width + 1 if width > 0 else 0
    if not 4 <= bins <= 200 or abs(bins - round(bins)) > 1e-9:
        tokens.fail(f"sizes from {first_edge:g} to {last_edge:g} by {width:g} do not make 4 to 200 whole bins")
    if size_sd != 2:
        tokens.fail(
            f"the recruits' size SD is {size_sd:g}. MSLM's 2 acts as 1 mm, and how other values act is not known; "
            "import with 2, then set recruitment.size_sd in stock.toml"
        )
    return {
        "years": {"first": first, "last": last, "first_seasonal": first_seasonal},
        "sizes": {"first_edge": first_edge, "width": width, "bins": round(bins)},
        "biology": {},
        "recruitment": {"size_mean": size_mean, "size_sd": 1.0},
        "fishery": {"mature_females_legal": berried},
        "status": {"projection_years": last_projected - last} if last_projected != last else {},
    }


def _read_regions(tokens: Tokens, settings: Settings) -> int:
    """Return the number of growth epochs, each of which has a tag file."""
    if (regions := tokens.integer("the number of regions", 1)) > 1:
        tokens.lacking(f"several regions ({regions}); write the stock folder yourself, with a region column")
    if (areas := tokens.integer("the number of tagging areas", 1)) > 1:
        tokens.lacking(f"several tagging areas ({areas})")
    if (epochs := tokens.integer("the number of tag files", 1)) > 2:
        tokens.lacking(f"more than two growth epochs ({epochs} tag files)")
    spans = tokens.years(2 * epochs, "the years that each tag file applies to")
    if epochs == 2:
        if spans[1] >= spans[2]:
            tokens.lacking(f"growth epochs that overlap ({spans[0]}-{spans[1]} and {spans[2]}-{spans[3]})")
        # CRA 3's output shows the blend complete in the year before the second file starts.
        settings["biology"]["growth_change"] = [spans[1], max(spans[2] - 1, spans[1] + 1)]
    _only_region(tokens, "growth area")
    return epochs


def _read_likelihoods(tokens: Tokens, last_year: int) -> Settings:
    used = [tokens.integer(f"the likelihood switch for {name}", 0, 1) for name in _LIKELIHOODS]
    if used[3]:
        tokens.lacking("a pre-recruit index (PRI)")
    for (name, ours), use in zip(_LIKELIHOODS.items(), used, strict=True):
        kind = tokens.integer(f"the likelihood type for {name}", 0, 10)
        if use and kind != ours:
            tokens.lacking(f"likelihood type {kind} for {name}, only type {ours}")
    weights = tokens.numbers(7, "the likelihood weights")
    fit: Settings = {
        name: {"use": bool(use), "weight": weight} if weight else {"use": False}
        for (name, ours), use, weight in zip(_LIKELIHOODS.items(), used, weights, strict=False)
        if ours
    }
    fit["lengths"]["class_weights"] = tokens.numbers(3, "the length weights by class")
    if used[0] and not weights[0]:
        fit["lengths"]["use"] = False
        if any(fit["lengths"]["class_weights"]):
            tokens.lacking("length frequencies with a weight of 0 on their sex ratios")
    fit["cpue"]["process_error"], late = tokens.numbers(2, "the CPUE process errors")
    if (late_from := tokens.integer("the first year of the later CPUE process error")) <= last_year:
        fit["cpue"] |= {"late_process_error": late, "late_from": late_from}
    fit["catch_rate"]["sd"] = tokens.numbers(2, "the catch rate's and pre-recruit index's SDs")[0]
    return fit


def _read_dynamics(tokens: Tokens, settings: Settings) -> None:
    if tokens.integer("the RunManager switch"):
        tokens.lacking("MSLM's RunManager")
    dynamics = tokens.integer("the fishing mortality switch", 0)
    if dynamics != 1:
        form = "estimated fishing mortalities" if dynamics else "finite fishing mortality"
        tokens.lacking(f"{form} (switch {dynamics}), only instantaneous F solved from the catch (1)")
    tokens.integer("the number of Newton-Raphson iterations")  # we solve to convergence
    lag = tokens.integer("the puerulus lag")
    settings["fit"]["puerulus"] |= {"lag": lag} if lag >= 0 else {"use": False}
    if tokens.integer("the growth model", 0, 1):
        tokens.fail(
            "inverse logistic growth cannot be imported, since how MSLM's files hold its parameters is not known; "
            'a stock folder can have it, with biology.growth = "inverse_logistic"'
        )
    relation = ("none", "beverton_holt")[tokens.integer("the stock-recruit switch", 0, 1)]
    settings["recruitment"] |= {"relation": relation, "lag": tokens.integer("the lag from spawning to recruitment")}
    if tokens.integer("the movement switch") > 0 or tokens.integer("the number of movements", 0):
        tokens.lacking("movement between regions")
    tokens.numbers(4, "the sizes and years of movement")
    if (implicit := tokens.number("the implicit value")) != 1:
        tokens.lacking(f"an implicit value of {implicit:g}, which scales the data's effect; it must be 1")


def _read_recruitment_years(tokens: Tokens, settings: Settings, layout_2014: bool) -> None:
    _only_region(tokens, "M")
    _only_region(tokens, "recruitment deviations")
    settings["recruitment"]["estimated"] = tokens.years(2, "the years with recruitment deviations")
    has_type = is_number(tokens.peek()) and float(tokens.peek()) < 1000
    if has_type and (kind := tokens.integer("the type of recruitment projection")) != 1:
        tokens.lacking(f"recruitment projection type {kind}, only resampling (1)")
    settings["recruitment"]["recent"] = tokens.years(2, "the years that projections resample")
    if has_type == layout_2014:
        tokens.fail(
            "this version of MSLM has a layout that is not known, so the order of its growth rows cannot be told: "
            "expected a density-dependence region (2014) or a recruitment projection type (2015), and not both"
        )


def _read_fishery(tokens: Tokens, settings: Settings) -> None:
    fishery = settings["fishery"]
    parameters = settings["parameters"]
    fishery["selectivity"] = ("logistic", "double_normal")[tokens.integer("the selectivity type", 1, 2) - 1]
    _only_region(tokens, "selectivity")
    epochs = tokens.integer("the number of selectivity epochs", 1, 2)
    fishery["selectivity_changes"] = [_SECOND_SELECTIVITY_EPOCH] * (epochs - 1)
    parameters |= read_selectivity(tokens, fishery["selectivity"], epochs)
    tokens.check("the selectivity parameters")

    _only_region(tokens, "vulnerability")
    fishery["vulnerability"] = {
        name: [tokens.integer(f"the {name} vulnerability map", 0, 6) for _ in range(2)] for name in CLASSES
    }
    for k in range(1, max(map(max, fishery["vulnerability"].values())) + 1):
        parameters[f"vuln_{k}"] = read_entry(tokens, f"vuln_{k}")
    read_entry(tokens, "movement")  # no effect without movements
    _only_region(tokens, "length-weight parameters")
    for key in ("weight_a", "weight_b"):
        settings["biology"][key] = tokens.numbers(3, "the length-weight parameters")
    fishery["handling_mortality"] = tokens.number("the handling mortality")
    fishery["minimum_survival"] = tokens.number("the minimum survival")
    tokens.check("the minimum survival")
