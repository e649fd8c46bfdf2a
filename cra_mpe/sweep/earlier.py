"""Whether the results that a folder already holds are those that this study would give now."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from cra_mpe.files.provenance import read_parquet, read_provenance
from cra_mpe.study import Study
from cra_mpe.sweep.chunks import Job, Worker, compile_notice
from cra_mpe.sweep.folder import RunFolder
from operating_model.indicators import summary_columns

_SAMPLED_RULES = 100  # of each block


def same_figures(found: np.ndarray, stored: np.ndarray) -> bool:
    """Whether indicators agree but for the rare decision that another CPU's rounding tips."""
    return np.allclose(found, stored, rtol=1e-3, atol=2e-4, equal_nan=True)


def same_version(old: dict[str, Any], new: dict[str, Any]) -> bool:
    """Whether the same code wrote two manifests."""
    return all(old.get(key) == new[key] for key in ("format", "software", "engine"))


def name_trials(trials: Sequence[str]) -> str:
    """The first few trials, for a notice."""
    names = ", ".join([*trials[:3], "..."] if len(trials) > 3 else trials)
    return f"trial '{names}'" if len(trials) == 1 else f"{len(trials)} trials ({names})"


class Earlier:
    """Judges folders for one study. `job` gives its conditioned stocks, and is called only if rules must be run."""

    def __init__(self, study: Study, manifest: dict[str, Any], job: Callable[[], Job], jobs: int) -> None:
        self._study = study
        self._manifest = manifest
        self._job = job
        self._jobs = jobs
        self._columns = summary_columns(study.run)
        ends = np.cumsum([0, *(block.size for block in study.rules.blocks)])
        self._blocks = [range(start + 1, stop + 1) for start, stop in pairwise(ends)]

    def suits(self, folder: RunFolder) -> bool:
        """Whether the folder is new, or holds this study with the figures that it would give now."""
        return not self.conflict(folder) and not (folder.is_finished() and self.cautions(folder))

    def conflict(self, folder: RunFolder) -> str | None:
        """Why this study cannot go on in the folder, if it cannot."""
        if found := folder.conflict(self._manifest["study"]):
            return found
        if not folder.is_finished():
            return None
        old = folder.read_manifest()
        if read_provenance(folder.indicators).get("study") != old["study"]:
            return "its indicators.parquet and run.json come from different runs"
        own = [np.array(numbers) for numbers in self._blocks if self._study.rules.user_function(numbers[0])]
        if own and old["format"] == 1:
            # Its hashes let different functions pass for one, so every rule must prove itself.
            # It also defined the chances of CPUE otherwise, whatever the function.
            columns = [name for name in self._columns if not name.startswith("p_cpue_above")]
            if self._changed_trials(folder, own, columns):
                return "it holds other figures than your rule's function gives now"
        return None

    def cautions(self, folder: RunFolder) -> list[str]:
        """A notice if another version made the finished results, and a sample of the rules now gives others."""
        if same_version(folder.read_manifest(), self._manifest):
            return []
        sample = [
            np.unique(np.linspace(each[0], each[-1], _SAMPLED_RULES).round().astype(int)) for each in self._blocks
        ]
        if not (changed := self._changed_trials(folder, sample, self._columns)):
            return []
        return [
            f"These figures were stored by another version of cra-mpe, and this one gives other results in "
            f"{name_trials(changed)}. For this version's, choose another --out, or pass --overwrite."
        ]

    def _changed_trials(self, folder: RunFolder, blocks: list[np.ndarray], columns: list[str]) -> list[str]:
        """The trials in which these rule numbers, an array a block, now give other figures in `columns`."""
        rules = self._study.rules
        job = self._job()
        worker = Worker(job)
        table = read_parquet(folder.indicators, filters=[("rule", "in", np.concatenate(blocks).tolist())])
        columns = [name for name in columns if name in table]  # an earlier version had fewer indicators
        stored = table.set_index(["trial", "rule"])[columns]
        places = [self._columns.index(name) for name in columns]

        def agrees(trial: int, name: str, numbers: np.ndarray) -> bool:
            try:
                found = worker.indicators(trial, rules.rows(numbers), rules.user_function(numbers[0]), self._jobs)
            except ValueError:  # it ran then, and fails now
                return False
            return same_figures(found[:, places], stored.loc[name].loc[numbers].to_numpy(float, na_value=np.nan))

        changed = []
        with compile_notice():
            for trial, name in enumerate(job.names):
                size = job.chunk_size(job.group_of(trial))
                chunks = (block[start : start + size] for block in blocks for start in range(0, block.size, size))
                if not all(agrees(trial, name, numbers) for numbers in chunks):
                    changed.append(name)
        return changed
