"""The files of a fit."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cra_mpe.files.csv import write_csv
from cra_mpe.files.notices import with_notices
from cra_mpe.files.provenance import stamp, write_parquet
from cra_mpe.fits.chain_figures import draw_chains
from cra_mpe.fits.data_figures import draw_fits
from cra_mpe.fits.folder import write_json
from cra_mpe.fits.mean_lengths import write_mean_lengths
from cra_mpe.fits.outcome import Outcome
from cra_mpe.stock.export import write_stock
from stock_assessment.fit.names import grouped, one_table, plain

DIAGNOSTICS = "diagnostics"


def write_fit(outcome: Outcome, folder: Path) -> None:
    """Write the fitted stock, mpd.json, and the diagnostics into a folder of their own."""
    settings, diagnostics = outcome.fitted.settings, folder / DIAGNOSTICS
    provenance = stamp(stock=settings.name, inputs=outcome.inputs, notices=settings.notices)
    write_stock(outcome.fitted, folder)
    write_json(folder / "mpd.json", provenance | _mpd(outcome))
    tables = {"estimates": outcome.estimates, "objective": outcome.objective}
    for name, table in tables.items():
        write_csv(with_notices(table, settings.notices), diagnostics / f"{name}.csv")
    by_region = grouped(outcome.fits)
    for name in dict.fromkeys(map(plain, outcome.fits)):
        rows = one_table({region: fits[name] for region, fits in by_region.items() if name in fits})
        write_csv(rows, diagnostics / f"residuals_{name}.csv")
    if sampling := outcome.sampling:
        chains = sampling.chains
        count, samples = chains.divergent.shape
        chain, sample = np.meshgrid(np.arange(count) + 1, np.arange(samples) + 1, indexing="ij")
        run = {
            "converged": not outcome.faults,
            "chains": count,
            "warmup": sampling.warmup,
            "samples": samples,
            "stopped": sampling.stopped,
            "sample_limit": sampling.limit,
            "seed": sampling.seed,
            "divergences": int(chains.divergent.sum()),
            "step_size": chains.step_size,
            "gradients_per_iteration": float(chains.gradients.mean()),
            "seconds": round(sampling.seconds, 1),
        }
        write_json(folder / "sampling.json", provenance | run)
        columns = {"chain": chain, "sample": sample, "divergent": chains.divergent} | outcome.draws
        every = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
        write_parquet(every, diagnostics / "chains.parquet", provenance | run)
        draw_chains(outcome.draws, outcome.estimates, outcome.assessment.estimated, settings, diagnostics)
    for region, fits in by_region.items():
        draw_fits(fits, settings, diagnostics, region)
    write_mean_lengths(outcome.fits, settings, diagnostics)


def _mpd(outcome: Outcome) -> dict[str, Any]:
    mode, estimated = outcome.mode, outcome.assessment.estimated
    table = outcome.objective.set_index("part").drop("total")
    return {
        "objective": mode.objective,
        "parts": table["objective"].to_dict(),
        "sdnr": table["sdnr"].dropna().to_dict(),
        "mar": table["mar"].dropna().to_dict(),
        "converged": mode.converged,
        "largest_gradient": mode.largest_gradient,
        "hessian_positive_definite": mode.positive_definite,
        "estimates": dict(zip(estimated.names, mode.vector.tolist(), strict=True)),
        "standard_errors": {
            name: None if np.isnan(se) else se for name, se in zip(estimated.names, mode.se.tolist(), strict=True)
        },
        "at_bound": [name for name, held in zip(estimated.names, mode.at_bound, strict=True) if held],
        "fixed": estimated.fixed,
    }
