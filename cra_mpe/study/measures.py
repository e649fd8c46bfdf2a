"""The columns of a results table, in words. All of it follows from the indicators' declarations."""

from dataclasses import dataclass, replace
from math import isfinite
from textwrap import fill

from cra_mpe.text_tables import half_up
from operating_model.indicator import QUANTILES, ChanceTake, Indicator, LevelTake
from operating_model.indicators import indicators
from operating_model.regions.words import in_sentence
from operating_model.run_settings import RunSettings
from operating_model.yearly import Better

_DECIMALS = {"t": 1, "lobsters": 0, "%": 1, "share": 1, "fraction": 3}  # shares are shown as percentages; others get 2


@dataclass(frozen=True)
class Measure:
    """An indicator's median or share, or one of its other quantiles. `indicator` names its per-run value.

    signed: it can be negative. own: the study declares it. quoted: the label is the user's own text.
    region: whose it is; empty if it is the tested area's.
    """

    name: str
    label: str
    unit: str
    better: Better
    definition: str
    indicator: str
    share: bool
    take: LevelTake | ChanceTake
    signed: bool
    own: bool
    quoted: bool
    region: str = ""

    @property
    def by_region(self) -> bool:
        """Whether it is one of those that every region has, which tables of the total leave out."""
        return bool(self.region) and not self.own

    @property
    def sign(self) -> int:
        """The factor that makes lower values better."""
        return -1 if self.better == "higher" else 1

    @property
    def scale(self) -> int:
        """The factor between stored values and those shown to readers."""
        return 100 if self.share else 1

    @property
    def shown_unit(self) -> str:
        """The unit after `scale`; empty where the label says all."""
        return {"share": "%", "ratio": "", "fraction": "", "lobsters": ""}.get(self.unit, self.unit)

    @property
    def decimals(self) -> int:
        """The decimals that mean something, after `scale`."""
        return _DECIMALS.get(self.unit, 2)

    @property
    def heading(self) -> str:
        """The label with its shown unit."""
        return f"{self.label} ({self.shown_unit})" if self.shown_unit else self.label

    @property
    def phrase(self) -> str:
        """The label inside a sentence. A user's is left as it was typed, since it may start with a name."""
        return f'"{self.label}"' if self.quoted else self.label[0].lower() + self.label[1:]

    def wrapped(self, width: int, lines: int) -> str:
        """The heading for a figure. A long label is cut, but never its unit."""
        whole = fill(self.heading, width)
        if whole.count("\n") < lines:
            return whole
        unit = f" ({self.shown_unit})" if self.shown_unit else ""
        return fill(self.label, width, max_lines=lines, placeholder="...") + unit

    def digits(self, value: float, more: int = 0) -> str:
        """A value without its unit. A small risk is never shown as none."""
        if not isfinite(value):
            return "n/a"
        value = float(value) * self.scale
        decimals = self.decimals + more + (self.share and 0 < value < 1)
        rounded = half_up(value, decimals)
        if value > 0 and not rounded and not self.signed:
            return f"<{10**-decimals:.{decimals}f}"
        return f"{rounded:z,f}"

    def show(self, value: float, more: int = 0) -> str:
        """A value with its unit."""
        return self._with_unit(self.digits(value, more)) if isfinite(value) else "n/a"

    def exact(self, value: float) -> str:
        """A value that someone typed, with its unit."""
        return self._with_unit(f"{value * self.scale:,.10g}")

    def _with_unit(self, digits: str) -> str:
        return f"{digits}{'' if self.shown_unit in ('%', '') else ' '}{self.shown_unit}"


def change_words(measure: Measure, value: float, baseline: float) -> str:
    """The change from the baseline, in the measure's unit; for a percentage, in points."""
    if not isfinite(value - baseline):
        return ""
    if measure.digits(value) == measure.digits(baseline):
        return "no change"
    size = abs(value - baseline)
    if measure.digits(size).startswith("<"):
        return "about the same"
    amount = f"{measure.digits(size)} points" if measure.shown_unit == "%" else measure.show(size)
    return f"{'+' if value > baseline else chr(0x2212)}{amount}"


def _region_in_words(indicator: Indicator) -> Indicator:
    """Its label and definition end with the region's name, which may be a bare number."""
    region = indicator.region
    return replace(
        indicator,
        label=indicator.label.removesuffix(region) + in_sentence(region),
        definition=indicator.definition.removesuffix(region) + in_sentence(region),
    )


def measures(run: RunSettings) -> dict[str, Measure]:
    """Every indicator column of a study, in order."""
    found = {}
    own_labels = {own.name: own.label for own in run.indicators}
    labels_used = set()
    for each in indicators(run):
        if each.region and each.name not in own_labels:
            each = _region_in_words(each)
        # Headings and sentences have only the label to tell two indicators apart.
        stem = f"{each.label} [{each.name}]" if each.label in labels_used else each.label
        labels_used.add(each.label)
        for suffix in [""] if each.share else QUANTILES:
            label = f"{stem}, {100 * QUANTILES[suffix]:.0f}th percentile" if suffix else stem
            found[each.name + suffix] = Measure(
                name=each.name + suffix,
                label=label,
                unit=each.unit,
                better=each.better,
                definition=each.definition,
                indicator=each.name,
                share=each.share,
                take=each.take,
                signed=each.series == "tacc_change" and not each.share,
                own=each.name in own_labels,
                quoted=own_labels.get(each.name) is not None,
                region=each.region,
            )
    return found
