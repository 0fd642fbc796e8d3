"""WAV, MAT, XDF, BIDS, BrainVision and FIF, written by other libraries or by the tests."""

import gzip
import json
import pickle
import struct
import warnings
import zlib
from datetime import UTC, datetime, timedelta

import h5py
import mne
import numpy as np
import pytest
import scipy.io
import soundfile
from hypothesis import given, settings, strategies as st

import cardiofeat as cf

START = datetime(2021, 3, 4, 5, 6, 7, tzinfo=UTC)


def read_with_codes(path, **options):
    with warnings.catch_warnings(action="ignore", category=cf.DataWarning):
        recording = cf.read(path, **options)
    return recording, {notice.code for notice in recording.notices}


def assert_lead(recording, name, microvolts):
    signal = recording.signals[name]
    assert (signal.kind, signal.unit, signal.fs) == ("ecg", "mV", pytest.approx(250, 1e-4))
    np.testing.assert_allclose(signal.samples, microvolts / 1e3, atol=1e-6)


# WAV


@pytest.mark.parametrize("dtype", ["<i2", ">i2", "<i4", "<f4"])
def test_wav_gives_the_stored_counts(tmp_path, microvolts, dtype):
    path = tmp_path / "a.wav"
    scipy.io.wavfile.write(path, 250, np.array([microvolts, -microvolts]).T.astype(dtype))
    recording = pickle.loads(pickle.dumps(cf.read(path, unit="uV")))
    np.testing.assert_allclose(recording.signals["ECG2"][100:200], -microvolts[100:200] / 1e3)
    assert_lead(recording, "ECG1", microvolts)
    assert read_with_codes(path)[1] == {"unit_assumed"}


def test_wav_that_is_cut_short_or_compressed(tmp_path, write, microvolts):
    path = tmp_path / "a.wav"
    soundfile.write(path, microvolts / 2**23, 250, "PCM_24")
    recording, codes = read_with_codes(write(path.read_bytes()[:-1500], "b.wav"), unit="uV")
    assert_lead(recording, "ECG", microvolts[:2000])
    assert codes == {"truncated"}
    soundfile.write(path, microvolts / 2**15, 250, "ULAW")
    with pytest.raises(cf.InputError, match="PCM"):
        cf.read(path)


def test_a_wav_of_breathing_is_no_ecg(tmp_path):
    path = tmp_path / "respiration_thoracic.wav"
    soundfile.write(path, np.sin(np.arange(5000) / 80) / 2, 128)
    assert [signal.kind for signal in cf.read(path).signals.values()] == ["respiration"]


# MAT


