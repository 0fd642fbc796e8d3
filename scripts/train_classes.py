"""Train the beat classifier: python -m scripts.train_classes [cross-validate]

The records in HELD_OUT take no part. It needs PyTorch, CARDIOFEAT_DATA and about five minutes.
Train it again after a change to the beat detector or to the timing networks.
"""

import sys
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import torch
from scipy.ndimage import median_filter, uniform_filter1d
from scipy.signal import resample_poly
from torch import nn

import cardiofeat as cf
from benchmarks.harness import data_folder, print_table
from benchmarks.rmssd import class_counts, class_scores
from benchmarks.rmssd_windows import (
    AAMI,
    Annotated,
    agrees,
    matched,
    records,
    rmssd_of,
    sinus_windows,
    with_noise,
)
from cardiofeat._ml import Network, save_networks
from cardiofeat.beats import detect_beats
from cardiofeat.beats.classes._classify import (
    MODEL_FILE,
    NEIGHBOURS,
    Inputs,
    choose_classes,
    class_probabilities,
    interval_causes,
    measure,
)
from cardiofeat.core import SPECIES, collect_notices, with_gaps
from cardiofeat.rr import NORMAL, out_of_range
from scripts.ectopic_rhythms import log_uniform, real_sinus, simulated_sinus, training_days

N, S, V, F, Q = range(len(AAMI))
UNKNOWN = -100
MISTIMED_S = 0.03
FAULT_SHARE = 0.004
SHORTEST_SINUS_S = 0.31
SIMULATED_ECGS = 120
RUN_BEATS, RUNS_A_STEP, STEPS = 16, 64, 2500
FOLDS = 3
# These records of svdb label hundreds of plainly premature atrial beats as normal.
ATRIAL_BEATS_UNLABELLED = ("852", "893")
CARD = {
    "name": "Beat classifier",
    "purpose": "Gives each detected beat of an ECG the probability of each AAMI class.",
    "script": "scripts/train_classes.py",
    "training": "25 MIT-BIH Arrhythmia and 26 MIT-BIH Supraventricular records, with recorded "
    "noise and the rhythms of nine Normal Sinus Rhythm days (PhysioNet); simulated ECGs.",
    "accuracy": "docs/accuracy/rmssd.md",
    "limits": "The commonest shape counts as normal, even if it is paced. Long supraventricular "
    "runs are often missed. Trained on adults. Not a medical device.",
}


class Example(NamedTuple):
    record: str
    rr: cf.RRSeries
    times: np.ndarray
    inputs: Inputs
    answers: np.ndarray


def example(part: Annotated, species="human", faults=None) -> Example | None:
    """Detect and measure the beats, and give each the class of the annotation that it matches.

    With a random generator as `faults`, some beats are lost and some false ones are added.
    """
    leads = list(part.recording.signals.values())
    try:
        with collect_notices():
            found = detect_beats(leads, SPECIES[species], np.empty((0, 2)))
    except cf.InputError:
        return None
    beats = found.beats
    if faults:
        split, lost = faults.random((2, len(beats) - 1)) < FAULT_SHARE
        added = beats.times[1:] - np.diff(beats.times) * faults.uniform(0.3, 0.7, len(split))
        beats = with_gaps(
            cf.Beats(np.union1d(beats.times[1:][~lost], added[split])), found.unreadable
        )
    closing = np.flatnonzero(~np.isnan(beats.intervals))
    rr, times = beats.to_rr(), beats.times[np.union1d(closing - 1, closing)]
    inputs = measure(rr, times, found, leads, SPECIES[species])

    # Paced beats are a paced record's normal ones, and escape beats belong to no class here.
    codes = np.array([list(AAMI).index(name) for name in part.classes])
    codes[np.isin(part.symbols, list("fQ?ejn"))] = UNKNOWN
    codes[part.symbols == "/"] = N
    match = matched(times, part.times)
    answers = np.where(match >= 0, codes[match], Q)
    normal = np.flatnonzero(answers == N)
    errors = times[normal] - part.times[match[normal]]
    answers[normal[np.abs(errors - median_filter(errors, 15, mode="mirror")) > MISTIMED_S]] = Q
    answers[part.rhythms[np.maximum(np.searchsorted(part.times, times) - 1, 0)] == "(VFL"] = UNKNOWN
    return Example(part.record, rr, times, inputs, answers)


def other_leads(rng, part: Annotated) -> Annotated:
    """The same heart from other directions, a little faster or slower, and perhaps at 128 Hz."""
    angles = rng.uniform(0, np.pi, 2)
    unit = part.leads / np.diff(part.leads).std(axis=1, keepdims=True) * np.diff(part.leads).std()
    leads, fs = np.column_stack((np.cos(angles), np.sin(angles))) @ unit, part.fs
    if fs > 128 and rng.random() < 0.4:
        leads, fs = resample_poly(leads, 128, round(fs), axis=1), 128
    faster = round(fs * log_uniform(rng, 0.85, 1.18))
    return replace(part, leads=leads, fs=faster, times=part.times * fs / faster)


