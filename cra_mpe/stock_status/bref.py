"""Which Bref is in use: each draw's mean over the reference years, or tonnes from the stock or a study."""

from harvest_rules.words import listed, tonnes
from operating_model.model import OperatingModel
from operating_model.regions.words import in_sentence
from operating_model.settings import StockSettings

_FAR_BELOW = 0.05  # of the lowest biomass on record


def given_bref(settings: StockSettings, of_study: float | None = None) -> float | None:
    """The tonnes that take the place of the reference years' mean, if any do."""
    return settings.status.bref if of_study is None else of_study


def describe_bref(settings: StockSettings, of_study: float | None = None) -> str:
    """Words that follow "Bref is"."""
    first, last = settings.years.reference
    usual = f"the average biomass in {first}" + f" to {last}" * (last > first)
    given = given_bref(settings, of_study)
    if given is None:
        return usual
    return f"{tonnes(given)}, as the {'stock' if of_study is None else 'study'} sets it, and not {usual}"


def describe_regional_brefs(model: OperatingModel) -> str:
    """A sentence on the Brefs of a stock's regions, which are given for all of them or for none."""
    given = {name: given_bref(own.settings) for name, own in model.regions.items()}
    if each := [f"{tonnes(bref)} for {in_sentence(name)}" for name, bref in given.items() if bref]:
        return f"A total's Bref is the sum of its regions', which the stock sets: {listed(each)}."
    usual = describe_bref(next(iter(model.regions.values())).settings)
    if given_bref(model.settings):
        return f"The Bref that was given is the total's. Each region's own is {usual}, so theirs need not sum to it."
    return f"Each region's own Bref is {usual}, and a total's is the sum of its regions'."


def bref_cautions(model: OperatingModel, of_study: float | None = None) -> list[str]:
    """A notice wherever the tonnes given are out of all proportion to the stock, or to their region."""
    of_regions = [text for name, own in model.regions.items() for text in _caution(own, None, name)]
    if of_regions and of_study is None:
        return of_regions  # the total's is only their sum
    return _caution(model, of_study) + of_regions


def _caution(model: OperatingModel, of_study: float | None, region: str = "") -> list[str]:
    given = given_bref(model.settings, of_study)
    unfished = model.quantities["Btot0"].median()
    lowest = model.quantities["Bmin"].median()
    if given is None or _FAR_BELOW * lowest <= given <= unfished:
        return []
    if given > unfished:
        problem = f"more than the whole unfished stock ({unfished:,.0f} t); is that kg?"
    else:
        problem = f"far below the lowest biomass on record ({lowest:,.0f} t); is that a ratio?"
    whose = f"in {in_sentence(region)}, " if region else ""
    return [f"CHECK BREF: {whose}{tonnes(given)} is {problem} bref is in tonnes."]
