"""Turn a trial's futures into the kernel's float32 tables. All that is the same for every rule is done here, once."""

from functools import reduce
from typing import Any

import numpy as np

from operating_model.futures import Area, Futures, Runs
from operating_model.kernel import layout
from operating_model.kernel.layout import TARGETS, TERMS, Crowding, RetentionCurves, Scores, Tables
from operating_model.kernel.scores import STARTING_SCORE, spawning_rows, years_needing_totals
from operating_model.mortality import highest_f, mean_survival
from operating_model.population import Population, draw_blocks
from operating_model.reference_points import final_legal
from operating_model.reuse import Reused
from operating_model.settings import SEXES, Retention, RetentionCurve

_NEGLIGIBLE = 1e-8  # a share of a bin's animals that float32 sums would not notice
_BIOLOGY = Reused()  # the costly tables, which differ among a stock's trials only with mortality and growth


def _single(values: np.ndarray) -> np.ndarray:
    """float32, with values small enough to breed slow denormal products set to 0."""
    single = np.array(values, np.float32, order="C")
    single[np.abs(single) < 1e-22] = 0
    return single


def make_tables(futures: Futures, scores: Scores) -> tuple[Tables, RetentionCurves | None, Crowding | None]:
    """The kernel's view of a trial, and of the two options that need code of their own."""
    totals_needed = years_needing_totals(futures, scores)
    return population_tables(futures, scores.fold, totals_needed, wants_retention(futures), wants_crowding(futures))


def area_fields(futures: Runs, area: Area) -> dict[str, Any]:
    """The fields of `Tables` that the tested rules need."""
    known = area.model.next_offset_cpue
    return {
        "first_cpue": np.nan if known is None else known,
        "set_taccs": np.array(area.set_taccs, float),
        "earlier_cpue": np.array(area.model.offset_cpue, float),
        "changed_before": area.changed_before,
        "tacc_is_rate": futures.tacc_is_rate,
    }


def population_tables(
    futures: Futures, folds: np.ndarray, totals_needed: np.ndarray, retention: bool, crowding: bool
) -> tuple[Tables, RetentionCurves | None, Crowding | None]:
    """Those of one population, whose block holds scores with these `folds`, and those of the options asked for."""
    settings = futures.model.settings
    rows, draw_of = np.unique(futures.rows, return_inverse=True)
    population = futures.model.population(rows)
    p, cap = population.parameters, highest_f(settings.fishery)

    conditions = np.column_stack([futures.m_scale, futures.growth_scale, futures.legal.reshape(futures.years.size, -1)])
    regimes, regime = np.unique(conditions, axis=0, return_inverse=True)
    growth_scales = regimes[:, 1]
    legal = regimes[:, 2:].reshape(-1, *futures.legal.shape[1:])
    natural = regimes[:, :1] * p["M"] / 2
    vulnerable = np.moveaxis(population.vulnerable[-1, :2], 0, 1).reshape(rows.size, 2, -1)
    weighted = vulnerable * population.weight.ravel()

    def biology() -> tuple[np.ndarray, ...]:
        polynomials = np.stack([_mean_biomass(vulnerable, weighted, m, cap) for m in natural])
        return polynomials, *_banded_growth(population, np.exp(-natural), growth_scales)

    mean_biomass, growth, band = _BIOLOGY.get([*population.definition(), natural, growth_scales], biology)
    start, spawning_row, numbers_row = _start(futures, folds)
    tables = Tables(
        regime=regime.ravel().astype(np.int64),
        first_legal=(legal < 1).sum(-1).astype(np.int64),
        cut=_single((legal % 1).max(-1)),
        mean_biomass=mean_biomass,
        females_alike=_females_alike(legal, vulnerable, weighted),
        natural=_single(np.stack([np.exp(-natural), np.exp(-natural / 2), mean_survival(natural, np)], -1)),
        growth=growth,
        band=band,
        vulnerable=_single(vulnerable),
        vulnerable_weight=_single(weighted),
        reference_weight=_single(weighted[:, 0] * final_legal(population, futures.model.last_steps)[0].ravel()),
        maturing=_single(population.maturity / 2),
        weight=_single(population.weight.ravel()),
        recruit_sizes=np.trim_zeros(_single(population.recruit_sizes / 2), "b"),
        size=_single(population.size),
        decay=_decay(cap),
        draw_of=draw_of.astype(np.int64),
        start=start,
        recruits=_single(np.exp(p["ln_r0"])[draw_of, None] * futures.strength),
        catchability=futures.catchability.astype(np.float32, order="C"),
        cpue_error=futures.cpue_error.astype(np.float32, order="C"),
        commercial_scale=futures.commercial_scale.astype(np.float32, order="C"),
        assessment_error=futures.assessment_error.astype(np.float32, order="C"),
        cpue_missing=futures.calendar.cpue_missing,
        constants=_constants(futures, {name: values[draw_of] for name, values in p.items() if "dev_" not in name}),
        totals_needed=totals_needed,
        recreational_fixed=tuple(futures.recreational_fixed.tolist()),
        customary=tuple(futures.customary.tolist()),
        illegal=float(futures.illegal),
        aw_share=(float(futures.aw_share.intercept), float(futures.aw_share.slope)),
        offset_cpue=(float(futures.offset_cpue.intercept), float(futures.offset_cpue.slope)),
        handling=float(settings.fishery.handling_in(settings.years.last)),
        highest_f=cap,
        spawning_row=spawning_row,
        numbers_row=numbers_row,
        limit_first_decision=futures.run.limit_first_decision,
        first_year=int(futures.years[0]),
        **area_fields(futures, futures.areas[0]),
    )
    curves = _retention(futures) if retention else None
    return tables, curves, _crowding(population, growth_scales) if crowding else None


