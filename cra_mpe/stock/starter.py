"""`init`: a small stock folder and study to edit."""

from dataclasses import replace
from pathlib import Path

from cra_mpe.errors import InputError
from cra_mpe.files.atomic import write_text
from cra_mpe.files.bundled import SCENARIOS
from cra_mpe.files.csv import write_csv
from cra_mpe.files.paths import user_path
from cra_mpe.stock.export import write_stock
from cra_mpe.stock.folder import read_stock

_DRAWS = 100


def init(folder: str | Path, *, regions: bool = False) -> Path:
    """Write `stock` and `study.toml` in a folder, and return the study's path. They run as they are.

    The stock is the synthetic `example`, or with `regions` `example-regions`, with a short posterior as CSV.
    Nothing is ever overwritten.
    """
    folder = user_path(folder)
    stock = folder / "stock"
    study = folder / "study.toml"
    if folder.is_file():
        raise InputError(f"{folder}: is a file; expected a folder")
    for path in (stock, study):
        if path.exists():
            raise InputError(f"{path}: already exists; choose another folder")
    example = read_stock(SCENARIOS / "stocks" / ("example-regions" if regions else "example"))
    assert example.posterior is not None
    write_stock(replace(example, posterior=None), stock)
    write_csv(example.posterior[:_DRAWS], stock / "posterior.csv")
    write_text(study, (SCENARIOS / "starter-study.toml").read_text(encoding="utf-8"))
    return study
