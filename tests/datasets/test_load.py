from collections import Counter

import numpy as np
import pandas as pd
import pytest
import wfdb

import cardiofeat as cf
from cardiofeat.datasets import load


def write_bidmc(folder):
    """A record as PhysioNet has it: respiration first, and a comma after each name."""
    folder.mkdir(parents=True, exist_ok=True)
    names, units = ["RESP,", "PLETH,", "V,", "II,"], ["pm", "NU", "mV", "mV"]
    signals = np.arange(4) + np.linspace(0, 0.1, 500)[:, np.newaxis]
    wfdb.wrsamp("bidmc07", 125, units, names, signals, fmt=["16"] * 4, write_dir=str(folder))
    marks, people = np.array([10, 12, 12, 300]), ["ann1", "ann2", "ann2", "ann1"]
    wfdb.wrann("bidmc07", "breath", marks, ['"'] * 4, aux_note=people, write_dir=str(folder))


@pytest.mark.parametrize(
    "place",
    [
        ".",
        "bidmc",
        "1.0.0",
        "bidmc/1.0.0",
        "physionet.org/files/bidmc/1.0.0",
        "bidmc-ppg-and-respiration-dataset-1.0.0",
    ],
)
def test_physionet_layouts(place, tmp_path):
    write_bidmc(tmp_path / place)
    (record,) = load("bidmc", tmp_path, records=["bidmc07"])
    assert [lead.lead for lead in record.leads] == ["V", "II"]
    assert (record.ecg.samples[0], record.respiration[0]) == pytest.approx((3, 0), abs=1e-3)
    assert {who: at.tolist() for who, at in record.breaths.items()} == {
        "ann1": [10, 300],
        "ann2": [12],
    }
    assert (record.subject, record.label, len(record.beats)) == ("bidmc06", None, 0)


@pytest.mark.parametrize("other", ["bidmc-congestive-heart-failure-database-1.0.0", "mitdb/1.0.0"])
def test_the_folder_of_another_database_is_refused(other, tmp_path):
    write_bidmc(tmp_path / other)
    with pytest.raises(cf.InputError, match="another database than bidmc"):
        load("bidmc", tmp_path / other, records="bidmc07")
    with pytest.raises(cf.InputError, match="lacks 3 of the 3 files"):
        load("bidmc", tmp_path, records="bidmc07")


def test_missing_and_broken_files_are_named(tmp_path):
    write_bidmc(tmp_path)
    with pytest.raises(cf.InputError, match=r"lacks 156 of the 159 files.*bidmc01\.hea"):
        load("bidmc", tmp_path)
    with pytest.raises(cf.InputError, match="name must be one of"):
        load("mitbih", tmp_path)
    with pytest.raises(IndexError, match="Give a name as text"):
        load("bidmc", tmp_path, records="bidmc07")[7]
    (tmp_path / "bidmc07.dat").write_bytes(bytes(100))
    with pytest.raises(cf.InputError, match=r"Cannot read the record .*bidmc07"):
        load("bidmc", tmp_path, records="bidmc07").ecgs()


@pytest.mark.parametrize(
    ("name", "n_records", "n_subjects", "fs"),
    [
        ("mitdb", 48, 47, 360),
        ("cudb", 35, 35, 250),
        ("vfdb", 22, 22, 250),
        ("afpdb", 100, 49, 128),
        ("bidmc", 53, 46, 125),
        ("nstdb", 3, 3, 360),
    ],
)
def test_every_database_opens(data, name, n_records, n_subjects, fs):
    dataset = load(name, data)
    assert (len(dataset), len(set(dataset.groups))) == (n_records, n_subjects)
    assert dataset[-1].ecg.fs == fs
    assert 0.01 < np.nanstd(dataset[-1].ecg.samples) < 5


def test_mitdb_leads_beats_and_subjects(data):
    mitdb = load("mitdb", data)
    assert [mitdb[name].ecg.lead for name in ("100", "102", "114")] == ["MLII", "V5", "MLII"]
    assert mitdb["114"].ecg.samples[:99].tolist() != mitdb["114"].leads[0].samples[:99].tolist()
    assert Counter(mitdb["100"].beat_labels.tolist()) == {"N": 2239, "A": 33, "V": 1}
    assert mitdb["202"].subject == mitdb["201"].subject
    assert {rhythm.name for rhythm in mitdb["207"].rhythms} & {"VF", "VFL"} == {"VFL"}


def test_afpdb_keeps_pairs_and_the_repeated_signal_together(data):
    afpdb = load("afpdb", data)
    assert afpdb.labels.tolist() == [0] * 50 + [1] * 50
    assert (afpdb.groups[::2] == afpdb.groups[1::2]).all()
    np.testing.assert_array_equal(afpdb["p01"].ecg.samples, afpdb["p37"].ecg.samples)
    assert afpdb["p38"].subject == afpdb["p02"].subject


@pytest.mark.parametrize(("name", "records"), [("cudb", ["cu01", "cu16"]), ("vfdb", [422, 430])])
def test_windows_agree_with_the_shock_benchmark(data, name, records):
    dataset = load(name, data, records=records)
    windows = dataset.windows(8)
    listed = pd.read_csv(data / "shock_windows.csv", dtype={"record": str})
    verdicts = listed.set_index(["record", "start"]).shock
    shock = verdicts.loc[list(zip(windows.records, np.round(250 * windows.starts), strict=True))]
    fibrillating = np.isin(windows.labels, ["VF", "VFIB", "VFL"])
    assert set(shock[fibrillating].dropna()) == {1}
    assert set(shock[~fibrillating & (windows.labels != "VT")].dropna()) == {0}
    at = round(250 * windows.starts[-1])
    np.testing.assert_array_equal(windows.samples[-1], dataset[-1].ecg.samples[at : at + 2000])