def _mean_biomass(vulnerable: np.ndarray, weighted: np.ndarray, natural: np.ndarray, cap: float) -> np.ndarray:
    """Each cell's mean vulnerable biomass over a step, as a polynomial in the F that it meets.

    Summed over cells, these give catch as a function of F with no `exp`. The nodes start at 0 and
    crowd towards it, where most runs live. With CRA 1's cap the error is under 1e-7 there, and 2e-6 at the cap.
    """
    nodes = cap * np.sin(np.pi / 2 * np.arange(TERMS) / (TERMS - 0.5)) ** 2.3
    to_terms = np.linalg.inv(np.vander(nodes, increasing=True)).T
    terms = np.empty((*vulnerable.shape, TERMS), np.float32)
    for draw in range(len(natural)):  # one at a time, so that no draw's rounding depends on how many there are
        alive = mean_survival(natural[draw] + vulnerable[draw, ..., None] * nodes, np)
        terms[draw] = (alive @ to_terms) * weighted[draw, ..., None]
    return _single(terms)


def _females_alike(legal: np.ndarray, vulnerable: np.ndarray, weighted: np.ndarray) -> np.ndarray:
    """From (regime, season, class, bin) `legal` shares, and (draw, season, cell) values."""

    def alike(values: np.ndarray) -> np.ndarray:
        _, immature, mature = np.split(values.reshape(*values.shape[:2], -1), 3, axis=-1)
        return np.asarray((immature == mature).all(-1))

    return np.ascontiguousarray(alike(legal)[:, None] & alike(vulnerable) & alike(weighted))


def _decay(cap: float) -> np.ndarray:
    """Coefficients of `(expm1(y) - y) / y**2` from `-cap / 4` to 0."""
    fitted = np.polynomial.Chebyshev.interpolate(lambda y: (np.expm1(y) - y) / y**2, 4, [-cap / 4, 0])
    return _single(fitted.convert(kind=np.polynomial.Polynomial).coef)