def noisy(data, rng, part: Annotated) -> Annotated:
    snr_db = rng.uniform(3, 24, len(part.leads))
    return with_noise(data, part, rng.choice(["em", "ma"]), snr_db, held_out=False)


def other_rhythm(rng, part: Annotated, days) -> Annotated | None:
    """Real sinus beats, moved to the times of a faster or more variable sinus rhythm."""
    start = rng.uniform(0, part.times[-1] - 120)
    part = part.window(round(start), 120)
    if part.sinus.mean() < 0.9 or not set(part.rhythms) <= {"", "(N", "(SBR"}:
        return None
    old, make = part.times, rng.choice([simulated_sinus, lambda *a: real_sinus(*a, days)])
    before = np.diff(old)
    after = make(rng, len(before)) * np.median(before) * log_uniform(rng, 0.45, 1.35)
    after *= max(1, SHORTEST_SINUS_S / after.min())
    # An ectopic beat stays as early as it was, and an early one with no label teaches nothing.
    steady = np.abs(before / median_filter(before, 7, mode="mirror") - 1) < 0.12
    after = np.where(part.sinus[1:] & part.sinus[:-1], after, after * before / np.median(before))
    symbols = np.where(part.sinus & ~np.append(True, steady), "?", part.symbols)
    new = old[0] + np.append(0, np.cumsum(after))
    # The waves of a beat keep their length, and the time between T and P takes up the change.
    rigid = np.minimum(0.6, 0.8 * np.minimum(before, after))
    knots = [
        np.column_stack((t[:-1] + 0.58 * rigid, t[1:] - 0.42 * rigid)).ravel() for t in (new, old)
    ]
    at = np.interp(np.arange(knots[0][-1] * part.fs) / part.fs, [0, *knots[0]], [0, *knots[1]])
    fine = resample_poly(part.leads, 2, 1, axis=1)
    leads = np.array([np.interp(at * 2 * part.fs, np.arange(len(lead)), lead) for lead in fine])
    return replace(part, leads=leads, times=new, symbols=symbols)


def simulated(rng, seed) -> tuple[Annotated, str]:
    species = SPECIES[rng.choice(["human", "human", *SPECIES])]
    bpm = log_uniform(rng, 0.7 * species.typical_bpm, 0.9 * species.max_bpm)
    truth = cf.simulate.ecg(
        150 * 60 / bpm,
        fs=round(rng.uniform(12, 40) * 1000 / species.qrs_ms),
        species=species.name,
        bpm=bpm,
        sinus_arrhythmia=rng.uniform(0, 0.35) * min(1, species.typical_bpm / bpm) ** 2,
        atrial=rng.choice([0, 0.03]),
        ventricular=rng.choice([0, 0.03]),
        t_wave=rng.uniform(-0.3, 0.8),
        noise=log_uniform(rng, 0.002, 0.08),
        seed=seed,
    )
    kinds = truth.beat_kinds
    symbols = np.select([kinds == "atrial", kinds == "ventricular"], ["A", "V"], "N")
    leads, rhythms = truth.ecg.samples[None], np.full(len(kinds), "(N")
    part = Annotated("simulated", 0, leads, truth.ecg.fs, truth.beat_times, symbols, rhythms)
    return part, species.name


def examples(data):
    rng = np.random.default_rng(0)
    days = training_days(data)
    for database in ("mitdb", "svdb"):
        for record in records(data, database, held_out=False):
            yield example(record)
            yield example(other_leads(rng, record))
            yield example(noisy(data, rng, other_leads(rng, record)))
            for start in (0, 900):
                half = record.window(start, 900)
                one = replace(half, leads=half.leads[[rng.integers(2)]])
                yield example(noisy(data, rng, one) if rng.random() < 0.6 else one, faults=rng)
            for _ in range(8):
                if part := other_rhythm(rng, record, days):
                    part = other_leads(rng, part)
                    yield example(noisy(data, rng, part) if rng.random() < 0.3 else part)
    for seed in range(SIMULATED_ECGS):
        yield example(*simulated(rng, seed), faults=rng if seed % 2 else None)


class Classifier(nn.Module):
    """The same computation as `class_probabilities`, on runs of beats."""

    def __init__(self, shape_inputs, timing_inputs, width=40, pooled=24, own=20):
        super().__init__()
        self.lead = self.layers(shape_inputs + 1, width, 2 * pooled)
        self.beat = self.layers(pooled + timing_inputs, 64, own)
        self.context = self.layers(own * (2 * NEIGHBOURS + 1), width, len(AAMI))

    @staticmethod
    def layers(inputs, hidden, outputs):
        return nn.Sequential(nn.Linear(inputs, hidden), nn.ReLU(), nn.Linear(hidden, outputs))

    def forward(self, shapes, readable, timing, present):
        brief = timing[None, ..., :1].expand(len(shapes), -1, -1, -1)
        values, weights = self.lead(torch.cat((shapes, brief), -1)).chunk(2, -1)
        first = torch.sigmoid(
            weights[0] - weights[1] + 1e4 * (readable[0] - readable[1])[..., None]
        )
        pooled = torch.lerp(values[1], values[0], first)
        own = self.beat(torch.cat((pooled, timing), -1)) * present[..., None]
        return self.context(own.unfold(1, 2 * NEIGHBOURS + 1, 1).flatten(2))

    def networks(self):
        return {
            name: Network(
                [layer.weight.detach().numpy().T for layer in part[::2]],
                [layer.bias.detach().numpy() for layer in part[::2]],
            )
            for name, part in self.named_children()
        }


