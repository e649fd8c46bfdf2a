"""One year for one block of histories. `operating_model.projection.project` is the readable version."""

import numpy as np

from operating_model.kernel import layout as at
from operating_model.kernel.growth import grow, grow_crowded, recruit
from operating_model.kernel.lanes import (
    Lanes,
    clipped,
    entry,
    if_less,
    inlined,
    larger,
    load,
    magnitude,
    multiply_add,
    nearest_whole,
    power,
    spread,
    store,
)
from operating_model.kernel.layout import Crowding, RetentionCurves, Tables
from operating_model.kernel.mortality import mean_biomasses, solve_catches, solve_with_cut_bins, survive
from operating_model.kernel.retention import fill_kept, solve_graded_catches, survive_grading
from operating_model.yearly import CHANGE_PRECISION

# What a year carries through its seasons: recruits, last year's CPUE, the season's share of the catch,
# the share of the commercial catch missed so far, and the recreational, customary and illegal catches so far
Running = tuple[Lanes, ...]
RUNNING = 7


@inlined
def weighed(numbers: np.ndarray, weight: np.ndarray, start: int, stop: int) -> Lanes:
    """The sum of numbers times weights over some cells."""
    total = spread(0.0)
    for cell in range(start, stop):
        total = multiply_add(load(numbers, cell), entry(weight, cell), total)
    return total


@inlined
def _raised(x: Lanes, exponent: float) -> Lanes:
    return x if exponent == 1 else power(x, exponent)


@inlined
def _offset_year(line: tuple[float, float], ss: Lanes, aw: Lanes) -> Lanes:
    return larger(multiply_add(ss + aw, line[1] / 2, line[0]), 0.0)


@inlined
def open_year(block: np.ndarray, tables: Tables, run: int, year: int) -> Running:
    """Note the biomasses and the year's recruits."""
    numbers = block[tables.numbers_row :]
    constants, reference = tables.constants[run], tables.reference_weight[tables.draw_of[run]]
    bins = len(tables.size)
    males = females = mature = ssb = spread(0.0)
    for k in range(bins):
        males = multiply_add(load(numbers, k), entry(reference, k), males)
        females = multiply_add(load(numbers, bins + k), entry(reference, bins + k), females)
        mature = multiply_add(load(numbers, 2 * bins + k), entry(reference, 2 * bins + k), mature)
        ssb = multiply_add(load(numbers, 2 * bins + k), entry(tables.weight, 2 * bins + k), ssb)
    store(block, at.BIOMASS, males + females + mature)
    store(block, at.SSB, ssb)
    if tables.totals_needed[year]:
        total = spread(0.0)
        for cell in range(3 * bins):
            total = total + load(numbers, cell)
        store(block, at.TOTAL_NUMBERS, total)
        store(block, at.TOTAL_BIOMASS, weighed(numbers, tables.weight, 0, 3 * bins))
    recruits = spread(tables.recruits[run, year])
    if tables.spawning_row < tables.numbers_row:
        for row in range(tables.spawning_row, tables.numbers_row - 1):
            store(block, row, load(block, row + 1))
        store(block, tables.numbers_row - 1, ssb / constants[at.SSB0])
        steepness, parents = constants[at.STEEPNESS], larger(load(block, tables.spawning_row), 1e-12)
        recruits = recruits * (parents * (4 * steepness) / (parents * (5 * steepness - 1) + (1 - steepness)))
    store(block, at.RECRUITS, recruits)
    nothing = spread(0.0)
    return recruits, load(block, at.CPUE), nothing, nothing, nothing, nothing, nothing


@inlined
def derive(block: np.ndarray, assessment_error: float) -> None:
    """Work out the paths that follow from the others."""
    tacc, last = load(block, at.TACC), load(block, at.LAST_TACC)
    store(block, at.TACC_SWING, magnitude(tacc - last) / larger(tacc + last, 1e-30) * 200.0)
    store(block, at.CAUGHT, if_less(0.0, tacc, load(block, at.COMMERCIAL) / tacc, 1.0))
    change = if_less(0.0, last, (tacc - last) / last, if_less(0.0, tacc, 1.0, 0.0))
    store(block, at.TACC_CHANGE, nearest_whole(change * CHANGE_PRECISION) / CHANGE_PRECISION)
    biomass = load(block, at.BIOMASS)
    landed = load(block, at.COMMERCIAL) + load(block, at.RECREATIONAL)
    store(block, at.EXPLOITATION, landed / larger(biomass, 1e-9))
    store(block, at.BIOMASS_ESTIMATE, biomass * assessment_error)
    store(block, at.LAST_TACC, tacc)


