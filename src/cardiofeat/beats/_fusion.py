"""Join the evidence of several leads: which candidates are beats, and which lead times each."""

from collections.abc import Sequence

import numpy as np

from cardiofeat._ml import Singles
from cardiofeat._native import kernel
from cardiofeat.core import BoolArray, FloatArray, IntArray, overlaps

from ._quality import LeadQuality
from .detector import REFRACTORY_TICKS, Candidates

# The marks of one wide QRS complex lie this far apart on two leads.
SAME_BEAT_TICKS = 11
# A lead is as reliable at a moment as the beats on both sides are sure, if they are this near.
NEIGHBOUR_TICKS, SURE_LOG_ODDS = 300, 10.0
# The most that a reliable lead counts against a beat. A sure beat on another lead counts more,
# since a ventricular beat can be tiny on one lead.
ABSENT_LOG_ODDS = 6.0
# The share of its odds that an unreliable lead keeps beside a reliable one.
LEAST_WEIGHT = 0.3
# The leads of one heart share much of their noise, so all of them count as this many at most.
INDEPENDENT_LEADS = 2

# Costs in the choice of the lead that times a beat. A beat costs the noise around it, and some of
# its misfit to the lead's template. Any lead but the preferred one costs a little more.
MISFIT_COST, OTHER_LEAD_COST, SWITCH_COST = 0.2, 0.03, 0.4
# A lead that misses a beat of the usual shape is worth leaving at once, but not for an ectopic one.
UNSEEN_COSTS, BLIND_COST, USUAL_FIT = (2.0, 0.6), 10.0, 0.85


def fuse(leads: Sequence[LeadQuality], tick: float) -> Candidates:
    """Return a candidate for each wave that any lead shows, with the log-odds from all leads."""
    if len(leads) == 1:
        return leads[0].candidates
    merged = Candidates.joined([lead.candidates for lead in leads])
    order = np.argsort(merged.time, kind="stable")
    time, log_odds = merged.time[order], merged.log_odds[order]
    likeliest = _likeliest(time, time, log_odds, SAME_BEAT_TICKS * tick)
    merged = merged.rows(order[likeliest == np.arange(len(time))])
    del order, time, log_odds, likeliest

    total, plain, best, count = np.zeros((4, len(merged.time)), np.float32)
    for lead in leads:
        evidence, reliability = _evidence(lead, merged.time, tick)
        total += evidence * reliability
        plain += evidence
        np.maximum(best, reliability, out=best)
        count += reliability
    # Weights are relative to the best lead, so that a lead alone keeps its odds.
    total = np.where(best > 0, total / np.maximum(best, np.float32(1e-6)), plain)
    total += LEAST_WEIGHT * (plain - total)
    return merged._replace(log_odds=total / np.maximum(count / INDEPENDENT_LEADS, 1))


def _evidence(lead: LeadQuality, times: FloatArray, tick: float) -> tuple[Singles, Singles]:
    """What one lead says for a beat at each time, and from 0 to 1 how reliable it is there."""
    own = lead.candidates
    reliability = _reliability(times, own.time, own.log_odds, tick)
    row = _likeliest(times, own.time, own.log_odds, SAME_BEAT_TICKS * tick)
    log_odds = np.append(own.log_odds, np.float32(-np.inf))[row]
    blind = _is_blind(lead, times, tick)
    # Against a wave that it shows itself, even an unreliable lead has its full say.
    least = np.where(row < 0, -ABSENT_LOG_ODDS * reliability, np.float32(-ABSENT_LOG_ODDS))
    reliability[blind] = 0
    return np.where(blind, np.float32(0), np.maximum(log_odds, least)), reliability


def _is_blind(lead: LeadQuality, times: FloatArray, tick: float) -> BoolArray:
    reach = REFRACTORY_TICKS / 2 * tick
    return overlaps(times - reach, times + reach, lead.faults)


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
    """For each time, how surely the lead decides on the waves around it, from 0 to 1.

    On each side, the least sure candidate counts, as far as the second beat.
    """
    result, after = np.zeros(len(times), np.float32), 0
    for i in range(len(times)):
        while after < len(own) and own[after] < times[i]:
            after += 1
        for way in (-1, 1):
            row, beats, least = after + min(way, 0), 0, SURE_LOG_ODDS
            while 0 <= row < len(own) and beats < 2:
                distance = abs(own[row] - times[i]) / tick
                if distance > NEIGHBOUR_TICKS:
                    break
                if distance >= REFRACTORY_TICKS:
                    least = min(least, abs(log_odds[row]))
                    beats += log_odds[row] > 0
                row += way
            result[i] += (beats > 0) * least / SURE_LOG_ODDS / 2
    return result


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
        cost[:] = np.append(own.noise + MISFIT_COST * (1 - own.fit), np.float32(np.nan))[rows]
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
