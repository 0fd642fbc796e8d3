"""Join the evidence of several leads: which candidates are beats, and which lead times each."""

from collections.abc import Sequence

import numpy as np

from cardiofeat._ml import Singles
from cardiofeat._native import kernel
from cardiofeat.core import BoolArray, FloatArray, IntArray, Species, overlaps, union, without

from ._quality import LeadQuality, beatless_spans, matters, window_scores, window_spans
from .detector import REFRACTORY_TICKS, Candidates, tick_seconds

# The marks of one wide QRS complex lie this far apart on two leads.
SAME_BEAT_TICKS = 11
# A lead is as reliable at a moment as this many beats on each side are sure, if they are near.
NEIGHBOURS, NEIGHBOUR_TICKS, SURE_LOG_ODDS = 2, 300, 10.0
# The most that a reliable lead counts against a beat. A sure beat on another lead counts more,
# since a ventricular beat can be tiny on one lead. A beat of the usual shape cannot, so the
# limit is higher for a wave that fits the template of its own lead.
ABSENT_LOG_ODDS, ABSENT_FITS = (5.0, 8.0), (0.6, 0.9)
# The weight of a lead that shows no beats nearby.
LEAST_WEIGHT = 0.04
# The leads of one heart share much of their noise, so all of them count as this many at most.
INDEPENDENT_LEADS = 2
# A candidate with log-odds nearer to 0 than this costs the intervals that it touches. So a whole
# window is lost only at a far lower score than with one lead.
UNCERTAIN_LOG_ODDS, LEAST_SCORE = 1.3, 0.05

# Costs in the choice of the lead that times a beat: its misfit to the lead's template, and more
# the less sure the lead is of it. Any lead but the preferred one costs a little, as a change does.
MOST_MISFIT, UNSURE_COST, OTHER_LEAD_COST, SWITCH_COST = 0.6, 0.4, 0.03, 0.4
# A lead that misses a beat of the usual shape is worth leaving at once, but not for an ectopic one.
UNSEEN_COSTS, BLIND_COST, USUAL_FIT = (2.0, 1.0), 10.0, 0.85


def fuse(leads: Sequence[LeadQuality], tick: float) -> Candidates:
    """Return a candidate for each wave that any lead shows, with the log-odds from all leads."""
    if len(leads) == 1:
        return leads[0].candidates
    merged = Candidates.joined(
        [lead.candidates.rows(~_is_blind(lead, lead.candidates.time, tick)) for lead in leads]
    )
    order = np.argsort(merged.time, kind="stable")
    time, log_odds = merged.time[order], merged.log_odds[order]
    likeliest = _likeliest(time, time, log_odds, SAME_BEAT_TICKS * tick)
    merged = merged.rows(order[likeliest == np.arange(len(time))])
    del order, time, log_odds, likeliest

    total, best, count = np.zeros((3, len(merged.time)), np.float32)
    against = np.interp(merged.fit, ABSENT_FITS, ABSENT_LOG_ODDS).astype(np.float32)
    for lead in leads:
        evidence, reliability = _evidence(lead, merged.time, against, tick)
        total += evidence * (reliability + LEAST_WEIGHT)
        np.maximum(best, reliability, out=best)
        count += reliability
    # Weights are relative to the best lead, so that a lead alone keeps its odds.
    total /= best + LEAST_WEIGHT
    total /= np.maximum(count / INDEPENDENT_LEADS, 1)
    return merged._replace(log_odds=total)


def _evidence(
    lead: LeadQuality, times: FloatArray, against: Singles, tick: float
) -> tuple[Singles, Singles]:
    """What one lead says for a beat at each time, and from 0 to 1 how reliable it is there."""
    own = lead.candidates
    reliability = _reliability(times, own.time, own.log_odds, tick)
    row = _likeliest(times, own.time, own.log_odds, SAME_BEAT_TICKS * tick)
    log_odds = np.append(own.log_odds, np.float32(-np.inf))[row]
    blind = _is_blind(lead, times, tick)
    # Against a wave that it shows itself, even an unreliable lead has its full say.
    least = -np.where(row < 0, against * reliability, against)
    reliability[blind] = 0
    return np.where(blind, np.float32(0), np.maximum(log_odds, least)), reliability


def _is_blind(lead: LeadQuality, times: FloatArray, tick: float) -> BoolArray:
    reach = REFRACTORY_TICKS / 2 * tick
    return overlaps(times - reach, times + reach, union(lead.faults, lead.beatless))


@kernel
def _likeliest(times: FloatArray, own: FloatArray, log_odds: Singles, reach: float) -> IntArray:
    """For each time, the row of the likeliest candidate within reach, or -1."""
    rows, first = np.full(len(times), -1), 0
    for i in range(len(times)):
        while first < len(own) and own[first] < times[i] - reach:
            first += 1
        row = first
        while row < len(own) and own[row] <= times[i] + reach:
            if rows[i] < 0 or log_odds[row] > log_odds[rows[i]]:
                rows[i] = row
            row += 1
    return rows


