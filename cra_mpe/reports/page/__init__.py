"""report.html: one file, with its data, style and scripts inside it."""

from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from cra_mpe.files.atomic import write_text
from cra_mpe.reports import brief, by_region, region_words
from cra_mpe.reports.pack import Pack
from cra_mpe.reports.page.cards import cards
from cra_mpe.reports.page.data import page_data
from cra_mpe.reports.summary import assumptions, glossary, stock_names, summary
from cra_mpe.reports.tables import own_value_notes
from harvest_rules.rules import indices_read
from harvest_rules.words import tonnes


def write_page(pack: Pack, path: Path) -> None:
    """The summary, cards and tables are plain HTML; scripts draw the charts and run the explorer."""
    pages = Environment(
        loader=PackageLoader(__name__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    regions = pack.run.settings.shown_regions
    by_trial = pack.run.trials if regions else []
    text = pages.get_template("page.html").render(
        pack=pack,
        stock=stock_names(pack),
        summary=summary(pack),
        stands=brief.stock_stands(pack),
        decision=brief.decision(pack),
        gains=brief.gains_and_risks(pack),
        region_warnings=by_region.warnings(pack),
        regions_simulated=by_region.simulated(pack),
        regions=[region_words.heading(pack.run.model(pack.trial), region) for region in regions],
        region_tables={trial: (by_region.compact(pack, trial), by_region.in_full(pack, trial)) for trial in by_trial},
        cards=cards(pack),
        comparisons={trial: brief.side_by_side(pack, trial) for trial in pack.run.trials},
        limits=list(zip(pack.limits, pack.met.sum(1).tolist(), strict=True)),
        trials={trial: assumptions(pack, trial) for trial in pack.run.trials},
        current=tonnes(pack.current_tacc),
        on_biomass=any("biomass" in indices_read(pack.own_keys.rule(number)) for number in pack.numbers),
        glossary=glossary(pack),
        own_value_notes=own_value_notes(pack),
        provenance=pack.provenance(),
        data=page_data(pack),
    )
    write_text(path, text)
