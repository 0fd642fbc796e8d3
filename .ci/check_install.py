"""Do the main job as a user would, with whatever cardiofeat this Python has installed."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

import cardiofeat as cf

package = Path(cf.__file__).parent
assert package.is_relative_to(sys.prefix), f"{package} is not the installed package"
assert (package / "py.typed").exists()


def cardiofeat(*arguments):
    command = [Path(sys.executable).with_name("cardiofeat"), *arguments]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


data = Path(os.environ["CARDIOFEAT_DATA"])
record = data / "mitdb" / "100.hea"
found = json.loads(cardiofeat("hrv", record, "--format", "json"))["features"]["rmssd"]
annotated = cf.read_rr(record.with_suffix(".atr"))
expected = cf.hrv.time_domain(annotated[annotated.labels == "normal"])["rmssd"]
assert abs(found / expected - 1) < 0.05, (found, expected)

np.savetxt("rr.txt", annotated.intervals, fmt="%.3f")
assert abs(cf.analyze("rr.txt").features["rmssd"] / expected - 1) < 0.1

# A day of two leads: the same half hour 48 times, as the segments of one record.
for part in record.parent.glob("100*"):
    shutil.copyfile(part, part.name)
segments = "100 650000\n" * 48
Path("day.hea").write_text(f"day/48 2 360 {48 * 650_000} 22:00:00 01/03/2025\n{segments}")
twelve_leads = min((data / "ludb").rglob("*.hea"))
for recording, leads in ((record, 2), (twelve_leads, 12), ("day.hea", 2)):
    assert len(json.loads(cardiofeat("hrv", recording, "--format", "json"))["leads"]) == leads
    cardiofeat("report", recording, "-o", "report.html")

# These need the models and templates that a wheel could leave out.
assert not cf.shock.advise(cf.simulate.ecg(16, fs=250).ecg)["shock"].any()
cardiofeat("export", "embedded", "-o", "firmware")
cardiofeat("report", "rr.txt", "-o", "report.html")
sys.stdout.write(f"Record 100: RMSSD {found:.2f} ms; from its annotations {expected:.2f} ms\n")
