"""A stock in memory, and the hash that identifies it."""

import hashlib
import json
from dataclasses import dataclass

import pandas as pd

from cra_mpe.errors import InputError
from cra_mpe.stock.posterior.labels import PosteriorWarning
from cra_mpe.stock.settings import StockFile
from operating_model.regions.checks import unknown
from operating_model.regions.movement import links
from operating_model.regions.populations import own_values
from operating_model.series import FisherySeries, rows_of
from stock_assessment.fit.observations import Observations


@dataclass(frozen=True)
class Stock:
    """A stock folder's checked content. One without a posterior can be fitted, but not yet projected.

    assessment_biomass: year, season, biomass (tonnes) and perhaps draw, as the model that made the
    posterior gave them. It says nothing of any other posterior.

    With regions, each table has a `region` column, and `north.M` in the posterior is a region's own `M`.
    """

    settings: StockFile
    series: FisherySeries
    observations: Observations
    posterior: pd.DataFrame | None
    assessment_biomass: pd.DataFrame | None = None

    def in_region(self, name: str) -> "Stock":
        """One region as a stock by itself, without movement, and without the tags that have no region."""
        by_region = self.settings.by_region()
        if name not in by_region:
            raise InputError(unknown("region", name, self.settings.regions))
        if not self.settings.regions:
            return self
        posterior = self.posterior
        if posterior is not None:
            moving = [column for link in links(self.settings) for column in link.parameters]
            columns = {str(column): values for column, values in posterior.items() if column not in moving}
            posterior = pd.DataFrame(own_values(columns, name))
        biomass = None if self.assessment_biomass is None else rows_of(self.assessment_biomass, name)
        biomass = None if biomass is None or biomass.empty else biomass
        return Stock(by_region[name], self.series.of(name), self.observations.of(name), posterior, biomass)


def stock_tables(stock: Stock) -> dict[str, pd.DataFrame]:
    """Every table but the posterior, by the names of their files."""
    tables = vars(stock.series) | vars(stock.observations)
    if stock.assessment_biomass is not None and stock.posterior is not None:
        tables["assessment_biomass"] = stock.assessment_biomass
    return tables


def stock_digest(stock: Stock) -> str:
    """The SHA-256 of a stock's content, whatever formats, file names and comments it was saved with."""
    settings = stock.settings.identity(exclude={"format", "awaiting", "posterior", "provenance"})
    settings["warnings"] = [text for text in stock.settings.lasting_warnings if not isinstance(text, PosteriorWarning)]
    digest = hashlib.sha256(_canonical(settings))
    for name, frame in sorted((stock_tables(stock) | {"posterior": stock.posterior}).items()):
        if frame is None or frame.empty:
            continue
        for column in sorted(frame.columns):
            values = frame[column]
            digest.update(f"\0{name}.{column}:{len(values)}\0".encode())
            if values.dtype.kind in "biuf":
                # Adding zero makes -0.0 into 0.0, and NaN has more than one bit pattern.
                digest.update((values.astype(float).fillna(float("inf")) + 0.0).to_numpy("<f8").tobytes())
            else:
                digest.update(json.dumps(values.tolist()).encode())
    return digest.hexdigest()


def _canonical(settings: dict[str, object]) -> bytes:
    """JSON in which a default of 30 and a given 30.0 are the same."""
    return json.dumps(json.loads(json.dumps(settings), parse_int=float), sort_keys=True).encode()