def save_mat(path, variables, version="7"):
    if version != "7.3":
        scipy.io.savemat(path, variables, format=min(version, "5"), do_compression=version == "7")
        return path

    def store(group, name, value):
        if isinstance(value, dict):
            node = group.create_group(name)
            for key, one in value.items():
                store(node, key, one)
        elif isinstance(value, str):
            node = group.create_dataset(name, data=np.array([[ord(x)] for x in value], "u2"))
            node.attrs["MATLAB_class"] = np.bytes_("char")
        elif np.asarray(value).dtype == object:
            cells = [store(group.file.require_group("#refs#"), x, x).ref for x in value]
            node = group.create_dataset(name, data=[cells], dtype=h5py.ref_dtype)
        else:
            node = group.create_dataset(name, data=np.atleast_2d(value).T, compression="gzip")
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            store(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


@pytest.mark.parametrize("version", ["4", "5", "7", "7.3"])
def test_mat_with_one_signal(tmp_path, microvolts, version):
    variables = {
        "x": microvolts,
        "Fs": 250.0,
        "unit": "uV",
        "name": "Quixote",
        "R_peak": np.arange(200),
    }
    recording = cf.read(save_mat(tmp_path / "a.mat", variables, version))
    assert len(recording.signals) == 1
    assert_lead(recording, "x", microvolts)
    assert b"Quixote" not in pickle.dumps(recording)


@pytest.mark.parametrize("version", ["7", "7.3"])
@pytest.mark.parametrize("in_columns", [False, True])
def test_mat_with_structures_labels_and_two_rates(tmp_path, microvolts, version, in_columns):
    rows = np.array([microvolts, -microvolts])
    heart = {
        "data": rows.T if in_columns else rows,
        "labels": np.array(["Lead II", "AVR"], dtype=object),
        "units": "uV",
        "sampleRate": 250,
    }
    variables = {"heart": heart, "resp": np.sin(np.arange(250) / 20), "fs_resp": 25, "fs_ppg": 64}
    recording = cf.read(save_mat(tmp_path / "a.mat", variables, version))
    assert_lead(recording, "aVR", -microvolts)
    assert (recording.leads, recording.signals["resp"].fs) == (("II", "aVR"), 25)


def test_an_ambiguous_mat_file_is_settled_by_options(tmp_path, microvolts):
    path = save_mat(tmp_path / "a.mat", {"a": microvolts, "b": -microvolts})
    with pytest.raises(cf.InputError, match="fs"):
        cf.read(path)
    with pytest.warns(cf.DataWarning, match=r"'a'.*'b'"):
        cf.read_ecg(path, fs=250, unit="uV")
    np.testing.assert_allclose(
        cf.read_ecg(path, fs=250, unit="uV", lead="b").samples, -microvolts / 1e3
    )


def test_mat_with_times_or_intervals(tmp_path, microvolts, rr):
    variables = {"ecg": microvolts, "t": np.arange(2500) / 250}
    assert_lead(cf.read(save_mat(tmp_path / "a.mat", variables), unit="uV"), "ecg", microvolts)
    np.testing.assert_allclose(
        cf.read_rr(save_mat(tmp_path / "b.mat", {"RR": rr / 1e3})).intervals, rr
    )


def test_mat_times_in_ms_show_gaps_but_give_no_rate(tmp_path, microvolts):
    kept = np.r_[:1000, 1250:2500]
    path = save_mat(tmp_path / "a.mat", {"ecg": microvolts[kept], "time": 4.0 * kept})
    assert list(cf.read(path, fs=250, unit="uV").annotations) == [(4, 5, "unreadable")]
    with pytest.raises(cf.InputError, match="Pass fs"):
        cf.read(path)


def test_mat_with_ecgs_of_different_lengths_needs_a_lead(tmp_path, microvolts):
    path = save_mat(tmp_path / "a.mat", {"ecg_rest": microvolts, "ecg_task": microvolts[:1500]})
    with pytest.raises(cf.InputError, match="Pass lead"):
        cf.read(path, fs=250, unit="uV")
    assert cf.read_ecg(path, fs=250, unit="uV", lead="task").duration == 6


def test_a_text_with_no_dimensions_does_not_crash_scipy(tmp_path, write):
    content = save_mat(tmp_path / "a.mat", {"c": np.array(["II"], dtype=object)}, "5").read_bytes()
    damaged = content.replace(struct.pack("<4I", 5, 8, 1, 2), struct.pack("<4I", 5, 0, 1, 2))
    with pytest.raises(cf.InputError, match="damaged"):
        cf.read(write(damaged, "b.mat"))


def test_mat_past_the_limit_is_refused_before_it_is_unpacked(tmp_path, write):
    path = save_mat(tmp_path / "a.mat", {"fs": 250}, "7.3")
    with h5py.File(path, "r+") as file:
        file.create_dataset("ecg", (1, 10**10), "f8", chunks=(1, 1000))
    packed = zlib.compress(struct.pack("<II", 14, 2 * 10**9) + bytes(1000))
    header = b"MATLAB 5.0".ljust(124) + b"\0\1IM" + struct.pack("<II", 15, len(packed))
    for large in (path, write(header + packed, "b.mat")):
        with pytest.raises(cf.InputError, match="limit"):
            cf.read(large)


def test_real_mat_files(data, write):
    strip = min((data / "cpsc2019").glob("data_*.mat"))
    recording, codes = read_with_codes(strip, fs=500)
    np.testing.assert_array_equal(recording.ecg().samples, scipy.io.loadmat(strip)["ecg"][:, 0])
    assert codes == {"unit_assumed"}
    with pytest.raises(cf.InputError, match="R_peak"):
        cf.read(data / "cpsc2019/R_00014.mat")

    recording, codes = read_with_codes(data / "troika/DATA_01_TYPE01.mat", fs=125, unit="uV")
    assert (recording.leads, codes) == (("sig[0]",), {"leads_assumed"})
    run = recording.ecg()
    rate = scipy.io.loadmat(data / "troika/REF_01_TYPE01.mat")["BPM0"].mean()
    assert len(cf.find_beats(run)) / run.duration * 60 == pytest.approx(rate, rel=0.02)

    # Without its header, the rows are named from the equations of the limb leads.
    record = data / "challenge-2021/E07500.mat"
    alone, codes = read_with_codes(write(record.read_bytes(), "a.mat"), fs=500, unit="uV")
    assert (alone.leads, codes) == (cf.read(record).leads, {"leads_assumed"})
    np.testing.assert_allclose(alone.ecg("V3").samples, cf.read(record).ecg("V3").samples)


# XDF


def xdf(microvolts, kept=slice(None), jitter_s=0.0, rate=250.0, synced=(100, 105, 110)):
    def chunk(tag, body):
        return struct.pack("<BIH", 4, len(body) + 2, tag) + body

    def stream(number, kind, rate, form, stamps, values, offset=0.0, desc=""):
        key = struct.pack("<I", number)
        info = f"""<info><name>Quixote</name><type>{kind}</type><channel_count>1</channel_count>
        <nominal_srate>{rate}</nominal_srate><channel_format>{form}</channel_format>
        <desc>{desc}</desc></info>"""
        rows = [struct.pack("<Bd", 8, t - offset) + x for t, x in zip(stamps, values, strict=True)]
        parts = [rows[at : at + 100] for at in range(0, len(rows), 100)]
        return (
            chunk(2, key + info.encode())
            + b"".join(chunk(4, key + struct.pack("<dd", t - offset, offset)) for t in synced)
            + b"".join(chunk(3, key + bytes([1, len(part)]) + b"".join(part)) for part in parts)
        )

    late = np.random.default_rng(0).uniform(0, jitter_s, len(microvolts))
    stamps = (101 + np.arange(len(microvolts)) / rate + late)[kept]
    desc = "<channels><channel><label>chest</label><unit>microvolts</unit></channel></channels>"
    breath = [struct.pack("<f", np.sin(at / 7)) for at in range(110)]
    return (
        b"XDF:"
        + chunk(
            1, b"<info><version>1.0</version><datetime>2021-03-04T05:06:07+0000</datetime></info>"
        )
        + stream(1, "Markers", 0, "string", [103.0], [b"\1\4rest"], offset=-20)
        + stream(2, "Respiration", 10, "float32", 100 + np.arange(110) / 10, breath)
        + stream(
            3,
            "ECG",
            250,
            "int16",
            stamps,
            [struct.pack("<h", int(x)) for x in microvolts[kept]],
            50,
            desc,
        )
    )


@pytest.mark.parametrize("name", ["a.xdf", "a.xdfz"])
def test_xdf_puts_all_streams_on_one_clock(write, microvolts, name):
    content = xdf(microvolts)
    recording = cf.read(write(gzip.compress(content) if name == "a.xdfz" else content, name))
    assert_lead(recording, "chest", np.append(np.full(250, np.nan), microvolts))
    assert (recording.start, recording.signals["Respiration"].kind) == (START, "respiration")
    assert (pytest.approx(3), pytest.approx(3), "rest") in list(recording.annotations)
    assert b"Quixote" not in pickle.dumps(recording)


@pytest.mark.parametrize("jitter_s", [0, 0.02])
def test_xdf_keeps_a_short_dropout(write, microvolts, jitter_s):
    kept = np.r_[:1000, 1100:2500]
    lead = read_with_codes(write(xdf(microvolts, kept, jitter_s), "a.xdf"))[0].signals["chest"]
    assert np.isnan(lead.read(5.03, 5.37)).all()
    assert lead.duration == pytest.approx(11, abs=0.03)
    np.testing.assert_allclose(lead.samples[np.isfinite(lead.samples)], microvolts[kept] / 1e3)


def test_xdf_follows_its_stamps_where_a_device_runs_fast(write, microvolts):
    assert cf.read(write(xdf(microvolts, rate=251), "a.xdf")).ecg().fs == pytest.approx(251)


def test_xdf_that_is_cut_short_or_has_entities(write, microvolts, capsys):
    recording, codes = read_with_codes(write(xdf(microvolts)[:-50], "a.xdf"))
    assert (len(recording.signals["chest"]), codes) == (250 + 2400, {"truncated"})
    assert capsys.readouterr().err == ""
    header = b'<!DOCTYPE a [<!ENTITY b "c">]><info>&b;</info>'
    with pytest.raises(cf.InputError, match="entities"):
        cf.read(write(b"XDF:" + struct.pack("<BBH", 1, len(header) + 2, 1) + header, "b.xdf"))


# BIDS


@pytest.fixture
def physio(tmp_path, write, microvolts):
    (tmp_path / "sub-01/func").mkdir(parents=True)
    run = "sub-01/func/sub-01_task-rest"
    rows = "".join(f"{at % 2}\t{x:g}\n" for at, x in enumerate(microvolts))
    write(json.dumps({"SamplingFrequency": 250, "StartTime": 0}), "task-rest_physio.json")
    write(json.dumps({"SamplingFrequency": 99}), "task-other_physio.json")
    facts = {"Columns": ["trigger", "cardiac"], "cardiac": {"Units": "uV"}, "StartTime": -2}
    write(json.dumps(facts), f"{run}_recording-a_physio.json")
    write("onset\tduration\ttrial_type\n1\t3\trest\n5\tn/a\tcue\n", f"{run}_events.tsv")
    scans = "filename\tacq_time\nfunc/sub-01_task-rest_bold.nii.gz\t2021-03-04T05:06:07Z\n"
    write(scans, "sub-01/sub-01_scans.tsv")
    return write(gzip.compress(rows.encode()), f"{run}_recording-a_physio.tsv.gz")


def test_bids_with_an_inherited_description_and_events(physio, microvolts):
    recording = cf.read(physio)
    assert_lead(recording, "cardiac", microvolts)
    assert list(recording.annotations) == [(3, 6, "rest"), (7, 7, "cue")]
    assert recording.start == START - timedelta(seconds=2)
    assert (recording.files[0], len(recording.files)) == (physio, 5)


def test_a_cardiac_column_that_holds_a_pulse_is_no_ecg(physio):
    phase = np.arange(7500) / 250 % 0.83
    pulse = np.exp(-(((phase - 0.25) / 0.1) ** 2)) + 0.4 * np.exp(-(((phase - 0.5) / 0.12) ** 2))
    physio.write_bytes(gzip.compress("".join(f"0\t{x:.4f}\n" for x in pulse).encode()))
    assert read_with_codes(physio)[0].leads == ()


def test_bids_whose_description_is_missing_or_does_not_fit(physio):
    physio.write_bytes(gzip.compress(b"1\t2\t3\n" * 500))
    with pytest.raises(cf.InputError, match="3 columns"):
        cf.read(physio)
    physio.with_suffix("").with_suffix(".json").unlink()
    with pytest.raises(cf.InputError, match=r"physio\.json"):
        cf.read(physio)


# BrainVision and FIF


@pytest.fixture
def brainvision(write, microvolts):
    write(np.array([-microvolts, 2 * microvolts]).T.astype("<i2").tobytes(), "a.eeg")
    write(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Common Infos]\nDataFile=a.eeg\n"
        "[Marker Infos]\nMk1=New Segment,,1,1,0,20210304050607000000\nMk2=Stimulus,S  1,501,1,0\n",
        "a.vmrk",
    )
    return write(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        "DataFile=a.eeg\nMarkerFile=a.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        "NumberOfChannels=2\nSamplingInterval=4000\n[Binary Infos]\nBinaryFormat=INT_16\n"
        "[Channel Infos]\nCh1=I1,,1,µV\nCh2=ECG,,0.5,µV\n",
        "a.vhdr",
    )