def usable_answers(one: Example) -> np.ndarray:
    """Leave out the labels that would teach something wrong."""
    answers = one.answers.copy()
    if one.record in ATRIAL_BEATS_UNLABELLED:
        answers[(answers == N) & (one.inputs.timing[:, 0] > -2 / 3)] = UNKNOWN
    # Deep inside a long run there is no sinus beat to compare with, just as in exercise.
    answers[(answers == S) & (uniform_filter1d(1.0 * (answers == S), 129) > 0.85)] = UNKNOWN
    return answers


def joined(chosen):
    """All beats end to end, with empty rows between examples, and every example with two leads."""

    def padded(values, fill=0):
        return np.pad(
            values, [(NEIGHBOURS, 0)] + [(0, 0)] * (values.ndim - 1), constant_values=fill
        )

    rows = [
        (
            padded(one.inputs.shapes.features[[0, -1]].swapaxes(0, 1).astype(np.float16)),
            padded(one.inputs.shapes.readable[[0, -1]].T),
            padded(one.inputs.timing),
            padded(np.ones(len(one.answers), dtype=bool)),
            padded(usable_answers(one), UNKNOWN),
        )
        for one in chosen
    ]
    return [torch.from_numpy(np.concatenate(column)) for column in zip(*rows, strict=True)]


def train(chosen, seed=0, steps=STEPS, decay=0.05, jitter=0.3, **sizes):
    torch.manual_seed(seed)
    shapes, readable, timing, present, answers = joined(chosen)
    model = Classifier(shapes.shape[-1], timing.shape[-1], **sizes)
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=decay, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, 6e-3, total_steps=steps, pct_start=0.1
    )
    # Runs of plainly normal beats are drawn less often. The choice must not look at the answers.
    unusual = (timing[:, 0] > -1) | (shapes[:, :, 0].amax(1) > 1.2)
    offsets = torch.arange(RUN_BEATS + 2 * NEIGHBOURS)
    interest = 0.25 + unusual.unfold(0, len(offsets), 1)[:, NEIGHBOURS:-NEIGHBOURS].any(1)
    starts = torch.multinomial(interest, steps * RUNS_A_STEP, replacement=True)
    for batch in starts.view(steps, -1, 1):
        rows = batch + offsets
        seen = readable[rows]
        # A third of the runs show one lead only.
        hidden = torch.randint(6, (len(rows), 1, 1)) == torch.arange(2)
        seen = torch.where((seen & ~hidden).any(2, keepdim=True), seen & ~hidden, seen)
        # One offset for a whole run keeps the network from recognising the person.
        varied = shapes[rows].float() + jitter * torch.randn(len(rows), 1, *shapes.shape[1:])
        scores = model(
            varied.movedim(2, 0), seen.movedim(2, 0).float(), timing[rows], present[rows]
        )
        wanted = answers[rows[:, NEIGHBOURS:-NEIGHBOURS]]
        loss = nn.functional.cross_entropy(scores.flatten(0, 1), wanted.flatten())
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
    return model.networks()


def cross_validate(data, chosen):
    """Score each training record with networks that were trained without its person."""
    human, hits, counts = SPECIES["human"], {}, {}
    # Records 201 and 202 are one person.
    people = sorted({one.record for one in chosen} - {"simulated"})
    folds = {name: place % FOLDS for place, name in enumerate(people)}
    folds["202"] = folds["201"]
    trained = [train([one for one in chosen if folds.get(one.record) != n]) for n in range(FOLDS)]
    for database in ("mitdb", "svdb"):
        hits[database], counts[database] = [], 0
        for record in records(data, database, held_out=False):
            for part in (record, *sinus_windows(record)):
                one = example(part)
                chances = class_probabilities(one.inputs, trained[folds[record.record]])
                classes = choose_classes(chances, human)
                if part is record:
                    counts[database] += class_counts(one.times, np.array(list(AAMI))[classes], part)
                else:
                    causes = interval_causes(
                        one.rr, classes, one.inputs, out_of_range(one.rr, human)
                    )
                    hits[database].append(agrees(rmssd_of(one.rr[causes == NORMAL]), part))
    rows = [[name, f"{np.mean(hits[name]):.1%}", *class_scores(counts[name])] for name in hits]
    print_table("Cross-validation", ["", "RMSSD within 10 %", "V", "S"], rows)


if __name__ == "__main__":
    torch.set_num_threads(1)
    made = [one for one in examples(data_folder()) if one]
    if sys.argv[1:] == ["cross-validate"]:
        cross_validate(data_folder(), made)
    else:
        save_networks(MODEL_FILE, train(made), card=CARD)
