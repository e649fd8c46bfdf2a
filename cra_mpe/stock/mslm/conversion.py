"""An MSLM run made into a stock folder."""

import hashlib
import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cra_mpe.errors import InputError
from cra_mpe.files.paths import user_path
from cra_mpe.files.tables import check_frame
from cra_mpe.files.text import read_bytes
from cra_mpe.files.toml import validate
from cra_mpe.stock.assessment_biomass import compare_biomass
from cra_mpe.stock.columns import COLUMNS
from cra_mpe.stock.contents import Stock
from cra_mpe.stock.export import write_stock
from cra_mpe.stock.folder import check_tables
from cra_mpe.stock.mslm import run_folder
from cra_mpe.stock.mslm.biomass import read_biomass
from cra_mpe.stock.mslm.control import read_control
from cra_mpe.stock.mslm.data import read_data, read_tags
from cra_mpe.stock.mslm.draws import read_draws
from cra_mpe.stock.mslm.mpe_control import MpeControl, read_mpe_control
from cra_mpe.stock.observations import check_tags
from cra_mpe.stock.settings import StockFile
from operating_model.settings import Projection, Sizes, Years

_log = logging.getLogger("cra_mpe")


def import_mslm(
    run_dir: str | Path,
    *,
    out: str | Path,
    mpe_ctl: str | Path | None = None,
    tacc: float | Sequence[float] | None = None,
    ctl: str | Path | None = None,
    overwrite: bool = False,
) -> Stock:
    """Write an MSLM run as the stock folder `out`, and return the stock.

    `ctl` and `mpe_ctl` choose the assessment and MPE control files where `run_dir` has several.
    `tacc` is the TACC in tonnes of the year after the last data year, or those of several years.
    """
    stock = read_run(user_path(run_dir), mpe_ctl=mpe_ctl, tacc=tacc, ctl=ctl)
    write_stock(stock, out, overwrite=overwrite)
    return stock


def read_run(
    folder: Path,
    *,
    mpe_ctl: str | Path | None = None,
    tacc: float | Sequence[float] | None = None,
    ctl: str | Path | None = None,
) -> Stock:
    """The stock that `import_mslm` writes."""
    if not folder.is_dir():
        raise InputError(f"{folder}: {'is a file; expected the run folder' if folder.exists() else 'no such folder'}")
    control_path = run_folder.control_file(folder, ctl, mpe=False)
    if control_path is None:
        raise InputError(f"{folder}: there is no assessment control file (*.ctl); pass it with --ctl")
    mpe_path = run_folder.control_file(folder, mpe_ctl, mpe=True)
    mpe = read_mpe_control(mpe_path) if mpe_path else None
    if mpe and tacc is None:
        raise InputError(f"{mpe_path}: an MPE control file does not hold the current TACC; pass it with --tacc TONNES")
    validate(Projection, {"tacc": tacc}, "--tacc")

    control = read_control(control_path)
    given = control.settings
    span = (given["years"]["first"], given["years"]["last"])  # until the data file gives the reference years
    years = validate(Years, given["years"] | {"reference": span}, control_path, prefix="years")
    data_path = run_folder.named_file(folder, control.data_file, control_path)
    data = read_data(data_path, years, validate(Sizes, given["sizes"], control_path, prefix="sizes"))
    tag_paths = [run_folder.named_file(folder, name, control_path) for name in control.tag_files]
    tables: dict[str, tuple[pd.DataFrame, object]] = {name: (frame, data_path) for name, frame in data.tables.items()}
    tags = {path: read_tags(path) for path in tag_paths}

    for table, keys in data.settings.items():
        given[table] |= keys
    given["fit"]["lengths"]["bins"] = data.length_bins
    given |= {"name": data.name, "source": f"MSLM run {control.description}", "projection": {"tacc": tacc}}
    given["projection"]["recruitment_rho"] = 0  # as in section 4.1 of Webber & Starr (2015)
    if mpe:
        given["projection"] |= _projection(mpe)
        tables["catches"] = (_with_recreational(data.tables["catches"], mpe, years, mpe_path), data_path)
        tables["offset_cpue"] = (mpe.offset_cpue_series.replace({"cpue": {0: np.nan}}), mpe_path)

    parameters_path = run_folder.optional_file(folder, "parampost.out")
    draw_paths = [parameters_path, run_folder.deviations_file(folder, data.name)] if parameters_path else []
    sources = [control_path, data_path, *([mpe_path] if mpe_path else [])]
    hashes = {path.name: hashlib.sha256(read_bytes(path)).hexdigest()[:16] for path in sources + tag_paths + draw_paths}
    given["provenance"] = {"imported_from": "MSLM", "sha256": hashes}
    place = " or ".join([str(control_path), *(path.name for path in sources[1:])])
    settings = validate(StockFile, given, place)

    checked = {name: (check_frame(frame, COLUMNS[name], source), source) for name, (frame, source) in tables.items()}
    # Each tag file is checked alone, so that an error names the one at fault.
    tags = {path: check_tags(check_frame(frame, COLUMNS["tags"], path), settings, path) for path, frame in tags.items()}
    checked["tags"] = (pd.concat(tags[path] for path in tag_paths), folder)
    series, observations = check_tables(settings, checked, f"{place} or --tacc" if tacc is not None else place)
    posterior, unread = read_draws(draw_paths[0], draw_paths[1], settings) if draw_paths else (None, [])
    if posterior is None:
        _log.warning("%s has no parampost.out, so the stock has no posterior; `cra-mpe fit` can make one", folder)
    elif mpe and mpe.draws != (1, len(posterior)):
        _log.warning("%s uses draws %d to %d, but all %d were imported", mpe_path, *mpe.draws, len(posterior))
    stock = _proved(Stock(settings, series, observations, posterior), folder, unread)
    for warning in stock.settings.warnings:
        _log.warning("%s", warning)
    return stock


