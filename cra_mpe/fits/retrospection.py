"""`retrospective`: the MPD of a stock, and of the same stock with its last years peeled off."""

import logging
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd
from joblib import Parallel, delayed

from cra_mpe.errors import InputError
from cra_mpe.files.csv import write_csv
from cra_mpe.files.notices import with_notices
from cra_mpe.files.paths import user_path
from cra_mpe.files.provenance import stamp, write_parquet
from cra_mpe.fits.figure_names import figure_file, figure_subject
from cra_mpe.fits.folder import output_folder
from cra_mpe.fits.inputs import NOT_CONVERGED, read_unfitted, require_extra, stock_folder
from cra_mpe.fits.peels import Peel, peels
from cra_mpe.stock.contents import stock_digest
from harvest_rules.words import listed
from stock_assessment.fit.retrospective import by_region, compared, trajectory

if TYPE_CHECKING:
    from cra_mpe.fits.outcome import Outcome

_log = logging.getLogger("cra_mpe")


class RetrospectiveTables(NamedTuple):
    """What `retrospective` returns. Each frame has the notices in `attrs["notices"]`.

    rho: a row a `quantity`, with Mohn's `rho`, the number of `peels` in it, and `rule_of_thumb`.
    peels: a row a `quantity` and `peel`, with `converged`, the `year` compared, the `peeled` and
        `whole` fits' estimates, and their `relative_difference`.
    trajectories: a row a `peel` (0 is the whole fit) and `year`, with `last_year`, `converged` and each quantity.

    For a stock with regions each has those rows for the total and for every region, with a `region`
    column that is empty for the total.
    """

    rho: pd.DataFrame
    peels: pd.DataFrame
    trajectories: pd.DataFrame


def retrospective(
    stock: str | Path, *, out: str | Path, years: int = 5, overwrite: bool = False
) -> RetrospectiveTables:
    """Find the MPD of a stock folder, and again with its last 1 to `years` years peeled off.

    `out` gets the three tables and retrospective.png. A peel that does not converge is marked, and
    left out of Mohn's rho. `overwrite` replaces an earlier retrospective.
    """
    if isinstance(years, bool) or not isinstance(years, Integral) or years < 1:
        raise InputError(f"years = {years!r}: expected the number of years to peel off, from 1")
    require_extra()
    folder = stock_folder(stock)
    whole = read_unfitted(folder)
    stocks = peels(whole, years, folder)
    reference = (whole.settings.years.reference[0], stocks[-1].stock.settings.years.reference[1])
    changes = _changes(stocks) + _reference_changes(stocks[0], reference)

    from cra_mpe.fits.retrospective_figure import draw_retrospective

    with output_folder(user_path(out), folder, overwrite) as staging:
        for change in changes:
            _log.warning(change)
        trajectories, faults = _fit_all(stocks, reference, folder)
        tables = RetrospectiveTables(*compared(trajectories), trajectories)
        notices = [*whole.settings.notices, *faults, *changes]
        provenance = stamp(stock=whole.settings.name, inputs=stock_digest(whole), years=int(years), notices=notices)
        for name, table in tables._asdict().items():
            write_parquet(table, staging / f"{name}.parquet", provenance)
            write_csv(with_notices(table, notices), staging / f"{name}.csv")
        rho = by_region(tables.rho)
        for region, own in by_region(trajectories).items():
            subject = figure_subject(whole.settings.name, region)
            draw_retrospective(own, rho[region], subject, notices, staging / figure_file("retrospective", region))
    for table in tables:
        table.attrs["notices"] = notices
    for notice in (*whole.settings.notices, *faults):
        _log.warning(notice)
    return tables


def _changes(stocks: list[Peel]) -> list[str]:
    """Each change once, with the peels that have it."""
    numbers: dict[str, list[str]] = {}
    for number, peel in enumerate(stocks):
        for change in peel.changes:
            numbers.setdefault(change, []).append(str(number))
    return [f"In peel{'s' * (len(each) > 1)} {listed(each)}, {change}." for change, each in numbers.items()]


def _reference_changes(whole: Peel, reference: tuple[int, int]) -> list[str]:
    settings = whole.stock.settings
    first, last = reference
    given = all(own.status.bref is not None for own in settings.by_region().values())
    if given or reference == settings.years.reference:
        return []
    where = "" if settings.status.bref is None else " for the regions"  # the total's is then given
    if first > last:
        return [f"years.reference lies wholly in the peeled years, so B/Bref is left out{where}."]
    mean = f"the mean over {first}-{last}"
    return [f"years.reference runs into the peeled years, so every fit's Bref{where} here is {mean}."]


def _fit_all(stocks: list[Peel], reference: tuple[int, int], place: Path) -> tuple[pd.DataFrame, list[str]]:
    """Every fit's trajectory, and a notice for each that failed."""
    _log.info("Finding %d MPDs; compiling comes first.", len(stocks))
    work = (delayed(_fitted)(stocks[0], peel) for peel in stocks)
    found = Parallel(-1, backend="threading", return_as="generator")(work)
    frames = []
    faults = []
    for number, (peel, outcome) in enumerate(zip(stocks, found, strict=True)):
        last = peel.stock.settings.years.last
        name = f"peel {number} (to {last})" if number else "the whole fit"
        consequence = "It is left out of rho." if number else "Every rho rests on it, so none is a basis for advice."
        if isinstance(outcome, ValueError):
            if not number:
                raise InputError(f"{place}: {outcome}")
            faults.append(f"NOT FITTED: {name}: {outcome}. {consequence}")
            continue
        _log.info("The objective of %s is %.3f.", name, outcome.mode.objective)
        if outcome.faults:
            faults.append(f"{NOT_CONVERGED} {name}: {'; '.join(outcome.faults)}. {consequence}")
        path = trajectory(peel.assessment, outcome.mode.vector, reference)
        which = pd.DataFrame({"peel": number, "last_year": last, "converged": not outcome.faults}, path.index)
        frames.append(which.join(path))
    return pd.concat(frames, ignore_index=True), faults


def _fitted(whole: Peel, peel: Peel) -> "Outcome | ValueError":
    from cra_mpe.fits.outcome import Outcome
    from stock_assessment.fit.masked import find_peel_mode

    try:
        return Outcome(peel.stock, peel.assessment, find_peel_mode(whole.assessment, peel.assessment))
    except ValueError as error:
        return error
