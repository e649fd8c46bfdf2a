"""Fitting a stock's length-based assessment. This imports without JAX, so that it can say how to get it."""

from cra_mpe.fitting.running import FitTables, fit
from cra_mpe.fitting.sensitivity import sensitivities

__all__ = ["FitTables", "fit", "sensitivities"]