def _banded_growth(population: Population, survival: np.ndarray, scales: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`Tables.growth` and `Tables.band`, from (regime, draw) natural survival and (regime,) scales of growth."""
    # Whole, the temporary arrays would be large enough to cost more in fresh memory than in arithmetic.
    blocks = draw_blocks(survival.shape[1])
    parts = [_banded_block(population.subset(block), survival[:, block], scales) for block in blocks]
    growth, bands = zip(*parts, strict=True)
    return np.concatenate(growth, 1), np.concatenate(bands, 1)


def _banded_block(population: Population, survival: np.ndarray, scales: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    transitions = {scale: population.transition(0.5, 1.0, scale) for scale in set(scales.tolist())}
    growth, bands = [], []
    for alive, scale in zip(survival, scales.tolist(), strict=True):
        draws, sexes, bins, _ = transitions[scale].shape
        padded = np.pad(transitions[scale], [(0, 0)] * 3 + [(0, -bins % TARGETS)])
        grouped = padded.reshape(draws, sexes, bins, -1, TARGETS).swapaxes(2, 3)
        growth.append(_single(grouped * alive[:, None, None, None, None]))
        # `max` along so short an axis is slow.
        matters = reduce(np.maximum, np.moveaxis(grouped, -1, 0)) > _NEGLIGIBLE
        first = matters.argmax(-1)
        stop = (bins - matters[..., ::-1].argmax(-1)) * matters.any(-1)
        bands.append(np.stack([first, stop], -1))
    return np.stack(growth), np.ascontiguousarray(bands, np.int64)


def head_rows(tacc: float, runs: int, folds: np.ndarray) -> np.ndarray:
    """(run, row) the start of a block, as far as its last score."""
    head = np.zeros((runs, layout.SCORES + folds.size))
    head[:, [layout.TACC, layout.LAST_TACC]] = tacc
    head[:, layout.SCORES :] = STARTING_SCORE[folds.astype(int)]
    return head


def _start(futures: Futures, folds: np.ndarray) -> tuple[np.ndarray, int, int]:
    model, runs = futures.model, futures.rows.size
    head = head_rows(futures.set_taccs[0], runs, folds)
    head[:, [layout.LAST_SS, layout.LAST_TRUE_SS]] = futures.last_ss_cpue[:, None]
    head[:, layout.CPUE] = model.offset_cpue[-1] if model.offset_cpue else 0
    spawning = futures.start.spawning[:, : spawning_rows(futures)]
    start = _single(np.hstack([head, spawning, futures.start.numbers.reshape(runs, -1)]))
    return start, head.shape[1], head.shape[1] + spawning.shape[1]


def _constants(futures: Futures, p: dict[str, np.ndarray]) -> np.ndarray:
    at_start = "_start" if "SSB0_start" in futures.model.quantities else ""  # they differ only with movement
    columns = {
        layout.SSB0: futures.quantity(f"SSB0{at_start}"),
        layout.BTOT0: futures.quantity(f"Btot0{at_start}"),
        layout.SHARE_Q: np.exp(p["ln_q"]),
        layout.SHARE_POWER: p["cpue_power"],
        layout.CPUE_POWER: futures.cpue_power,
        layout.STEEPNESS: p.get("steepness", 0),
        layout.GROWTH_DD: p["growth_dd"] if wants_crowding(futures) else 0,
        layout.SD_MIN: p["growth_sd_min"],
        layout.AW_RECREATIONAL: futures.recreational_rate[:, 0],
        layout.SS_RECREATIONAL: futures.recreational_rate[:, 1],
    }
    constants = np.empty((futures.rows.size, len(columns)), np.float32)
    for column, values in columns.items():
        constants[:, column] = values
    return constants


def wants_retention(futures: Futures) -> bool:
    """Whether any legal animals are returned during the run."""
    retention = futures.model.settings.fishery.retention
    return bool(retention and (retention.male or retention.female) and retention.first_year <= futures.years[-1])


def wants_crowding(futures: Futures) -> bool:
    """Whether density slows growth on any draw."""
    return futures.model.settings.biology.density_dependent_growth and bool(futures.model.parameters["growth_dd"].any())


def _retention(futures: Futures) -> RetentionCurves:
    retention = futures.model.settings.fishery.retention or Retention(first_year=futures.model.settings.years.last)
    curves = [
        [getattr(curve, name, np.nan) for name in RetentionCurve.model_fields]
        for curve in (retention.male, retention.female)
    ]
    return RetentionCurves(np.array(curves, float), int(retention.first_year - futures.years[0]))


def _crowding(population: Population, growth_scales: np.ndarray) -> Crowding:
    suffix = "_2" if population.settings.biology.growth_change else ""
    cv = np.stack([population.parameters[f"growth_cv_{sex}{suffix}"] for sex in SEXES], -1)
    return Crowding(_single(np.multiply.outer(growth_scales, population.increments(0.5)[0])), _single(cv))
