"""How soon the review page shows a day of two leads, and how smoothly it pans.

Run ``python -m benchmarks.review``. It needs the playwright package, and Chromium on the PATH.
The day is MIT-BIH record 105, repeated 48 times by a multi-segment header. The browser and the
server share one computer.
"""

import shutil
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, sync_playwright

from benchmarks.harness import data_folder, print_table
from cardiofeat.review import Server, Study

RECORD, SAMPLES, REPEATS = "105", 650_000, 48

# Turn the wheel in each frame, and note the length of the frame and whether the strip had a trace.
PAN = """async (pixels) => {
  const { feeds, state } = await import("./state.js");
  const [strip, frames] = [document.getElementById("strip"), []];
  let last = await new Promise(requestAnimationFrame);
  while (frames.length < 300) {
    strip.dispatchEvent(new WheelEvent("wheel", { deltaX: pixels, cancelable: true }));
    const now = await new Promise(requestAnimationFrame);
    const { start, step, values } = feeds.strip.data.traces[0];
    const end = state.strip.start + state.strip.length;
    frames.push([now - last, end <= start + step * values.length]);
    last = now;
  }
  return frames;
}"""
UNTIL_DRAWN = """async () => {
  do await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  while (document.body.ariaBusy !== "false");
}"""
METRICS = "Performance.getMetrics"
RECEIVED = "performance.getEntriesByType('resource').reduce((n, one) => n + one.transferSize, 0)"


def write_day(folder: Path) -> Path:
    for suffix in (".hea", ".dat"):
        shutil.copyfile(data_folder() / "mitdb" / f"{RECORD}{suffix}", folder / f"{RECORD}{suffix}")
    lines = [f"day/{REPEATS} 2 360 {REPEATS * SAMPLES}", *[f"{RECORD} {SAMPLES}"] * REPEATS]
    (folder / "day.hea").write_text("\n".join(lines) + "\n")
    return folder / "day.hea"


def measure(page: Page, address: str) -> list[tuple[str, str, str]]:
    browser = page.context.new_cdp_session(page)
    browser.send("Performance.enable", {"timeDomain": "threadTicks"})

    def clocks() -> np.ndarray:
        """Seconds by the clock, and of CPU time in the server and the page's main thread."""
        metrics = {one["name"]: one["value"] for one in browser.send(METRICS)["metrics"]}
        return np.array([time.perf_counter(), time.process_time() + metrics["TaskDuration"]])

    def until_drawn(action, argument) -> np.ndarray:
        started = clocks()
        action(argument)
        page.evaluate(UNTIL_DRAWN)
        return clocks() - started

    timings = {"open, after the analysis": until_drawn(page.goto, address)}
    received = page.evaluate(RECEIVED)
    started = clocks()
    lengths, is_drawn = np.array(page.evaluate(PAN, 40), dtype=float).T
    timings["a frame of a pan, mean"] = (clocks() - started) / len(lengths)
    presses = [[until_drawn(page.keyboard.press, key) for key in "dn"] for _ in range(7)]
    jump, edit = np.median(presses, axis=0)
    timings |= {"jump to a doubtful beat, median": jump, "edit, save and draw, median": edit}
    return [
        *((step, *(f"{1000 * one:.0f} ms" for one in both)) for step, both in timings.items()),
        ("a frame of a pan, 95th percentile", f"{np.percentile(lengths, 95):.0f} ms", ""),
        ("frames with the whole trace", f"{is_drawn.mean():.0%}", ""),
        ("sent to open", f"{received / 1000:.0f} kB", ""),
    ]


def main() -> None:
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        sys.exit("This benchmark needs Chromium on the PATH.")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        study = Study(write_day(Path(folder)), {})
        beats = len(study.review(0).analysis.beats)
        with Server(study) as server:
            threading.Thread(target=server.serve_forever, daemon=True).start()
            browser = driver.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
            page = browser.new_page(viewport={"width": 1440, "height": 900})
            rows = measure(page, server.address)
            browser.close()
            server.shutdown()
        study.close()
    print_table(f"A day of two leads, {beats:,} beats", ("step", "measured", "CPU time"), rows)


if __name__ == "__main__":
    main()
