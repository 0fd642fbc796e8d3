"""Draw the pictures of the manual into docs/images, by running the code of its gallery.

It needs the MIT-BIH records in CARDIOFEAT_DATA, and Chromium on the PATH.
"""

import contextlib
import os
import re
import subprocess
import tempfile
from pathlib import Path

from matplotlib import pyplot as plt
from PIL import Image

DOCS = Path(__file__).resolve().parents[1] / "docs"


def screenshot(page: Path) -> None:
    flags = [
        *("--headless", "--hide-scrollbars", "--window-size=1020,1120", "--disable-gpu"),
        *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
        *(f"--user-data-dir={page.parent / 'profile'}", f"--screenshot={page.with_suffix('.png')}"),
        *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
    ]
    subprocess.run(["chromium", *flags, page.as_uri()], check=True, capture_output=True)


def main() -> None:
    gallery = (DOCS / "gallery.md").read_text(encoding="utf-8")
    plt.rcParams["savefig.dpi"] = 110
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        exec("\n".join(re.findall(r"^```python\n(.*?)^```", gallery, re.M | re.S)), {})
        screenshot(Path(folder, "report.html"))
        for picture in Path(folder).glob("*.png"):
            small = Image.open(picture).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
            small.save(DOCS / "images" / picture.name, optimize=True)


if __name__ == "__main__":
    main()
