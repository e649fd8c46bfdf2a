"""`status`: where a stock stands."""

import logging
from pathlib import Path

import pandas as pd

from cra_mpe.files.atomic import files_together
from cra_mpe.files.csv import write_csv
from cra_mpe.files.notices import with_notices
from cra_mpe.files.paths import user_path
from cra_mpe.files.provenance import stamp, write_parquet
from cra_mpe.stock.source import ModelSource
from cra_mpe.stock_status.beside import Side, printed_beside, side_by_side
from cra_mpe.stock_status.bref import bref_cautions, describe_bref, describe_regional_brefs, given_bref
from cra_mpe.stock_status.hidden import hidden_by_totals
from cra_mpe.stock_status.parts import table_of
from cra_mpe.stock_status.regional_words import printed_by_region
from cra_mpe.stock_status.words import printed
from operating_model.model import OperatingModel
from operating_model.regions.words import NEVER_CHECKED, listed_regions

_log = logging.getLogger("cra_mpe")


def status(stock: str | Path, *, out: str | Path | None = None, beside: str | Path | None = None) -> pd.DataFrame:
    """Reference points, the short projection, probabilities and error statistics.

    Returns `quantity`, `q05`, `median` and `q95`; a probability stands under `median`. With `out`,
    the table and four figures are written there. `attrs["text"]` has a headline and the rows in words.

    A stock of several regions also has `region`: a region's name, "(total)" for the whole stock, or such as
    "CRA 7 (total)" for one of several quota areas.

    With an earlier stock as `beside`, the table also has the `year` that each row is for, and that
    stock's columns under names that begin `beside_`. The figures are of `stock` alone.
    """
    source = ModelSource.open(stock)
    earlier = None if beside is None else ModelSource.open(beside)
    model = source.model()
    table = table_of(model)
    own_notices = _notices(model, table)
    details = {}
    if earlier is None:
        notices = own_notices
        text = (
            printed_by_region(table, model) if model.regions else printed(table, model.settings, len(model.parameters))
        )
        if not given_bref(model.settings):
            _log.info(_which_bref(model))
    else:
        old_model = earlier.model()
        old = Side(str(beside), old_model, table_of(old_model))
        new = Side(str(stock), model, table)
        notices = [f"New ({stock}): {notice}" for notice in own_notices]
        notices += [f"Old ({beside}): {notice}" for notice in _notices(old_model, old.table)]
        text = printed_beside(new, old)
        table = side_by_side(new, old)
        details["beside"] = {"stock": old_model.settings.name, "inputs": old_model.digest}
    for notice in notices:
        _log.warning(notice)
    if source.agreement and not source.agreement.poor:
        _log.info(source.agreement.summary + _not_compared(source))
    if out is not None:
        from cra_mpe.stock_status.figures import draw_status

        provenance = stamp(
            stock=model.settings.name, inputs=model.digest, draws=len(model.parameters), notices=notices, **details
        )
        with files_together(user_path(out)) as draft:
            write_parquet(table, draft / "status.parquet", provenance)
            write_csv(with_notices(table, notices), draft / "status.csv")
            draw_status(model, source.stock.series.cpue if source.stock else None, own_notices, draft)
    table.attrs["text"] = text
    return table


def _which_bref(model: OperatingModel) -> str:
    said = f"Bref is {describe_bref(model.settings)}."
    return f"{said} {describe_regional_brefs(model)}" if model.regions and given_bref(model.settings) else said


def _not_compared(source: ModelSource) -> str:
    """A sentence on any regions that the assessment's own biomass says nothing of."""
    assert source.stock and source.stock.assessment_biomass is not None
    compared = set(source.stock.assessment_biomass.get("region", ()))
    lacking = [name for name in source.stock.settings.regions if name not in compared]
    return f" There is none to compare for {listed_regions(lacking)}." if lacking else ""


def _notices(model: OperatingModel, table: pd.DataFrame) -> list[str]:
    notices = [*model.settings.notices, *bref_cautions(model)]
    if model.regions:
        notices += [*hidden_by_totals(model, table), NEVER_CHECKED]
    return [*notices, _which_bref(model)] if given_bref(model.settings) else notices