@inlined
def project_season(
    block: np.ndarray,
    survivors: np.ndarray,
    kept: np.ndarray,
    tables: Tables,
    retention: RetentionCurves | None,
    crowding: Crowding | None,
    run: int,
    year: int,
    season: int,
    sought: Lanes,
    running: Running,
) -> Running:
    """Move a block on by a season, in a year whose commercial catch is `sought`. The next two arrays are scratch."""
    draw = tables.draw_of[run]
    regime = tables.regime[year]
    constants = tables.constants[run]
    natural = tables.natural[regime, draw]
    maturing = tables.maturing[draw]
    numbers = block[tables.numbers_row :]
    recruits, last_cpue, share, missed, recreational, customary, illegal = running

    table = tables.mean_biomass[regime, draw, season]
    first_legal = tables.first_legal[regime, season]
    cut = tables.cut[regime, season]
    alike = tables.females_alike[regime, draw, season]
    legal, undersized, legal_at_start = mean_biomasses(numbers, table, first_legal, cut, alike, survivors)
    biomass = legal_at_start / natural[at.ON_AVERAGE]
    if season == 0:
        cpue = _raised(biomass, constants[at.SHARE_POWER]) * constants[at.SHARE_Q]
        share = clipped(multiply_add(cpue, tables.aw_share[1], tables.aw_share[0]), 0.0, 1.0)
    else:
        share = 1.0 - share
    leisure = multiply_add(
        biomass, constants[at.SS_RECREATIONAL if season else at.AW_RECREATIONAL], tables.recreational_fixed[season]
    )
    sl = multiply_add(sought, share, leisure)
    nsl = multiply_add(share, tables.illegal, tables.customary[season])

    vulnerable, weight = tables.vulnerable[draw, season], tables.vulnerable_weight[draw, season]
    if retention is None:
        if cut[0] + cut[1] + cut[2] == 0:
            f, part, taken = solve_catches((legal, undersized), tables.handling, tables.highest_f, sl, nsl)
        else:
            stock = (legal, undersized, numbers, table, first_legal, cut)
            f, part, taken = solve_with_cut_bins(stock, tables.handling, tables.highest_f, sl, nsl)
        spared = f * multiply_add(part, 1 - tables.handling, tables.handling)
        mid_season = survive(numbers, survivors, vulnerable, weight, first_legal, cut, alike, tables.decay, f, spared)
    else:
        fill_kept(kept, retention, year, tables.size, first_legal, cut, last_cpue)
        f, part, taken = solve_graded_catches((numbers, table, kept), tables.handling, tables.highest_f, sl, nsl)
        spared = f * multiply_add(part, 1 - tables.handling, tables.handling)
        mid_season = survive_grading(numbers, survivors, vulnerable, weight, kept, tables.decay, f, spared)
    missed = multiply_add(share, 1.0 - taken, missed)
    recreational = multiply_add(leisure, taken, recreational)
    customary = multiply_add(taken, tables.customary[season], customary)
    illegal = multiply_add(share * taken, tables.illegal, illegal)

    true_cpue = (
        _raised(mid_season * natural[at.OVER_HALF_STEP], constants[at.CPUE_POWER])
        * tables.catchability[run, year, season]
    )
    observed = true_cpue * tables.cpue_error[run, year, season]
    if season == 0:
        store(block, at.CPUE, _offset_year(tables.offset_cpue, load(block, at.LAST_SS), observed))
        store(block, at.TRUE_CPUE, _offset_year(tables.offset_cpue, load(block, at.LAST_TRUE_SS), true_cpue))
        store(block, at.AW_CPUE, true_cpue)
        if year == 0 and not np.isnan(tables.first_cpue):
            store(block, at.CPUE, tables.first_cpue)
    else:
        store(block, at.LAST_SS, observed)
        store(block, at.LAST_TRUE_SS, true_cpue)

    if crowding is None:
        grow(survivors, numbers, tables.growth[regime, draw], tables.band[regime, draw], maturing)
    else:
        relative = weighed(numbers, tables.weight, 0, len(tables.weight)) / constants[at.BTOT0]
        factor = larger(1.0 - relative * constants[at.GROWTH_DD], 0.0)
        increment, cv = crowding.increment[regime, draw], crowding.cv[draw]
        grow_crowded(
            survivors,
            numbers,
            maturing,
            tables.size,
            increment,
            cv,
            constants[at.SD_MIN],
            natural[at.OVER_STEP],
            factor,
        )
    recruit(numbers, tables.recruit_sizes, len(maturing), recruits)
    return recruits, last_cpue, share, missed, recreational, customary, illegal


@inlined
def close_year(block: np.ndarray, sought: Lanes, running: Running, assessment_error: float) -> None:
    """Set the rows of the year's catches, and those that follow."""
    _, _, _, missed, recreational, customary, illegal = running
    # Taken as what was missed, so that the catch is exactly the quota whenever it is there.
    store(block, at.COMMERCIAL, sought * larger(1.0 - missed, 0.0))
    store(block, at.RECREATIONAL, recreational)
    store(block, at.CUSTOMARY, customary)
    store(block, at.ILLEGAL, illegal)
    derive(block, assessment_error)


@inlined
def project_year(
    block: np.ndarray,
    survivors: np.ndarray,
    kept: np.ndarray,
    tables: Tables,
    retention: RetentionCurves | None,
    crowding: Crowding | None,
    run: int,
    year: int,
) -> None:
    """Move a block on by AW and SS at its TACCs, and set its rows for the year."""
    running = open_year(block, tables, run, year)
    sought = load(block, at.TACC) * tables.commercial_scale[run, year]
    if tables.tacc_is_rate and year >= len(tables.set_taccs):
        sought = sought * load(block, at.BIOMASS)
    for season in range(2):
        running = project_season(
            block, survivors, kept, tables, retention, crowding, run, year, season, sought, running
        )
    close_year(block, sought, running, tables.assessment_error[run, year])
