"""From a STOCK, given as a folder, a saved model or a bundled name, to its operating model."""

import hashlib
import logging
import os
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

import operating_model
from cra_mpe.errors import InputError, at
from cra_mpe.files.bundled import locate
from cra_mpe.files.paths import user_path
from cra_mpe.stock.saved_model import read_model, write_model
from harvest_rules.words import counted
from operating_model.cache_folder import cache_folder
from operating_model.model import OperatingModel
from operating_model.settings import StockSettings

if TYPE_CHECKING:
    from cra_mpe.stock.assessment_biomass import Agreement
    from cra_mpe.stock.contents import Stock

_log = logging.getLogger("cra_mpe")
_CACHED_MODELS = 40


@cache
def _code_digest() -> str:
    sources = sorted(Path(operating_model.__file__).parent.rglob("*.py"))
    sources.append(Path(__file__).parent / "assessment_biomass.py")  # its warning is cached too
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


@dataclass(frozen=True, eq=False)
class ModelSource:
    """A STOCK that has been read and checked, but not yet conditioned, which takes seconds."""

    path: Path
    stock: "Stock | None"
    saved: OperatingModel | None

    @classmethod
    def open(cls, stock: str | Path, posterior: list[Path] | None = None) -> "ModelSource":
        """Read STOCK, with other posterior files in the place of its own if any are given."""
        path = locate(stock, "stocks")
        if path.is_file() and path.suffix != ".toml":
            if posterior:
                raise InputError(f"{stock}: another posterior needs a stock folder, and a saved model has no history")
            return cls(path, None, read_model(path))

        from cra_mpe.stock.folder import read_stock
        from cra_mpe.stock.posterior.draws import read_posterior

        read = read_stock(path, with_posterior=not posterior)
        if posterior:
            draws, settings = read_posterior(posterior, read.settings, read.settings.posterior.columns)
            read = replace(read, posterior=draws, settings=settings)
        if read.posterior is None:
            raise InputError(f"{path}: there is no posterior; add posterior.parquet or .csv, or run `cra-mpe fit`")
        return cls(path, read, None)

    @property
    def draws(self) -> int:
        """The size of the posterior."""
        return len(self.saved.parameters if self.saved else self._contents()[1])

    @cached_property
    def digest(self) -> str:
        """A hash of the stock's content."""
        if self.saved:
            return self.saved.digest
        from cra_mpe.stock.contents import stock_digest

        return stock_digest(self._contents()[0])

    def _contents(self) -> tuple["Stock", pd.DataFrame]:
        assert self.stock is not None and self.stock.posterior is not None
        return self.stock, self.stock.posterior

    @cached_property
    def needs(self) -> tuple[StockSettings, tuple[str, ...]]:
        """The settings, and what a run needs that they lack."""
        if self.saved:
            return self.saved.settings, self.saved.missing
        from operating_model.projection_settings import missing_settings, with_regressions

        stock, _ = self._contents()
        with at(self.path):
            settings = with_regressions(stock.settings, stock.series)
            return settings, missing_settings(settings, stock.series)

    @cached_property
    def agreement(self) -> "Agreement | None":
        """How closely we reproduce the assessment's own biomass, where the stock folder has it."""
        if self.stock is None:
            return None
        from cra_mpe.stock.assessment_biomass import compare_biomass

        with at(self.path):
            return compare_biomass(self.stock)

    def model(self, jobs: int = -1) -> OperatingModel:
        """The operating model: conditioned once, and reused while the stock and our code are unchanged."""
        if self.saved:
            return self.saved
        (stock, posterior), digest = self._contents(), self.digest
        key = digest + _code_digest() + repr(stock.settings.warnings)  # the digest leaves some out
        cached = cache_folder() / "models" / f"{hashlib.sha256(key.encode()).hexdigest()}.model"
        with suppress(InputError, OSError):
            return read_model(cached)

        from cra_mpe.stock.assessment_biomass import with_agreement
        from operating_model.conditioning import condition

        _log.info(
            "Conditioning %s of %s; later runs reuse the result.", counted(len(posterior), "draw"), stock.settings.name
        )
        settings = StockSettings(**{key: getattr(stock.settings, key) for key in StockSettings.model_fields})
        settings = settings.model_copy(update={"warnings": with_agreement(settings.warnings, self.agreement)})
        with at(self.path):
            model = replace(condition(settings, stock.series, posterior, jobs=jobs), digest=digest)
        with suppress(OSError):  # a read-only or full cache costs time, and nothing else
            write_model(model, cached)
            for old in sorted(cached.parent.glob("*.model"), key=os.path.getmtime)[:-_CACHED_MODELS]:
                old.unlink()
        return model


def save_model(stock: str | Path, out: str | Path) -> None:
    """Condition a stock and save the operating model as one file, which serves as STOCK anywhere.

    It holds the estimates and the figures that a projection starts from, but none of the input series.
    """
    out = user_path(out)
    if out.suffix != ".model":
        raise InputError(f"{out}: the name of a saved model must end in .model")
    write_model(ModelSource.open(stock).model(), out)
