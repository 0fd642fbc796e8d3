"""How soon the review page shows a day of two leads, and how smoothly it pans.

Run ``python -m benchmarks.review``. It needs the playwright package, and Chromium on the PATH.
The day is MIT-BIH record 105, repeated 48 times by a multi-segment header. Times are by the
clock, with the browser and the server on one computer.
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
    frames.push([now - last, state.strip.start + state.strip.length <= start + step * values.length]);
    last = now;
  }
  return frames;
}"""
RECEIVED = "performance.getEntriesByType('resource').reduce((n, one) => n + one.transferSize, 0)"


def write_day(folder: Path) -> Path:
    for suffix in (".hea", ".dat"):
        shutil.copyfile(data_folder() / "mitdb" / f"{RECORD}{suffix}", folder / f"{RECORD}{suffix}")
    lines = [f"day/{REPEATS} 2 360 {REPEATS * SAMPLES}", *[f"{RECORD} {SAMPLES}"] * REPEATS]
    (folder / "day.hea").write_text("\n".join(lines) + "\n")
    return folder / "day.hea"


def until_drawn(page: Page, action) -> float:
    """Seconds from an action until every view has been answered and drawn."""
    started = time.perf_counter()
    action()
    page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
    page.wait_for_function("() => document.body.ariaBusy === 'false'")
    return time.perf_counter() - started


def measure(page: Page, address: str) -> list[tuple[str, str]]:
    opening = until_drawn(page, lambda: page.goto(address))
    rows = [("open, after the analysis", f"{opening:.2f} s")]
    rows.append(("sent until then", f"{page.evaluate(RECEIVED) / 1000:.0f} kB"))
    lengths, is_drawn = np.array(page.evaluate(PAN, 40), dtype=float).T
    usual, slow = np.percentile(lengths, (50, 95))
    rows.append(("a frame of a pan: median, 95th percentile", f"{usual:.0f}, {slow:.0f} ms"))
    rows.append(("frames with the whole trace", f"{is_drawn.mean():.0%}"))
    jumps, edits = [], []
    for _ in range(7):
        jumps.append(until_drawn(page, lambda: page.keyboard.press("d")))
        edits.append(until_drawn(page, lambda: page.keyboard.press("n")))
    rows.append(("jump to a doubtful beat, median", f"{np.median(jumps):.2f} s"))
    rows.append(("edit, save and draw, median", f"{np.median(edits):.2f} s"))
    return rows


def main() -> None:
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        sys.exit("This benchmark needs Chromium on the PATH.")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        started = time.perf_counter()
        study = Study(write_day(Path(folder)), {})
        beats = len(study.review(0).analysis.beats)
        analysis = ("analysis", f"{time.perf_counter() - started:.1f} s")
        with Server(study) as server:
            threading.Thread(target=server.serve_forever, daemon=True).start()
            browser = driver.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
            page = browser.new_page(viewport={"width": 1440, "height": 900})
            rows = measure(page, server.address)
            browser.close()
            server.shutdown()
        study.close()
    print_table(f"A day of two leads, {beats:,} beats", ("step", "measured"), [analysis, *rows])


if __name__ == "__main__":
    main()
