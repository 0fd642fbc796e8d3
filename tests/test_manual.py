"""Every Python block of the manual, and every example, runs as written."""

import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import edfio
import matplotlib.pyplot as plt
import numpy as np
import pytest
import wfdb

import cardiofeat as cf
from cardiofeat.cli import main

ROOT = Path(__file__).parents[1]
PYTHON_BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
SHELL_BLOCK = re.compile(r"^```sh\n(.*?)^```", re.MULTILINE | re.DOTALL)

pytestmark = pytest.mark.filterwarnings("ignore::cardiofeat.DataWarning")


def cases(paths, code_of):
    for path in sorted(paths):
        if code := code_of(path.read_text(encoding="utf-8")):
            real = "cf.datasets" in code or "CARDIOFEAT_DATA" in code
            marks = [pytest.mark.real_data] if real else []
            yield pytest.param(path, code, id=path.relative_to(ROOT).as_posix(), marks=marks)


@pytest.fixture(scope="module")
def sample_files(tmp_path_factory):
    """Simulated stand-ins for the files that the manual names."""
    folder = tmp_path_factory.mktemp("samples")
    np.savetxt(folder / "rr.txt", cf.simulate.rr(1800, atrial=0.005).rr.intervals, fmt="%.0f")
    (folder / "recordings").mkdir()
    for seed in range(3):
        intervals = cf.simulate.rr(660, seed=seed).rr.intervals
        np.savetxt(folder / "recordings" / f"subject{seed}.txt", intervals, fmt="%.0f")
    truth = cf.simulate.ecg(300, fs=360, atrial=0.01, ventricular=0.01)
    samples = np.array(truth.ecg.samples)
    signal = edfio.EdfSignal(samples, 360, label="ECG", physical_dimension="mV")
    edfio.Edf([signal]).write(folder / "ecg.edf")
    leads, names = np.outer(samples, [1, 0.6]), ["MLII", "V5"]
    wfdb.wrsamp("100", 360, ["mV"] * 2, names, leads, fmt=["16"] * 2, write_dir=str(folder))
    symbols = [kind[0].upper() for kind in truth.beat_kinds]
    wfdb.wrann("100", "atr", truth.peaks, symbols, fs=360, write_dir=str(folder))
    return folder


@pytest.fixture(autouse=True)
def scratch_folder(request, sample_files, tmp_path, monkeypatch):
    if request.node.get_closest_marker("real_data"):
        monkeypatch.setenv("CARDIOFEAT_DATA", str(request.getfixturevalue("data")))
    shutil.copytree(sample_files, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    with plt.rc_context():
        yield
    plt.close("all")


PAGES = [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]


@pytest.mark.parametrize(
    ("path", "code"), list(cases(PAGES, lambda text: "\n".join(PYTHON_BLOCK.findall(text))))
)
def test_page(path, code):
    exec(compile(code, f"Python blocks of {path.name}", "exec"), {"__name__": "__main__"})


@pytest.mark.parametrize(
    "page", ["README.md", "docs/getting-started.md", "docs/reference/command-line.md"]
)
def test_commands(page, capsys):
    text = (ROOT / page).read_text(encoding="utf-8")
    shell = "\n".join(SHELL_BLOCK.findall(text)).splitlines()
    commands = [
        shlex.split(line, comments=True)[1:] for line in shell if line.startswith("cardiofeat ")
    ]
    # The review command serves its page until it is stopped, and has tests of its own.
    commands = [words for words in commands if words[0] != "review"]
    assert {main(words) for words in commands} == {0}, capsys.readouterr().err


@pytest.mark.parametrize(("path", "code"), list(cases(ROOT.glob("examples/*.py"), str)))
def test_example(path, code, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [str(path), *(["--quick"] if "--quick" in code else [])])
    runpy.run_path(str(path), run_name="__main__")
    assert capsys.readouterr().out.strip()


def test_every_notice_code_is_in_the_reference():
    call = re.compile(r'\b(?:warn_data|Notice)\(\s*"(\w+)"')
    sources = (path.read_text(encoding="utf-8") for path in ROOT.glob("src/**/*.py"))
    used = {code for text in sources for code in call.findall(text)}
    pages = (ROOT / "docs" / "reference" / name for name in ("notices.md", "formats.md"))
    page = "".join(path.read_text(encoding="utf-8") for path in pages)
    assert used <= set(re.findall(r"`(\w+)`", page))
