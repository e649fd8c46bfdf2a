"""A saved operating model: one zip file of JSON and parquet, which holds no code."""

import io
import json
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from cra_mpe.errors import InputError
from cra_mpe.files.atomic import whole_file
from cra_mpe.files.provenance import DamagedError, check_format, stamp
from operating_model.model import OperatingModel
from operating_model.regions.parts import Parts
from operating_model.settings import CLASSES, StockSettings

_FRAMES = ("parameters", "quantities", "last_steps", "trajectories")
_ARRAYS = ("numbers", "spawning")
_OF_TOTALS = ("quantities", "trajectories")
_Packed = tuple[dict[str, Any], dict[str, pd.DataFrame]]
_DAMAGE = (zipfile.BadZipFile, zlib.error, pa.ArrowException, KeyError, ValueError, TypeError, EOFError, RuntimeError)


def write_model(model: OperatingModel, path: Path) -> None:
    """Save a model at full precision, so that it runs exactly as its stock folder does."""
    header, frames = _packed_parts(model.parts) if model.parts else _packed(model)
    with whole_file(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        archive.writestr(zipfile.ZipInfo("model.json"), json.dumps(stamp(digest=model.digest, **header), indent=1))
        for name, frame in frames.items():
            content = frame.to_parquet(index=False, compression="zstd", use_dictionary=False)
            archive.writestr(zipfile.ZipInfo(f"{name}.parquet"), content)


def _keys(settings: StockSettings) -> dict[str, Any]:
    return settings.model_dump(mode="json", include=set(StockSettings.model_fields))


def _packed(model: OperatingModel) -> _Packed:
    header = {
        "settings": _keys(model.settings),
        "last_ss_cpue": None if np.isnan(model.last_ss_cpue) else model.last_ss_cpue,
        "offset_cpue": model.offset_cpue,
        "next_offset_cpue": model.next_offset_cpue,
        "missing": model.missing,
    }
    frames = {name: getattr(model, name) for name in _FRAMES}
    return header, frames | {name: pd.DataFrame({name: getattr(model, name).ravel()}) for name in _ARRAYS}


def _packed_parts(parts: Parts) -> _Packed:
    """Regions and totals each have a numbered folder, since their names need not suit a file."""
    headers = []
    frames = {"parameters": parts.parameters}
    for number, region in enumerate(parts.regions.values(), 1):
        header, own = _packed(region)
        headers.append(header)
        frames |= {f"region-{number}/{name}": frame for name, frame in own.items()}
    for number, area in enumerate(parts.quantities, 1):
        frames |= {f"total-{number}/{name}": getattr(parts, name)[area] for name in _OF_TOTALS}
    return {"settings": _keys(parts.settings), "regions": headers, "totals": list(parts.quantities)}, frames


def read_model(path: Path) -> OperatingModel:
    """Open a saved model."""
    try:
        # Read first, since zipfile would report an I/O error as damage.
        with zipfile.ZipFile(io.BytesIO(Path(path).read_bytes())) as archive:
            header = json.loads(archive.read("model.json"))
            check_format(header["format"], path)
            if "regions" in header:
                return _unpacked_parts(archive, header).model(digest=header["digest"])
            model = _unpacked(archive, header)
        if header["format"] == 1 and model.settings.projection.tacc is None:
            model = replace(model, missing=model.missing[1:])  # it listed the TACC first
        return replace(model, digest=header["digest"])
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except _DAMAGE as error:
        raise DamagedError(f"{path}: not a saved operating model, or one that is cut short or damaged") from error


def _frame(archive: zipfile.ZipFile, name: str) -> pd.DataFrame:
    frame: pd.DataFrame = pq.ParquetFile(io.BytesIO(archive.read(f"{name}.parquet"))).read().to_pandas()
    return frame


def _unpacked(archive: zipfile.ZipFile, header: dict[str, Any], folder: str = "") -> OperatingModel:
    frames: dict[str, Any] = {name: _frame(archive, folder + name) for name in _FRAMES}
    draws = len(frames["parameters"])
    numbers, spawning = (_frame(archive, folder + name).to_numpy(copy=True) for name in _ARRAYS)
    return OperatingModel(
        settings=StockSettings.model_validate(header["settings"]),
        numbers=numbers.reshape(draws, len(CLASSES), -1),
        spawning=spawning.reshape(draws, -1),
        last_ss_cpue=np.nan if header["last_ss_cpue"] is None else header["last_ss_cpue"],
        offset_cpue=tuple(header["offset_cpue"]),
        next_offset_cpue=header.get("next_offset_cpue"),
        missing=tuple(header["missing"]),
        **frames,
    )


def _unpacked_parts(archive: zipfile.ZipFile, header: dict[str, Any]) -> Parts:
    settings = StockSettings.model_validate(header["settings"])
    named = enumerate(zip(settings.regions, header["regions"], strict=True), 1)
    regions = {name: _unpacked(archive, own, f"region-{number}/") for number, (name, own) in named}
    quantities, trajectories = (
        {area: _frame(archive, f"total-{number}/{name}") for number, area in enumerate(header["totals"], 1)}
        for name in _OF_TOTALS
    )
    return Parts(settings, _frame(archive, "parameters"), regions, quantities, trajectories)
