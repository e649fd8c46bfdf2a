"""`add-year`: a copy of a stock, made ready for one more year of data."""

import json
import shutil
import tomllib
from pathlib import Path

from cra_mpe.errors import InputError, at
from cra_mpe.files.atomic import rename, staging_folder, write_text
from cra_mpe.files.bundled import locate
from cra_mpe.files.paths import user_path
from cra_mpe.files.text import read_text
from cra_mpe.stock.export import tables_as_written
from cra_mpe.stock.folder import SETTINGS_FILE, posterior_files, read_stock, table_files
from cra_mpe.stock.posterior.draws import files_matching
from cra_mpe.stock.settings import StockFile, plain_key
from cra_mpe.stock.toml_edits import value_at, with_new_key, with_value, without_key
from cra_mpe.stock.year_list import DATED_KEYS, NewYears, awaited_lines, dated_values, lacking_rows, moved_spans
from operating_model.regions.movement import links

_OF_A_FIT = ("diagnostics", "mpd.json", "sampling.json", "written.json")


def add_year(old: str | Path, new: str | Path) -> str:
    """Copy a stock to a new folder with `years.last` one later. Returns what was changed and what is still to supply.

    The old folder is not changed. Its posterior, and all else that describes the old fit, is not copied.
    """
    folder = locate(old, "stocks")
    if folder.is_file() and folder.name != SETTINGS_FILE:
        raise InputError(f"{old}: a year is added to a stock folder, and a saved model has no history")
    folder = folder.parent if folder.is_file() else folder
    new = user_path(new)
    if new.exists() and not (new.is_dir() and not any(new.iterdir())):
        raise InputError(f"{new}: already exists; choose another folder")
    if new.resolve().is_relative_to(folder.resolve()):
        raise InputError(f"{new}: is inside {folder}; choose a folder beside it")
    stock = read_stock(folder, with_posterior=False)
    settings = stock.settings
    years = NewYears(settings.years.last, settings.years.last + 1)
    with at(folder / SETTINGS_FILE):
        text, changes, blanked = _moved_on(read_text(folder / SETTINGS_FILE), settings, years)
    items = lacking_rows(tables_as_written(stock), years) | {key: "" for key in blanked}
    awaiting = json.dumps([name for name in items if name != "catches"], ensure_ascii=False)
    text = f"awaiting = {awaiting}  # still to be supplied for {years.last}; take out any that will not be\n{text}"

    left = _of_old_fit(folder, settings)
    with staging_folder(new.parent, ".stock-") as staging:
        for file in sorted(folder.rglob("*")):
            hidden = any(part.startswith((".", "~$")) for part in file.relative_to(folder).parts)
            if file.is_file() and not hidden and not left & {file, *file.parents}:
                copy = staging / file.relative_to(folder)
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, copy)  # without its permissions, since the old stock may be read-only
        write_text(staging / SETTINGS_FILE, text)
        if new.exists():
            new.rmdir()
        rename(staging, new)

    lines = [f"{new} is a copy of {old}, with these changes to stock.toml:", *(f"  - {line}" for line in changes)]
    if left:
        lines.append(f"Not copied, since they belong to the old fit: {', '.join(sorted(file.name for file in left))}.")
    lines += ["", *awaited_lines(items, years.last)]
    lines += [
        "Revise the size limits, and the customary and illegal catches under [projection], if they have changed.",
        "",
        "Then refit, and set the new status beside the old:",
        f'  cra-mpe fit "{new}" --start-from OLD_FIT --out NEW_FIT',
        "  cra-mpe status NEW_FIT --beside OLD_FIT",
    ]
    return "\n".join(lines)


def _moved_on(text: str, settings: StockFile, years: NewYears) -> tuple[str, list[str], list[str]]:
    """The new stock.toml, its changes in words, and the keys that are left for the user to give."""
    given = tomllib.loads(text)
    values: dict[str, object] = {"years.last": years.last, **moved_spans(settings, years)}
    dated = {key: value for key, value in dated_values(settings).items() if value is not None}
    values |= {key: list(taccs[1:]) for key, taccs in dated.items() if isinstance(taccs, tuple) and taccs[1:]}
    changes = []
    for key, value in values.items():
        text = with_value(text, key, value)
        changes.append(f"{key} = {value} (it was {value_at(given, key)})")
    for link in links(settings):
        if isinstance(link.movement.share, tuple) and link.continues:
            key = f"movement[{link.number}].share"
            share = round(float(link.future_share({})), 6)
            text = with_value(text, key, [*value_at(given, key), share])
            changes.append(f"{key} has {share:g} for {years.last}, as was projected; revise it if you know better")
    blanked = [key for key in dated if key not in values]
    note = f"with data to {years.before}"
    for key in blanked:
        text = without_key(text, key, note)
        changes.append(f"{key} is now a comment, since its value went {note}")
    for key in _keys_under("posterior", given):
        text = without_key(text, key, note)
    if "awaiting" in given:
        text = without_key(text, "awaiting", note)
    set_key = with_value if "last_year" in settings.provenance else with_new_key
    text = set_key(text, "provenance.last_year", years.last)
    return text, changes, blanked + [key for key in settings.awaiting if plain_key(key) in DATED_KEYS]


def _keys_under(table: str, given: dict[str, dict[str, object]]) -> list[str]:
    """The dotted keys of a table's values, at any depth."""
    keys = []
    for name, value in given.get(table, {}).items():
        name = f'"{name}"' if "." in name else name
        inner = _keys_under(name, {name: value}) if isinstance(value, dict) else [name]
        keys += [f"{table}.{key}" for key in inner]
    return keys


def _of_old_fit(folder: Path, settings: StockFile) -> set[Path]:
    """The files and folders that would pass for the new stock's results."""
    files = {*table_files(folder, "posterior"), *table_files(folder, "assessment_biomass")}
    for pattern in posterior_files(folder, settings):
        files.update(set(folder.rglob("*")).intersection(files_matching(pattern)))
    if (folder / "mpd.json").exists():
        files.update(folder / name for name in _OF_A_FIT if (folder / name).exists())
    return files
