import html
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest

import cardiofeat as cf
from cardiofeat._analysis import verdict

pytestmark = pytest.mark.filterwarnings("ignore::cardiofeat.DataWarning")

NAME = "<img src=x onerror=alert(1)>{{ 7*7 }} é.txt"
LEAD = r"<script>alert(1)</script>$\nope$"

# The report allows no script, so a page around it does the looking, at a phone's width.
INSPECTOR = """<iframe src="report.html" style="width: 375px"></iframe><pre></pre><script>
onload = () => {
  const page = frames[0].document, all = (selector) => [...page.querySelectorAll(selector)];
  document.querySelector("pre").textContent = JSON.stringify({
    sections: all("section").map((one) => one.id),
    verdict: page.querySelector("h2").innerText,
    header: page.querySelector("header").innerText,
    shown: all("img").filter((one) => one.offsetWidth && one.naturalWidth).map((one) => one.alt),
    rows: all("tbody tr").map((row) => [...row.children].map((cell) => cell.innerText)),
    methods: page.querySelector("#methods").innerText,
    scripts: all("script").length,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  });
};
</script>"""


@pytest.fixture(scope="module")
def analysis():
    return cf.analyze(
        cf.ECG(cf.simulate.ecg(300, fs=250, ventricular=0.01).ecg.samples, 250, lead=LEAD)
    )


@pytest.fixture(scope="module")
def page(analysis, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    cf.report.save(analysis, path)
    return path


@pytest.mark.toolchain
def test_a_browser_shows_the_whole_report_on_a_phone(page, analysis, tmp_path):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("needs Chromium on the PATH")
    inspector = page.with_name("inspector.html")
    inspector.write_text(INSPECTOR)
    flags = [
        *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
        *("--disable-background-networking", "--disable-component-update"),
        *("--allow-file-access-from-files", f"--user-data-dir={tmp_path}", "--dump-dom"),
        # Chromium does not start as root with its sandbox.
        *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
    ]
    done = subprocess.run(
        [chromium, *flags, inspector.as_uri()], capture_output=True, check=True, timeout=120
    )
    seen = json.loads(html.unescape(re.search("<pre>(.+?)</pre>", done.stdout.decode())[1]))

    assert seen["sections"] == ["quality", "summary", "pictures", "features", "methods"]
    assert seen["verdict"].startswith("Good")
    assert len(seen["shown"]) == len(set(seen["shown"])) == 7
    assert [row[0] for row in seen["rows"]] == list(analysis.features)
    rmssd = ["rmssd", f"{analysis.features['rmssd']:.2f}", "ms"]
    assert [*rmssd, cf.hrv.catalog().loc["rmssd", "definition"]] in seen["rows"]
    assert f"cardiofeat {cf.__version__}" in seen["methods"]
    assert LEAD in seen["header"]
    assert seen["scripts"] == 0
    assert seen["overflow"] == 0


def test_the_page_refers_to_nothing_outside_itself(page):
    text = page.read_text(encoding="utf-8")
    assert set(re.findall(r'(?:src|href)="([^,"]*)', text)) == {"data:image/png;base64"}
    assert "url(" not in text
    assert "not a medical device" in text


@pytest.mark.parametrize("intervals", [[800], [800] * 200, [800, 810, 790] * 4])
def test_a_short_or_constant_series_gets_a_page_and_its_name_stays_text(intervals, tmp_path):
    np.savetxt(tmp_path / NAME, intervals, fmt="%d")
    cf.report.save(cf.analyze(tmp_path / NAME), tmp_path / "report.html")
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert f"<h1>{html.escape(NAME)}</h1>" in text
    assert "<img src=x" not in text


@pytest.mark.parametrize(
    ("simulated", "options", "headline"),
    [
        ({}, {}, "Good"),
        ({}, {"exclude": [(0, 150)]}, "Good"),
        ({}, {"ectopic": None}, "Fair"),
        ({"duration": 30}, {}, "Fair"),
        ({"ventricular": 0.05}, {}, "Fair"),
        ({"ventricular": 0.14}, {}, "Doubtful"),
        ({"ventricular": 0.3}, {}, "Poor"),
    ],
)
def test_the_verdict_follows_the_recording(simulated, options, headline):
    analysis = cf.analyze(cf.simulate.rr(**simulated).rr, include="rmssd", **options)
    assert verdict(analysis).headline.startswith(headline)


def test_the_methods_state_what_was_done_and_nothing_else():
    rr = cf.simulate.rr(600, ventricular=0.02).rr
    options = {"ectopic": "malik", "normalize_bpm": 75, "settings": cf.hrv.Settings.kubios()}
    analysis = cf.analyze(rr, include=["welch", "dfa_alpha1"], **options)
    text = cf.report.methods(analysis)
    removed = f"{len(rr) - len(analysis.nn)} of {len(rr)} intervals"
    for fact in ("Malik", removed, "75 beats", "λ = 500", "of 300 s", "4–12 beats", "Kubios"):
        assert fact in text
    for absent in ("ECG", "Lomb", "Entropies"):
        assert absent not in text


@pytest.mark.parametrize(
    ("duration", "fact", "absent"),
    [
        (10, "RR intervals", "Band powers"),
        (200, "one Hann segment of 19", "ULF"),
        (1500, "Hann segments of (499|500) s", "Lomb"),
        (86_400, "ULF 0–0.003, .*Hann segments of 4,000 s", "Lomb"),
    ],
)
def test_the_methods_give_the_segments_and_bands_that_the_length_allowed(duration, fact, absent):
    text = cf.report.methods(cf.analyze(cf.simulate.rr(duration).rr, include="welch", ectopic=None))
    assert re.search(fact, text)
    assert absent not in text


def test_a_strip_is_drawn_once_and_the_page_omits_its_folder(tmp_path):
    np.savetxt(tmp_path / "strip.txt", cf.simulate.ecg(10, fs=250).ecg.samples)
    cf.report.save(cf.analyze(tmp_path / "strip.txt", fs=250), tmp_path / "report.html")
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert re.findall('<img alt="(.+?)"', text) == ["ECG", "Intervals", "Poincaré plot"]
    assert "unit" in text.partition('id="quality"')[2].partition("</section>")[0]
    assert tmp_path.name not in text
