"""Whose each column of a posterior is, from headings such as `north.M`, `M_north`, `M[north]` and `dev[2,17]`."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches

from cra_mpe.errors import InputError
from cra_mpe.files.tables import Cells, name_key
from cra_mpe.stock.posterior.parameters import ELEMENT, stem_of, unlogged
from cra_mpe.stock.region_rows import region_named, region_place
from operating_model.regions.checks import unknown

_BRACKETS = re.compile(r"(.+?)\[\s*([^,\]]+?)\s*(?:,\s*(\d+)\s*)?\]")
_DOTS = re.compile(r"([^.]+)\.(\d+)(?:\.(\d+))?\.?")  # as CmdStan and R write indices


def split_by_region(
    cells: Cells, regions: Sequence[str], ours: Iterable[str], mapping: Mapping[str, str]
) -> dict[str, tuple[Cells, dict[str, str]]]:
    """The shared columns under "", and each region's without its name, each with its part of `posterior.columns`."""
    mappings = _mappings(mapping, regions)
    names = _Names([*ours], mappings[""], regions)
    indexed = _indexed(cells, names)
    found: dict[str, dict[int, str]] = {region: {} for region in mappings}
    for position, heading in enumerate(cells.header):
        mapped = [region for region, own in mappings.items() if any(_gives(heading, each) for each in own.values())]
        for region in filter(None, mapped):
            found[region][position] = heading
        if not any(mapped):
            whole = heading in map(unlogged, mappings[""].values())
            region, name = ("", heading) if whole else indexed.get(position) or names.owner(heading, cells.place)
            found[region][position] = name

    for name, theirs in list(mappings[""].items()):
        having = [region for region in found if any(_gives(heading, theirs) for heading in found[region].values())]
        for region in having:
            mappings[region].setdefault(name, theirs)
        if having and "" not in having:
            del mappings[""][name]
    parts = {}
    for region, headings in found.items():
        columns = [cells.columns[position] for position in headings]
        part = replace(cells, place=region_place(cells.place, region), header=[*headings.values()], columns=columns)
        parts[region] = (part, mappings[region])
    return parts


def _mappings(mapping: Mapping[str, str], regions: Sequence[str]) -> dict[str, dict[str, str]]:
    mappings: dict[str, dict[str, str]] = {region: {} for region in ("", *regions)}
    for ours, theirs in mapping.items():
        given, _, name = ours.rpartition(".")
        region = region_named(given, regions) if given else ""
        if region is None:
            raise InputError(f"posterior.columns: '{ours}': {unknown('region', given, regions)}")
        mappings[region][name] = theirs
    return mappings


def _gives(heading: str, theirs: str) -> bool:
    """Whether a heading is the column, or an element of the vector, that `posterior.columns` names."""
    keys = {name_key(theirs), name_key(unlogged(theirs))}
    element = ELEMENT.fullmatch(heading)
    numbered = any(re.fullmatch(rf"{re.escape(key)}\d{{4}}", name_key(heading)) for key in keys)
    return name_key(heading) in keys or numbered or bool(element and name_key(element[1]) in keys)


class _Names:
    """The `name_key`s that the file's parameters may go by: of single ones, and of vectors such as `dev`."""

    def __init__(self, ours: list[str], mapping: Mapping[str, str], regions: Sequence[str]) -> None:
        ours = ours + [name.replace("gdiff", "gbeta") for name in ours]
        stems = {stem for name in ours if (stem := stem_of(name))} - set(ours)
        theirs = {name: unlogged(text) for name, text in mapping.items()}
        self.single = {name_key(text) for name in ours for text in (name, theirs.get(name, name))}
        self.vectors = {name_key(text) for stem in stems for text in (stem, theirs.get(stem, stem))}
        self.regions = regions

    def has(self, heading: str) -> bool:
        key = name_key(heading)
        return key in self.single or any(re.fullmatch(rf"{re.escape(stem)}\d+", key) for stem in self.vectors)

    def owner(self, heading: str, place: str) -> tuple[str, str]:
        """The region that begins or ends a heading, if any, and the rest of it."""
        if self.has(heading):
            return "", heading
        cuts = [(heading[: cut.start()], cut[0], heading[cut.end() :]) for cut in re.finditer(r"[._: ]+", heading)]
        readings = [(before, after, mark == ".") for before, mark, after in cuts]
        readings += [(after, before, False) for before, _, after in cuts]
        readings = [(re.sub(r"^X(?=\d)", "", given), rest, dotted) for given, rest, dotted in readings]  # R's X1.M
        named = [(region, rest) for given, rest, _ in readings if (region := region_named(given, self.regions))]
        for region, rest in named:
            if self.has(rest):
                return region, rest
        keys = [name_key(region) for region in self.regions]
        for given, rest, dotted in readings:
            if given and self.has(rest) and (dotted or get_close_matches(name_key(given), keys, cutoff=0.75)):
                raise InputError(f"{place}: column '{heading}': {unknown('region', given, self.regions)}")
        return named[0] if named else ("", heading)


def _indexed(cells: Cells, names: _Names) -> dict[int, tuple[str, str]]:
    """By position, the region and name of each column whose first index is a region."""
    vectors: dict[str, dict[int, tuple[str, str]]] = {}
    for position, heading in enumerate(cells.header):
        found = _BRACKETS.fullmatch(heading) or _DOTS.fullmatch(heading)
        if found and name_key(found[1]) in (names.vectors if found[3] else names.single):
            name = f"{found[1]}[{found[3]}]" if found[3] else found[1]
            vectors.setdefault(found[1], {})[position] = (found[2], name)
    indexed: dict[int, tuple[str, str]] = {}
    for vector, elements in vectors.items():
        labels = {label for label, _ in elements.values()}
        regions = _regions_of(labels, names.regions, f"{cells.place}: {vector}")
        indexed |= {position: (regions[label], name) for position, (label, name) in elements.items()}
    return indexed


def _regions_of(labels: set[str], regions: Sequence[str], place: str) -> dict[str, str]:
    """The regions that a vector's labels stand for: by name, or else by their order in stock.toml from 1 or 0."""
    by_name = {label: region for label in labels if (region := region_named(label, regions))}
    counts = ({str(number): region for number, region in enumerate(regions, start)} for start in (1, 0))
    by_order = next((count for count in counts if set(count) == labels), None)
    if len(by_name) == len(labels):
        if by_order and by_order != by_name:
            raise InputError(f"{place} may be numbered by the regions' names or by their order; list them in order")
        return by_name
    if by_order:
        return by_order
    if all(label.isdigit() for label in labels):
        raise InputError(
            f"{place} is numbered {', '.join(sorted(labels, key=int))}, but the regions are {', '.join(regions)}; "
            f"give one for each in that order, or name them, as {regions[0]}.M"
        )
    raise InputError(f"{place}: {unknown('region', min(labels - set(by_name)), regions)}")
