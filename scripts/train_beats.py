"""Train the networks of the beat detector: python -m scripts.train_beats

It takes about seven minutes on one core. benchmarks/beat_records.py names the people and the noise
that it may see, and docs/accuracy/beats.md is the model's card.
"""

import numpy as np

from benchmarks.harness import data_folder
from cardiofeat._ml import save_networks
from cardiofeat.beats.detector._finder import (
    MODEL_FILE,
    SCREENED_OUT_LOG_ODDS,
    CandidateFinder,
    Networks,
)
from cardiofeat.beats.detector._rhythm import CENTRE, LOG_ODDS, TICK, is_undecided
from cardiofeat.beats.detector._shape import SHAPE_HISTORY, SHAPE_LOOKAHEAD, find_waves
from cardiofeat.beats.detector._slope import TICKS_PER_S, SlopeFilter
from scripts.beat_training.fitting import OUTPUTS, Examples, fit
from scripts.beat_training.strips import FS, load_sources, make_strip

STRIPS = {"screen": 2000, "shape": 12000, "template": 8000, "rhythm": 8000}
EPOCHS = {"screen": 10, "shape": 14, "template": 12, "rhythm": 12}
HIDDEN = {"screen": (12,), "shape": (64, 32), "template": (32, 16), "rhythm": (48, 24)}
CARD = {
    "name": "QRS detector",
    "purpose": "Gives each sharp wave of one ECG lead its odds of being a heartbeat.",
    "script": "scripts/train_beats.py",
    "training": "25 MIT-BIH Arrhythmia, 26 MIT-BIH Supraventricular and 48 AFPDB records, "
    "simulated ECGs, and the first half of the MIT-BIH Noise Stress Test noise (PhysioNet).",
    "accuracy": "docs/accuracy/beats.md",
    "limits": "Not trained on ventricular flutter or fibrillation. Not a medical device.",
}

SAMPLES_PER_TICK = FS / TICKS_PER_S
# A candidate this near a beat is that beat. Up to the second reach, it is if no other is.
SURE_TICKS, POSSIBLE_TICKS = 8, 14
# Candidates that an earlier step got right with such odds are thinned out, to save time.
EASY_LOG_ODDS, EASY_SHARE = 5.0, 0.25
# What the screen drops is lost for good.
SCREEN_BEAT_WEIGHT = 2.0


class Recorder:
    """Stands in for a network that is yet to be trained: keeps its input and changes nothing."""

    features = None

    def forward(self, features):
        self.features = features
        return features, np.zeros((len(features), OUTPUTS), np.float32)


def label(strip, features, ticks, centres, prior):
    """Turn the candidates of a strip into examples."""
    beats = np.concatenate(([-1e6], strip.beats / SAMPLES_PER_TICK, [1e6]))
    nearest = np.searchsorted((beats[1:] + beats[:-1]) / 2, ticks)
    distance = np.abs(beats[nearest] - ticks - 0.5)
    least = np.full(len(beats), np.inf)
    np.minimum.at(least, nearest, distance)
    is_beat = distance <= np.clip(least[nearest], SURE_TICKS, POSSIBLE_TICKS)
    offset = np.where(is_beat & strip.timed, beats[nearest] - centres, np.nan)
    weight = np.where(is_beat | (distance > POSSIBLE_TICKS), 1, 0.2) * strip.weight
    return Examples(
        *(np.asarray(c, np.float32) for c in (features, prior, is_beat, offset, weight))
    )


def shape_examples(strip, screen):
    """The shapes of the candidates of a strip: those that pass the screen, if there is one."""
    slope = SlopeFilter(SAMPLES_PER_TICK).push(strip.samples.astype(float), last=True)
    waves = find_waves(np.pad(slope, (SHAPE_HISTORY, SHAPE_LOOKAHEAD)))
    kept = (
        screen.forward(waves.features)[1][:, 0] > SCREENED_OUT_LOG_ODDS if screen else slice(None)
    )
    ticks = waves.at[kept] - SHAPE_HISTORY
    examples = label(strip, waves.features[kept], ticks, ticks, np.zeros(len(ticks)))
    if not screen:
        examples.offset[:] = np.nan
        examples.weight[examples.is_beat > 0] *= SCREEN_BEAT_WEIGHT
    return examples


def later_examples(strip, step, trained, rng):
    """The candidates of a strip as a later step sees them, after those that are trained."""
    networks = Networks(*(trained.get(name, Recorder()) for name in Networks._fields))
    rows = CandidateFinder(SAMPLES_PER_TICK, networks).push(strip.samples.astype(float), last=True)
    if step == "rhythm":
        rows = rows[is_undecided(rows)]
    if len(rows) == 0:
        return None
    features = getattr(networks, step).features
    examples = label(strip, features, rows[:, TICK], rows[:, CENTRE], rows[:, LOG_ODDS])
    easy = examples.prior_log_odds * (2 * examples.is_beat - 1) > EASY_LOG_ODDS
    examples.weight[easy] /= EASY_SHARE
    if step == "rhythm":
        examples.offset[:] = np.nan
    kept = ~easy | (rng.random(len(easy)) < EASY_SHARE)
    return Examples(*(column[kept] for column in examples))


def train(step, trained, sources, rng):
    """Train a step on fresh strips, where the earlier steps err as they will in use."""
    strips = (make_strip(sources, rng) for _ in range(STRIPS[step]))
    parts = [
        shape_examples(strip, trained.get("screen"))
        if step in ("screen", "shape")
        else later_examples(strip, step, trained, rng)
        for strip in strips
    ]
    examples = Examples(*map(np.concatenate, zip(*filter(None, parts), strict=True)))
    print(f"{step}: {len(examples.weight):,} candidates, {examples.is_beat.mean():.0%} beats")
    return fit(examples, HIDDEN[step], EPOCHS[step], rng)


def main():
    sources = load_sources(data_folder())
    trained = {}
    for seed, step in enumerate(Networks._fields):
        trained[step] = train(step, trained, sources, np.random.default_rng(seed))
    save_networks(MODEL_FILE, trained, card=CARD)


if __name__ == "__main__":
    main()
