"""Memory and time of `analyze` on a long recording: python -m benchmarks.long [hours]

The recording is MIT-BIH record 103, two leads at 360 Hz, over and over: a multi-segment WFDB
header names its file many times. The default is 80 hours; two weeks are 336.
"""

import math
import shutil
import sys
import tempfile
import time
from pathlib import Path

import cardiofeat as cf
from benchmarks.harness import data_folder, peak_memory, print_table

RECORD, FS, SEGMENT_SAMPLES = "103", 360, 650_000


def write_repeated(folder: Path, hours: float) -> Path:
    """Write a record of at least this length, which takes 2 MB on disk."""
    for ending in ("hea", "dat"):
        shutil.copy(data_folder() / "mitdb" / f"{RECORD}.{ending}", folder)
    count = math.ceil(hours * 3600 * FS / SEGMENT_SAMPLES)
    header = folder / "long.hea"
    first_line = f"long/{count} 2 {FS} {count * SEGMENT_SAMPLES}\n"
    header.write_text(first_line + f"{RECORD} {SEGMENT_SAMPLES}\n" * count)
    return header


def main(hours: float) -> None:
    with tempfile.TemporaryDirectory() as folder:
        # Compiling the kernels takes memory once, so it should have happened in an earlier run.
        cf.analyze(write_repeated(Path(folder), 0.5))
        before, started = peak_memory(), time.process_time()
        result = cf.analyze(write_repeated(Path(folder), hours))
        seconds = time.process_time() - started
    header = ["hours", "intervals", "CPU time, s", "peak memory, MB", "for half an hour, MB"]
    memory = [f"{size / 1e6:.0f}" for size in (peak_memory(), before)]
    row = [f"{hours:g}", f"{len(result.rr):,}", f"{seconds:.0f}", *memory]
    print_table("cardiofeat.analyze on two leads at 360 Hz", header, [row])


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 80)