@pytest.mark.parametrize("suffix", [".vhdr", ".eeg", ".vmrk"])
def test_brainvision_by_any_of_its_files(brainvision, microvolts, suffix):
    recording = cf.read(brainvision.with_suffix(suffix))
    assert_lead(recording, "ECG", microvolts)
    assert (recording.leads, recording.start) == (("ECG",), START)
    assert recording.annotations[recording.annotations.label == "Stimulus/S  1"].start == [2]
    assert sorted(file.suffix for file in recording.files) == [".eeg", ".vhdr", ".vmrk"]


def test_brainvision_without_its_samples(brainvision):
    brainvision.with_suffix(".eeg").unlink()
    with pytest.raises(cf.InputError, match="missing"):
        cf.read(brainvision)


@pytest.mark.parametrize("name", ["heart.fif", "heart_raw.fif.gz"])
def test_fif(tmp_path, microvolts, name, capsys):
    info = mne.create_info(["Cz", "chest"], 250, ["eeg", "ecg"])
    raw = mne.io.RawArray(np.array([-microvolts, microvolts]) / 1e6, info, verbose="error")
    raw.set_meas_date(START).set_annotations(mne.Annotations([3], [2], ["task"]))
    raw.crop(1).save(tmp_path / name, verbose="error")
    recording = pickle.loads(pickle.dumps(cf.read(tmp_path / name)))
    assert_lead(recording, "chest", microvolts[250:])
    assert list(recording.annotations) == [(2, 4, "task")]
    assert (recording.start, capsys.readouterr().out) == (START + timedelta(seconds=1), "")