def _proved(stock: Stock, folder: Path, unread: list[str]) -> Stock:
    """The stock with MSLM's own biomass, how well we reproduce it, and a warning of whatever is left in doubt."""
    settings = stock.settings
    name = f"{settings.name}bvulnref.out"
    path = run_folder.optional_file(folder, name)
    outcome = f"Biomass was not compared with MSLM's own, which needs parampost.out and {name}."
    warnings = []
    if path and stock.posterior is not None:
        try:
            stock = replace(stock, assessment_biomass=read_biomass(path, settings, len(stock.posterior)))
        except InputError as error:
            outcome = "Biomass was not compared with MSLM's own."
            warnings.append(f"{outcome} {str(error).replace(str(path), path.name)}")
    agreement = compare_biomass(stock)
    if agreement:
        outcome = agreement.summary
        warnings += agreement.warnings
    if agreement is None or agreement.poor:
        warnings += _inferences(stock)
    if unread:
        warnings.append(f"Columns that cra-mpe does not know were left out of the posterior: {', '.join(unread)}.")
    changes = {"warnings": tuple(warnings), "provenance": settings.provenance | {"biomass_check": outcome}}
    return replace(stock, settings=settings.model_copy(update=changes))


def _inferences(stock: Stock) -> list[str]:
    """Readings of MSLM's files that only a match with its biomass can confirm."""
    readings = []
    if span := stock.settings.biology.growth_change:
        readings.append(f"Growth was taken to change over {span[0]}-{span[1]}, going by the tag files' years.")
    if stock.posterior is not None and stock.settings.fishery.selectivity == "logistic":
        readings.append("Logistic selectivity was read from parampost.out by column order.")
    return [f"{reading} That is an inference, and MSLM's own biomass has not confirmed it." for reading in readings]


def _projection(mpe: MpeControl) -> dict[str, Any]:
    keys = ("customary", "illegal", "recreational_allowance", "recreational_years", "aw_share", "offset_cpue")
    return {key: getattr(mpe, key) for key in keys}


def _with_recreational(catches: pd.DataFrame, mpe: MpeControl, years: Years, place: object) -> pd.DataFrame:
    """The catches with the recreational part of the seasonal years. The rest of `sl` is commercial."""
    first = years.first_seasonal
    last = years.last
    if len(mpe.recreational) != last - first + 1:
        raise InputError(
            f"{place}: {len(mpe.recreational)} years of recreational catch, but the assessment's seasonal years "
            f"{first}-{last} are {last - first + 1}; is it for another assessment?"
        )
    offset_years = mpe.offset_cpue_series["year"]
    if offset_years.min() != first + 1:
        raise InputError(
            f"{place}: its {len(offset_years)} offset-year CPUE values do not run from {first + 1} "
            "to the last offset year that it gives"
        )
    seasonal = (catches["year"] >= first).to_numpy()
    recreational = np.full(len(catches), np.nan)
    recreational[seasonal] = mpe.recreational.to_numpy().ravel()
    impossible = ((recreational < 0) | (recreational > catches["sl"].to_numpy()))[seasonal]
    if impossible.any():
        step = int(impossible.argmax())
        raise InputError(
            f"{place}, line {mpe.recreational.index[step // 2]}: "
            f"the recreational catch of {recreational[seasonal][step]:g} t "
            f"must be from 0 to that season's SL catch, {catches['sl'][seasonal].iloc[step]:g} t"
        )
    return catches.assign(recreational=recreational)
