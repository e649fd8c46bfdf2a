"""The keys of a study file, apart from those of its rule blocks."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from cra_mpe.files.provenance import FORMAT
from operating_model.trials import RunSettings, Trial

MOST_TRIALS = 100
_Place = Annotated[str, BeforeValidator(lambda value: str(value) if isinstance(value, Path) else value)]


class TrialKeys(Trial):
    """A trial, which may run on another stock, or on the study's stock with another posterior."""

    stock: _Place | None = None
    posterior: Annotated[
        tuple[_Place, ...], BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])
    ] = ()


class StudyKeys(RunSettings):
    """The whole file."""

    format: int = FORMAT
    name: str | None = None
    stock: _Place | None = None
    rules: list[dict[str, Any]] = Field(min_length=1)
    trials: dict[str, TrialKeys] = Field(default_factory=dict)
