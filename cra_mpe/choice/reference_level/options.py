"""What rlsd's code leaves open, and so is chosen here."""

from typing import Literal

from pydantic import Field

from operating_model.record import Record, Share, Tonnes
from operating_model.regions.settings import Name

POOLED_YEARS = 20  # the last of the projection


class Options(Record):
    """The arguments of `reference_level`. None stands for the stock's own value."""

    years: int = Field(default=30, gt=POOLED_YEARS, le=1000)
    nsl_catch: Tonnes | None = None
    ssb0: Literal["recent", "r0"] = "recent"
    aw_share: Share | None = None
    sl_catch: Tonnes | None = None
    max_catch: float | None = Field(default=None, ge=0.1, le=10_000)
    max_rate: float | None = Field(default=None, ge=0.001, le=10)
    draws: int | None = Field(default=None, ge=1, le=20_000)
    quota_area: Name | None = None
    seed: int = Field(default=1, ge=0, lt=2**63)
