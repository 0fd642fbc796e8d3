"""Heartbeats from SIMULATED radar: python -m benchmarks.radar [part ...]

The parts are accuracy, distance and speed. All of them run by default. Beat times come from
MIT-BIH and breathing from BIDMC; everything else about a person is drawn by the simulator.
"""

import sys
import warnings
from functools import cache, partial

import numpy as np

import cardiofeat as cf
from benchmarks.harness import best_time, data_folder, print_table

DURATION_S = 60.0
EXCERPTS = 3
TOLERANCE_S = 0.15
# 202 is the same person as 201, who is in the development set.
LEFT_OUT = "202"
DISTANCES_M = (0.3, 0.6, 1.0, 1.5, 2.0)


def people(*, held_out, excerpts=EXCERPTS, folder=None, **options):
    """Simulate people. The two sets share no heart, no lungs and no seed."""
    folder = folder or data_folder()
    hearts = list(cf.datasets.load("mitdb", folder))[int(held_out) :: 2]
    lungs = list(cf.datasets.load("bidmc", folder))
    lungs = lungs[26:] if held_out else lungs[:26]
    for place, heart in enumerate(hearts):
        for excerpt in range(excerpts if heart.name != LEFT_OUT else 0):
            number = EXCERPTS * place + excerpt
            breathing = lungs[number % len(lungs)]
            yield cf.simulate.radar(
                DURATION_S,
                beats=heart.beats / 360 - 300 * (excerpt + 1),
                breathing=breathing.respiration[10_000 * excerpt :],
                breathing_fs=breathing.ecg.fs,
                seed=1000 * held_out + number,
                **options,
            )


def errors(found, true):
    """Return the count error in per cent, two interval errors in ms, and the share of beats found.

    The first interval error sets every true interval against the found interval that covers its
    middle, so missed and extra beats count in full; with no beats it is the whole interval. The
    second takes only intervals whose two beats were both found, with nothing between them.
    """
    count = 100 * abs(len(found) - len(true)) / len(true)
    if len(found) < 2:
        return count, 1000 * np.diff(true).mean(), np.nan, 0.0
    nearest = np.abs(found[:, None] - true).argmin(axis=0)
    # A constant delay between the R peak and the chest is no error of an interval.
    found = found - np.median(found[nearest] - true)
    covering = np.clip(np.searchsorted(found, (true[1:] + true[:-1]) / 2), 1, len(found) - 1)
    every = np.abs(np.diff(found)[covering - 1] - np.diff(true))
    hit = np.abs(found[nearest] - true) <= TOLERANCE_S
    matched = np.abs(np.diff(found[nearest]) - np.diff(true))
    matched = matched[hit[1:] & hit[:-1] & (np.diff(nearest) == 1)]
    return count, 1000 * every.mean(), 1000 * matched.mean() if len(matched) else np.nan, hit.mean()


def judge(detector, group):
    """Return a row of `errors` for each person."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cf.DataWarning)
        return np.array([errors(detector.find_beats(p.i, p.q, p.fs), p.beats) for p in group])


def cells(rows):
    count, every, matched, hit = np.nanmean(rows, axis=0)
    return (
        f"{count:.2f} %",
        f"{rows[:, 0].max():.1f} %",
        f"{every:.1f} ms",
        f"{matched:.1f} ms",
        f"{100 * hit:.1f} %",
    )


COLUMNS = ("count error", "worst", "all intervals", "matched intervals", "beats found")


@cache
def detectors():
    return {
        "best": cf.radar.HeartbeatDetector(),
        "shallow": cf.radar.HeartbeatDetector("shallow").fit(people(held_out=False)),
    }


def accuracy():
    for held_out, name in ((True, "test"), (False, "development")):
        group = list(people(held_out=held_out))
        rows = [(kind, *cells(judge(one, group))) for kind, one in detectors().items()]
        print_table(f"Simulated, {name}: {len(group)} people", ("kind", *COLUMNS), rows)


def distance():
    rows = []
    for metres in DISTANCES_M:
        group = list(people(held_out=True, excerpts=1, distance_m=metres))
        rows.append((f"{metres:g} m", *cells(judge(detectors()["best"], group))))
    print_table(f"Simulated, the same {len(group)} people", ("distance", *COLUMNS), rows)


def speed():
    person = cf.simulate.radar(600, distance_m=0.6)
    work = partial(cf.radar.HeartbeatDetector().find_beats, person.i, person.q, person.fs)
    seconds = best_time(work, repeats=3)
    row = ("best", f"{seconds:.2f} s", f"{600 / seconds:.0f}×")
    print_table("Ten minutes at 500 Hz", ("kind", "time", "real time"), [row])


PARTS = {"accuracy": accuracy, "distance": distance, "speed": speed}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