# All formats


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    folder, wave = tmp_path_factory.mktemp("lab"), np.round(100 * np.sin(np.arange(120)))
    soundfile.write(folder / "a.wav", wave / 2**15, 250)
    # Fitting clock offsets would take pyxdf most of the time.
    (folder / "a.xdf").write_bytes(xdf(wave, synced=()))
    save_mat(folder / "4.mat", {"ecg": wave, "fs": 250.0}, "4")
    labels = np.array(["I", "II"], dtype=object)
    data = {"labels": labels, "fs": 250, "x": np.array([wave, wave], "i1")}
    save_mat(folder / "5.mat", {"data": data}, "5")
    return {path.name: (path, path.read_bytes()) for path in folder.iterdir()}


@pytest.mark.parametrize("name", ["a.wav", "a.xdf", "4.mat", "5.mat"])
@settings(max_examples=4 * settings.default.max_examples)
@given(seed=st.integers(0, 2**32))
def test_a_damaged_file_is_read_or_refused(examples, name, seed):
    (path, original), rng = examples[name], np.random.default_rng(seed)
    content = bytearray(original)
    for at in (len(content) * rng.random(rng.integers(4)) ** 2).astype(int):
        content[at] = rng.choice([0, 255, rng.integers(256)])
    path.write_bytes(content[: rng.integers(len(content))] if rng.random() < 0.1 else content)
    try:
        recording, _ = read_with_codes(path)
    except cf.InputError:
        return
    assert not any(np.isinf(signal[:1000]).any() for signal in recording.signals.values())
