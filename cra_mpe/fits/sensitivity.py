"""`sensitivities`: the MPD of a stock and of each trial, side by side."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
from joblib import Parallel, delayed

from cra_mpe.errors import InputError
from cra_mpe.files.csv import write_csv
from cra_mpe.files.notices import with_notices
from cra_mpe.files.paths import user_path
from cra_mpe.files.provenance import stamp, write_parquet
from cra_mpe.fits.folder import output_folder
from cra_mpe.fits.inputs import NOT_CONVERGED, assess, read_unfitted, require_extra, stock_folder
from cra_mpe.fits.trials import BASE, trial_stocks
from cra_mpe.stock.contents import Stock, stock_digest
from operating_model.regions.settings import regional
from stock_assessment.fit.assessment import Assessment
from stock_assessment.fit.names import is_deviation

if TYPE_CHECKING:
    from cra_mpe.fits.outcome import Outcome

_log = logging.getLogger("cra_mpe")
Column = dict[tuple[int, str], float]  # by section of the table, and quantity


def sensitivities(stock: str | Path, trials: str | Path, *, out: str | Path, overwrite: bool = False) -> pd.DataFrame:
    """Find the MPD of a stock folder and of each trial in a TOML file or bundled set of `trials`.

    Returns `quantity`, `base` and a column a trial, like Table 3 of Webber & Starr (2015). `out` gets
    that table, and for each column a stock folder that `fit` can sample. If a trial cannot be fitted,
    the others are written before the error is raised.
    """
    require_extra()
    folder = stock_folder(stock)
    base = read_unfitted(folder)
    stocks = {BASE: (base, str(folder))} | trial_stocks(base, trials)
    assessments = {name: assess(*stocks[name]) for name in stocks}

    from cra_mpe.fits.outputs import write_fit

    columns, notices, failures = {}, list(base.settings.notices), []
    with output_folder(user_path(out), folder, overwrite) as staging:
        _log.info("Finding %d MPDs; each new form of the model is compiled first.", len(stocks))
        work = (delayed(_fitted)(stocks[name][0], assessments[name]) for name in stocks)
        for name, found in zip(stocks, Parallel(-1, backend="threading", return_as="generator")(work), strict=True):
            if isinstance(found, ValueError):
                failures.append(f"{stocks[name][1]}: {found}")
                notices.append(f"{name}: NOT FITTED: {found}")
                columns[name] = {(0, "converged"): 0.0}
                continue
            outcome, columns[name] = found
            write_fit(outcome, staging / name)
            _log.info("%s: the objective is %.3f.", name, outcome.mode.objective)
            warnings = outcome.fitted.settings.warnings
            notices += [f"{name}: {text}" for text in warnings if text.startswith(NOT_CONVERGED)]
        table = _table(columns)
        inputs = {name: stock_digest(stocks[name][0]) for name in stocks}
        provenance = stamp(stock=base.settings.name, inputs=inputs, notices=notices)
        write_parquet(table, staging / "sensitivities.parquet", provenance)
        write_csv(with_notices(table, notices), staging / "sensitivities.csv")
    for notice in notices:
        _log.warning(notice)
    if failures:
        raise InputError(f"{'; '.join(failures)}. The other trials are in {out}")
    return table


def _fitted(stock: Stock, assessment: Assessment) -> "tuple[Outcome, Column] | ValueError":
    from cra_mpe.fits.outcome import Outcome
    from stock_assessment.fit.mode import find_mode

    try:
        outcome = Outcome(stock, assessment, find_mode(assessment))
        return outcome, _column(outcome)
    except ValueError as error:
        return error


def _column(outcome: "Outcome") -> Column:
    from operating_model.conditioning import condition

    column = {(0, "converged"): float(not outcome.faults)}
    for row in outcome.objective.to_dict("records"):
        if row["part"] in outcome.fits:
            column |= {(1, f"{row['part']} {key}"): row[key] for key in ("sdnr", "mar", "objective")}
        else:
            column[2, f"{row['part']} objective"] = row["objective"]
    stock = outcome.fitted
    assert stock.posterior is not None
    column |= {(3, str(name)): value for name, value in stock.posterior.iloc[0].items() if not is_deviation(str(name))}
    model = condition(stock.settings, stock.series, stock.posterior, jobs=1)
    for region, own in ({"": model} | model.regions).items():
        found = own.quantities.iloc[0]
        for name in ("Bcurr", "Bref", "Bcurr/Bref", "Bmsy", "Bcurr/Bmsy", "MSY", "Fmult", "SSBcurr/SSB0"):
            top, _, bottom = name.partition("/")
            column[4, regional(region, name)] = found[top] / (found[bottom] if bottom else 1)
    return column


def _table(columns: dict[str, Column]) -> pd.DataFrame:
    rows = sorted(dict.fromkeys(row for column in columns.values() for row in column), key=lambda row: row[0])
    values = {name: [column.get(row, float("nan")) for row in rows] for name, column in columns.items()}
    return pd.DataFrame({"quantity": [quantity for _, quantity in rows], **values})
