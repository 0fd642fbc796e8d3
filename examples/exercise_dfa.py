"""Find the aerobic and anaerobic thresholds of an incremental exercise test from DFA α1.

α1 falls as exercise gets harder. The heart rates at which it passes 0.75 and 0.5 are estimates of
the two thresholds. Give an RR file, or none for a simulated test.
"""

import argparse
import math

import numpy as np

import cardiofeat as cf


def simulated_ramp(beats=3000, seed=0):
    """The heart speeds up from 100 to 185 a minute, and each beat follows the last less closely."""
    rng = np.random.default_rng(seed)
    effort = np.linspace(0, 1, beats)
    swing = np.zeros(beats)
    for beat in range(1, beats):
        swing[beat] = (0.8 - 1.3 * effort[beat]) * swing[beat - 1] + rng.normal()
    return 60_000 / (100 + 85 * effort) + (6 - 4 * effort) * swing


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", help="an RR file from a chest strap or a watch")
    path = parser.parse_args().file
    nn = cf.remove_ectopic(cf.read_rr(path) if path else simulated_ramp())

    result = cf.hrv.dfa_thresholds(nn)
    print(result.windows.iloc[::24].round(2).to_string(index=False))
    for name, rate in (("aerobic", result.aerobic), ("anaerobic", result.anaerobic)):
        print(f"{name} threshold:", "none" if math.isnan(rate) else f"{rate:.0f} bpm")
    for notice in result.notices:
        print(notice)


if __name__ == "__main__":
    main()