@kernel
def _reliability(times: FloatArray, own: FloatArray, log_odds: Singles, tick: float) -> Singles:
    """For each time, how sure the lead is of the beats around it, from 0 to 1."""
    result, after = np.zeros(len(times), np.float32), 0
    for i in range(len(times)):
        while after < len(own) and own[after] < times[i]:
            after += 1
        for way in (-1, 1):
            row, beats, total = after + min(way, 0), 0, 0.0
            while 0 <= row < len(own) and beats < NEIGHBOURS:
                distance = abs(own[row] - times[i]) / tick
                if distance > NEIGHBOUR_TICKS:
                    break
                if distance >= REFRACTORY_TICKS and log_odds[row] > 0:
                    beats, total = beats + 1, total + min(log_odds[row], SURE_LOG_ODDS)
                row += way
            result[i] += total / max(beats, 1) / SURE_LOG_ODDS / 2
    return result


def unreadable_in_all(
    leads: Sequence[LeadQuality], fused: Candidates, species: Species
) -> FloatArray:
    """Return the spans in which the leads together give no intervals."""
    if len(leads) == 1:
        return leads[0].unreadable
    edges = leads[0].edges
    beatless = beatless_spans(fused, edges, species)
    # The marks of a beat differ between the leads, so a pause is known by its middle.
    middles = beatless.mean(axis=1)
    beatless = beatless[~overlaps(middles, middles, union(*(lead.pauses for lead in leads)))]
    quiet = np.all([lead.quiet for lead in leads], axis=0)
    scores, _ = window_scores(fused, edges, beatless, quiet, species, LEAST_SCORE)
    # A short fault of one lead may hide a beat, unless another lead shows the heart meanwhile.
    hidden = union(*(lead.faults for lead in leads))
    for lead in leads:
        working = without(edges[None, [0, -1]], union(lead.faults, lead.beatless))
        hidden = without(hidden, working)
    uncertain = _uncertain(fused, edges, tick_seconds(species))
    return union(hidden, beatless, uncertain, window_spans(edges, scores < LEAST_SCORE))


def _uncertain(fused: Candidates, edges: FloatArray, tick: float) -> FloatArray:
    """The time between the sure beats on both sides of each undecided candidate."""
    times = fused.time[(np.abs(fused.log_odds) < UNCERTAIN_LOG_ODDS) & matters(fused, tick)]
    sure = np.concatenate(([-np.inf], fused.time[fused.log_odds >= UNCERTAIN_LOG_ODDS], [np.inf]))
    after, margin = np.searchsorted(sure, times), REFRACTORY_TICKS / 2 * tick
    start = np.clip(sure[after - 1] + margin, times - NEIGHBOUR_TICKS * tick, times - tick)
    end = np.clip(sure[after] - margin, times + tick, times + NEIGHBOUR_TICKS * tick)
    spans = np.column_stack((start, end)).clip(edges[0], edges[-1])
    return spans[spans[:, 0] < spans[:, 1]]


def choose_leads(
    leads: Sequence[LeadQuality], times: FloatArray, preferred: int, tick: float
) -> tuple[IntArray, FloatArray, BoolArray]:
    """Choose the lead that times each beat, changing it seldom.

    Returns that lead, the time of the beat on it, and whether that lead found the beat itself.
    """
    choice, seen = np.zeros(len(times), np.int64), np.ones(len(times), np.bool_)
    if len(leads) == 1:
        return choice, times, seen
    costs = np.empty((len(leads), len(times)), np.float32)
    is_usual = np.zeros(len(times), np.bool_)
    for cost, lead in zip(costs, leads, strict=True):
        own, rows = lead.candidates, _own_rows(lead, times, tick)
        misfit = np.minimum(1 - own.wide_fit, MOST_MISFIT)
        misfit += UNSURE_COST * np.maximum(1 - own.log_odds / SURE_LOG_ODDS, 0)
        cost[:] = np.append(misfit, np.float32(np.nan))[rows]
        is_usual |= np.append(own.fit > USUAL_FIT, False)[rows]
    for number, (cost, lead) in enumerate(zip(costs, leads, strict=True)):
        np.copyto(cost, np.where(is_usual, *UNSEEN_COSTS), where=np.isnan(cost))
        cost[_is_blind(lead, times, tick)] = BLIND_COST
        cost += OTHER_LEAD_COST * (number != preferred)
    _cheapest_path(costs, choice)

    centres = times.copy()
    for number, lead in enumerate(leads):
        beats = np.flatnonzero(choice == number)
        rows = _own_rows(lead, times[beats], tick)
        seen[beats] = rows >= 0
        centres[beats[rows >= 0]] = lead.candidates.time[rows[rows >= 0]]
    return choice, centres, seen


def _own_rows(lead: LeadQuality, times: FloatArray, tick: float) -> IntArray:
    """The row of the lead's own beat at each time, or -1. No row is near enough to two beats."""
    own = lead.candidates
    rows = _likeliest(times, own.time, own.log_odds, (REFRACTORY_TICKS - 1) / 2 * tick)
    rows[np.append(own.log_odds, 0)[rows] <= 0] = -1
    return rows


@kernel
def _cheapest_path(costs: Singles, choice: IntArray) -> None:
    """Fill in a row of `costs` for each column by the Viterbi algorithm."""
    leads, beats = costs.shape
    totals, switched = np.zeros(leads), np.zeros((beats, leads), np.bool_)
    for beat in range(beats):
        limit = totals.min() + SWITCH_COST
        for lead in range(leads):
            switched[beat, lead] = totals[lead] > limit
            totals[lead] = min(totals[lead], limit) + costs[lead, beat]
        choice[beat] = totals.argmin()
    for beat in range(beats - 1, 0, -1):
        if not switched[beat, choice[beat]]:
            choice[beat - 1] = choice[beat]
