"""Checks on what a study and its trials say of regions and quota areas."""

from harvest_rules.words import listed
from operating_model.regions.checks import unknown
from operating_model.run_settings import RunSettings
from operating_model.settings import StockSettings
from operating_model.trials import STOCK_WIDE, Trial


def check_regional_keys(settings: StockSettings, trial: Trial, run: RunSettings) -> None:
    """Refuse names that the stock lacks, areas with no rule, and keys that would do nothing."""
    named = [("regions", name) for name in trial.regions]
    named += [("shown_regions", name) for name in run.shown_regions]
    named += [(f"the indicator {each.name}", each.region) for each in run.indicators if each.region]
    for key, name in named:
        if name not in settings.regions:
            raise ValueError(f"{key}: {unknown('region', name, settings.regions)}")
    changed = set(trial.model_dump(exclude_defaults=True))
    if trial.regions and not changed - set(STOCK_WIDE):
        raise ValueError("regions confines a change to the lobsters, their CPUE or their catches, and there is none")
    if "movement_scale" in changed and not settings.movement:
        raise ValueError(f"movement_scale would do nothing, as the stock '{settings.name}' has no movement")
    if "region_correlation" in changed and not settings.regions:
        raise ValueError(f"region_correlation would do nothing, as the stock '{settings.name}' has no regions")
    _check_areas(settings, run)


def _check_areas(settings: StockSettings, run: RunSettings) -> None:
    areas = list(settings.areas)
    if len(areas) < 2:
        return  # a trial's stock may have one area where the study's has several
    if run.quota_area is None:
        raise ValueError(
            f"the stock '{settings.name}' has the quota areas {listed(areas)}; name the one whose rules are tested, "
            f'as quota_area = "{areas[0]}" at the top of the study'
        )
    for key, name in (("quota_area", run.quota_area), *(("other_areas", name) for name in run.other_areas)):
        if name not in areas:
            raise ValueError(f"{key}: {unknown('quota area', name, areas)}")
    if run.quota_area in run.other_areas:
        raise ValueError(f"other_areas has {run.quota_area}, which is the tested area; its rules are the [[rules]]")
    for area in areas:
        if area != run.quota_area and area not in run.other_areas:
            taccs = settings.tacc_of(area)
            raise ValueError(
                f'the quota area {area} needs a rule; add [other_areas."{area}"] to the study, with for example '
                f'type = "constant" and tacc = {f"{taccs[-1]:g}" if taccs else "TONNES"}'
            )
