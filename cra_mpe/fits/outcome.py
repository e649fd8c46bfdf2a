"""What a fit found, as tables, a verdict and a stock."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil

import numpy as np
import pandas as pd

from cra_mpe.fits.inputs import MPD_ONLY, NOT_CONVERGED
from cra_mpe.stock.contents import Stock, stock_digest
from operating_model.parameters import deviation_name
from operating_model.regions.settings import regional
from stock_assessment.fit.assessment import Assessment
from stock_assessment.fit.diagnostics import chain_faults, chain_table, objective_table
from stock_assessment.fit.mode import Mode
from stock_assessment.fit.names import region_of
from stock_assessment.fit.nuts import Chains

DRAWS = 1000


@dataclass(frozen=True)
class Sampling:
    """The chains, and how they were run.

    draws: (chain, sample) values of the estimated parameters and the biomasses.
    stopped: "samples given", "converged", "limit" or "divergences".
    limit: the most samples that a chain could have taken, unless their number was given.
    """

    chains: Chains
    draws: dict[str, np.ndarray]
    stopped: str
    limit: int | None
    warmup: int
    seed: int
    seconds: float


@dataclass(frozen=True)
class Outcome:
    """`stock` is what was fitted. `sampling` is None for an MPD alone."""

    stock: Stock
    assessment: Assessment
    mode: Mode
    sampling: Sampling | None = None

    @cached_property
    def inputs(self) -> str:
        """A hash of the settings and data."""
        return stock_digest(self.stock)

    @cached_property
    def fits(self) -> dict[str, pd.DataFrame]:
        """Each data set's observations, predictions and residuals at the MPD."""
        return self.assessment.fits(self.mode.vector)

    @cached_property
    def objective(self) -> pd.DataFrame:
        """The objective's parts, with each data set's sdnr and MAR."""
        parts = self.assessment.parts(*self.assessment.history(self.mode.vector))
        return self._with_region(objective_table(parts, self.fits), "part")

    def _with_region(self, table: pd.DataFrame, names: str) -> pd.DataFrame:
        return table.assign(region=table[names].map(region_of)) if self.stock.settings.regions else table

    @property
    def draws(self) -> dict[str, np.ndarray]:
        """Those of `sampling`; empty for an MPD alone."""
        return self.sampling.draws if self.sampling else {}

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """As in `FitTables`."""
        mode = self.mode
        names = self.assessment.estimated.names
        table = pd.DataFrame({"mpd": mode.vector, "se": mode.se, "at_bound": mode.at_bound}, index=names)
        biomasses = self.assessment.biomasses(mode.vector[None]).iloc[0]
        table = pd.concat([table, biomasses.to_frame("mpd").assign(at_bound=False)])
        if self.draws:
            table = table.join(chain_table(self.draws))
        return self._with_region(table.reset_index(names="parameter"), "parameter")

    @cached_property
    def faults(self) -> list[str]:
        """Why the fit has not converged. Chains that mix need no good mode, which was only their start."""
        faults = list(self.assessment.uninformed)
        if self.sampling:
            return faults + chain_faults(self.estimates.set_index("parameter"), self.sampling.chains.divergent)
        mode = self.mode
        if not mode.converged:
            faults.append(f"the search for the MPD stopped with a gradient of {mode.largest_gradient:.2g}")
        if not mode.positive_definite:
            name = self.assessment.estimated.names[mode.flattest]
            faults.append(f"the Hessian is not positive definite, as the data do not settle {name}")
        return faults

    @cached_property
    def fitted(self) -> Stock:
        """The stock with this fit's posterior and warnings."""
        settings = self.stock.settings
        warnings = list(settings.warnings)
        if self.faults:
            warnings.append(f"{NOT_CONVERGED} {'; '.join(self.faults)}. This fit is no basis for advice.")
        if self.sampling is None:
            warnings.append(f"{MPD_ONLY} this stock is one draw, the best fit, with no uncertainty in its parameters.")
        provenance = settings.provenance | {"fitted_inputs": self.inputs}
        changes = {"warnings": tuple(warnings), "provenance": provenance}
        return replace(self.stock, settings=settings.model_copy(update=changes), posterior=self._posterior())

    def _posterior(self) -> pd.DataFrame:
        estimated = self.assessment.estimated
        settings = self.stock.settings
        if self.sampling:
            # The chains take turns, so that the first few draws are a fair sample too.
            vectors = self.sampling.chains.vectors
            chains, samples, _ = vectors.shape
            each = min(ceil(DRAWS / chains), samples)
            thinned = vectors[:, np.arange(each) * samples // each]
            kept = thinned.swapaxes(0, 1).reshape(chains * each, -1)
            return pd.DataFrame(estimated.named(kept[:DRAWS]))
        # Conditioning resamples a deviation that is absent, where the MPD repeats the last one.
        values = estimated.named(self.mode.vector[None])
        last = settings.recruitment.estimated[1]
        owners = [region for region in ("", *settings.regions) if regional(region, deviation_name(last)) in values]
        for region in owners:
            for year in range(last + 1, settings.years.last + 1):
                values[regional(region, deviation_name(year))] = values[regional(region, deviation_name(last))]
        return pd.DataFrame(values)
