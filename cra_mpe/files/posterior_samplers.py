"""What is particular to the files that CmdStan and ArviZ write."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from cra_mpe.errors import InputError
from cra_mpe.files.tables import Cells, frame_cells
from cra_mpe.files.text import read_text


def without_warmup(cells: Cells, path: Path) -> Cells:
    """A CmdStan chain's draws after warm-up, checked against its own settings. Other tables pass as they are."""
    stan = dict(re.findall(r"^#\s*(\w+)\s*=\s*(\w+)", "\n".join(cells.preamble), re.MULTILINE))
    if "lp__" not in cells.header or "stan_version_major" not in stan:
        return cells
    if stan.get("method", "sample") not in ("sample", "sampling"):
        raise InputError(f"{path}: Stan's method was {stan['method']}; expected the draws of method = sample")
    try:
        thin = int(stan.get("thin", 1))
        warmup = int(stan["num_warmup"] if "num_warmup" in stan else stan["warmup"])
        samples = int(stan["num_samples"]) if "num_samples" in stan else int(stan["iter"]) - warmup  # RStan
        saved = stan.get("save_warmup") in ("1", "true") and stan.get("algorithm") != "fixed_param"
        skipped, kept = math.ceil(warmup / thin) * saved, math.ceil(samples / thin)
    except (KeyError, ValueError, ZeroDivisionError):
        raise InputError(f"{path}: Stan's comments do not give num_samples, num_warmup and thin") from None
    if len(cells.rows) != skipped + kept:
        raise InputError(
            f"{path}: {len(cells.rows)} draws, but its settings call for {skipped + kept}; is the chain unfinished?"
        )
    if cells.delimiter and not re.search(r"\n(#.*)?\Z", read_text(path)[-1000:]):
        raise InputError(f"{path}, row {cells.rows[-1]}: the file ends within this row; is the chain unfinished?")
    return replace(cells, columns=[column[skipped:] for column in cells.columns], rows=cells.rows[skipped:])


def is_netcdf(path: Path) -> bool:
    """Whether a file is named as NetCDF."""
    return path.suffix.lower() in (".nc", ".nc4", ".netcdf")


def netcdf_cells(path: Path) -> Cells:
    """The scalars and vectors of an ArviZ file's `posterior` group, chain after chain."""
    try:
        import h5netcdf
        import h5py  # noqa: F401  (h5netcdf can be installed without it)
    except ImportError:
        raise InputError(f'{path}: reading NetCDF needs an extra: in the checkout, pip install ".[netcdf]"') from None
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    columns: dict[str, np.ndarray] = {}
    try:
        with h5netcdf.File(path, "r") as file:
            group = file.groups.get("posterior", file)
            for name, variable in group.variables.items():
                dimensions = list(variable.dimensions)
                if not {"chain", "draw"} <= set(dimensions) or len(dimensions) > 3:
                    continue
                values = np.moveaxis(variable[...], [dimensions.index("chain"), dimensions.index("draw")], [0, 1])
                if values.dtype.kind not in "iuf":
                    continue
                values = np.where(values == variable.attrs.get("_FillValue", np.nan), np.nan, values)
                chains, draws = values.shape[:2]
                if values.ndim == 2:
                    columns[name] = values.ravel()
                    continue
                (along,) = set(dimensions) - {"chain", "draw"}
                labels = group.variables[along][...] if along in group.variables else range(values.shape[2])
                for position, label in enumerate(labels):
                    text = label.decode() if isinstance(label, bytes) else str(label).removesuffix(".0")
                    columns[f"{name}[{text}]"] = values[:, :, position].ravel()
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(f"{path}: cut short, damaged, or not a NetCDF-4 file") from error
    if not columns:
        raise InputError(f"{path}: no posterior group with chain and draw dimensions, as ArviZ writes")
    rows = [
        f"{chain * draws + draw + 1} (chain {chain}, draw {draw})" for chain in range(chains) for draw in range(draws)
    ]
    return frame_cells(pd.DataFrame(columns, index=rows), path)
