import socket
from datetime import datetime

import numpy as np
import pytest
import wfdb

import cardiofeat as cf
from tests.io.helpers import pack, read_either

DIGITAL = np.random.default_rng(0).integers(-60, 60, (601, 3))
NAMES = ["V5", "MLII", "RESP"]


def header(name, fmt, frames=601, extra=""):
    lines = [f"{name} 3 360 {frames} 10:20:30 01/02/2003"] + [
        f"{name}.dat {fmt}{extra} 50(7)/mV 8 0 0 0 0 {lead}" for lead in NAMES
    ]
    return "\n".join(lines) + "\n"


@pytest.fixture
def record(write, tmp_path):
    def save(fmt=16, digital=DIGITAL, name="rec"):
        if fmt > 500:
            options = {"adc_gain": [50.0] * 3, "baseline": [7] * 3, "fmt": [str(fmt)] * 3}
            wfdb.wrsamp(name, 360, ["mV"] * 3, NAMES, None, digital, write_dir=tmp_path, **options)
        else:
            write(pack(digital, fmt), f"{name}.dat")
            write(header(name, fmt, len(digital)), f"{name}.hea")
        return tmp_path / name

    return save


@pytest.fixture(autouse=True)
def no_network(monkeypatch):
    def refuse(*args, **kwargs):
        pytest.fail("A reader reached for the network.")

    monkeypatch.setattr(socket.socket, "connect", refuse)
    monkeypatch.setattr(socket, "getaddrinfo", refuse)


@pytest.mark.parametrize("fmt", [8, 16, 24, 32, 61, 80, 160, 212, 310, 311, 508, 516, 524])
def test_every_signal_format(record, fmt):
    path = record(fmt)
    for position in range(3):
        expected = (DIGITAL[:, position] - 7) / 50
        np.testing.assert_array_equal(cf.read_ecg(path, lead=position).samples, expected)


@pytest.mark.parametrize("suffix", ["", ".hea", ".dat"])
def test_a_record_by_any_of_its_names_gives_lead_two(record, suffix):
    ecg = cf.read_ecg(f"{record()}{suffix}")
    assert (ecg.lead, ecg.fs, ecg.start) == ("MLII", 360, datetime(2003, 2, 1, 10, 20, 30))
    assert cf.read_ecg(f"{record()}{suffix}", lead="v5").lead == "V5"


@pytest.mark.parametrize(("fmt", "invalid"), [(16, -32768), (212, -2048), (80, -128), (311, -512)])
def test_the_invalid_value_is_nan(record, fmt, invalid):
    digital = DIGITAL.copy()
    digital[100:110, 1] = invalid
    assert np.flatnonzero(np.isnan(cf.read_ecg(record(fmt, digital)).samples)).tolist() == [
        *range(100, 110)
    ]


def test_several_samples_a_frame_a_skew_an_offset_and_microvolts(write):
    write(b"skip" + pack(DIGITAL, 16), "a.dat")
    path = write(
        "a 2 100 601\na.dat 16:2+4 1/mV 0 0 0 0 0 I\na.dat 16x2 2/µV 0 0 0 0 0 II", "a.hea"
    )
    fast, skewed = cf.read_ecg(path), cf.read_ecg(path, lead="I")
    assert (fast.fs, skewed.fs) == (200, 100)
    np.testing.assert_allclose(fast.samples, DIGITAL[:, 1:].ravel() / 2000)
    np.testing.assert_array_equal(skewed.samples, [*DIGITAL[2:, 0], np.nan, np.nan])


@pytest.mark.parametrize("has_layout", [False, True])
def test_segments_are_joined_with_their_gaps(record, write, has_layout):
    record(16, DIGITAL[:300], "one"), record(212, DIGITAL[300:], "two")
    write("layout 1 360 0\n~ 0 50/mV 8 0 0 0 0 MLII\n", "layout.hea")
    segments = ["layout 0"] * has_layout + ["one 300", "~ 50", "two 301"]
    path = write("\n".join([f"all/{len(segments)} 3 360 651", *segments]), "all.hea")
    expected = np.insert((DIGITAL[:, 1] - 7) / 50, 300, [np.nan] * 50)
    np.testing.assert_array_equal(cf.read_ecg(path).samples, expected)


@pytest.mark.parametrize("fmt", [16, 212, 24, 310, 516])
def test_a_truncated_record_gives_what_it_holds(record, fmt):
    digital = np.tile(DIGITAL, (30, 1))
    signal_file = record(fmt, digital).with_suffix(".dat")
    signal_file.write_bytes(signal_file.read_bytes()[: signal_file.stat().st_size * 2 // 3 + 1])
    with pytest.warns(cf.DataWarning, match="truncated"):
        samples = cf.read_ecg(signal_file).samples
    assert len(digital) / 3 < len(samples) < len(digital)
    np.testing.assert_array_equal(samples, (digital[: len(samples), 1] - 7) / 50)


@pytest.mark.parametrize("folder", ["s3:", "a::b", "[1] é"])
def test_a_folder_named_like_a_url_or_a_pattern_is_a_folder(record, tmp_path, monkeypatch, folder):
    record(24)
    (tmp_path / folder).mkdir()
    for path in tmp_path.glob("rec.*"):
        path.rename(tmp_path / folder / path.name)
    monkeypatch.chdir(tmp_path)
    assert len(cf.read_ecg(f"{folder}/rec")) == 601


def test_a_url_is_refused():
    with pytest.raises(cf.InputError, match="Only local files"):
        cf.read_ecg("http://127.0.0.1:9/100")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (header("rec", 16, 10**13), "over the limit"),
        (header("rec", 17), "format 17"),
        (header("other", 16), "other.dat is missing"),
        (header("rec", 16).replace("rec.dat", "../rec.dat"), "outside"),
        (header("rec", 16).replace("360", "0"), "0 Hz"),
        (header("rec", 16).replace("50(7)", "fifty"), "damaged"),
        ("rec 3 360 601\nrec.dat 16\n", "announces 3 lines"),
        (header("rec", 16).replace("V5", "one").replace("MLII", "two"), r"Pass lead.*\('two'\)"),
    ],
)
def test_a_bad_header_is_refused(record, write, text, message):
    record()
    with pytest.raises(cf.InputError, match=message):
        cf.read_ecg(write(text, "rec.hea"))


def test_a_claim_beyond_memory_is_refused(record, write, monkeypatch):
    record()
    monkeypatch.setattr("cardiofeat.io._limits._memory_bytes", lambda: 4e9)
    with pytest.raises(cf.InputError, match=r"need 8\.0 GB of memory"):
        cf.read_ecg(write(header("rec", 16, 10**9), "rec.hea"))


def annotate(record, marks, extension="atr", **options):
    samples, symbols = zip(*marks, strict=True)
    wfdb.wrann(
        record.name, extension, np.array(samples), list(symbols), write_dir=record.parent, **options
    )
    return record.with_suffix(f".{extension}")


def test_intervals_carry_the_verdict_on_their_beats(record):
    symbols = "N+LRVNAN/N"
    notes = ["", "(AFIB\0", *[""] * 8]
    path = annotate(record(), zip(range(0, 1800, 180), symbols, strict=True), aux_note=notes)
    for name in (path, path.with_suffix(""), path.with_suffix(".hea")):
        series = cf.read_rr(name)
        assert series.intervals.tolist() == [1000, *[500] * 7]
        assert series.labels.tolist() == [
            *["normal"] * 2, *["ventricular"] * 2, *["atrial"] * 2, *["other"] * 2
        ]  # fmt: skip
        assert series.labels_final
    assert isinstance(read_either(path.with_suffix("")), cf.ECG)
    path.with_suffix(".dat").unlink()
    assert isinstance(read_either(path.with_suffix("")), cf.RRSeries)


@pytest.mark.parametrize(
    ("between", "subtype", "is_gap"),
    [("~", -1, True), ("|", 0, True), ("[", 0, True), ("!", 0, True), ("x", 0, False)],
)
def test_an_unreadable_stretch_is_a_gap_but_a_pause_is_not(record, between, subtype, is_gap):
    marks = [(360 * k, "N") for k in [*range(1, 9), *range(500, 509)]]
    marks.insert(8, (3000, between))
    subtypes = np.where(np.arange(len(marks)) == 8, subtype, 0)
    series = cf.read_rr(annotate(record(), marks, subtype=subtypes))
    assert series.intervals.max() == (1000 if is_gap else 492_000)
    assert (series.times[-1], series.follows.all()) == (508, not is_gap)


def test_annotations_without_a_header_need_a_rate(tmp_path):
    marks = [(100, "N"), (300, "N"), (510, "N")]
    with pytest.raises(cf.InputError, match="Pass fs"):
        cf.read_rr(annotate(tmp_path / "a", marks, "qrs"))
    given = cf.read_rr(tmp_path / "a.qrs", fs=250)
    stated = cf.read_rr(annotate(tmp_path / "b", marks, "mine", fs=250))
    assert given.intervals.tolist() == stated.intervals.tolist() == [800, 840]
    assert not given.labels_final


def test_truncated_annotations_give_what_they_hold(record):
    path = annotate(record(), [(300 * k, "N") for k in range(1, 21)])
    path.write_bytes(path.read_bytes()[:21])
    with pytest.warns(cf.DataWarning, match="truncated"):
        assert len(cf.read_rr(path)) == 9


def test_another_file_beside_a_header_is_not_taken_for_annotations(record, write):
    record()
    with pytest.raises(cf.InputError, match="neither a signal file nor"):
        cf.read_rr(write(np.random.default_rng(0).bytes(5000), "rec.png"))


def test_a_record_without_annotations_has_no_intervals(record):
    with pytest.raises(cf.InputError, match="extract_rr"):
        cf.read_rr(record())


@pytest.mark.parametrize(
    ("name", "channel"),
    [("mitdb/100", 0), ("mitdb/102", 0), ("mitdb/114", 1), ("cudb/cu02", 0), ("bidmc/bidmc01", 0)],
)
def test_real_signals_equal_those_of_wfdb(data, name, channel):
    expected = wfdb.rdrecord(str(data / name), channels=[channel]).p_signal[:, 0]
    np.testing.assert_array_equal(cf.read_ecg(data / name).samples, expected)


@pytest.mark.parametrize("name", ["mitdb/100", "mitdb/109", "mitdb/208", "mitdb/232"])
def test_real_annotations_equal_those_of_wfdb(data, name):
    marks = wfdb.rdann(str(data / name), "atr")
    is_beat = np.isin(marks.symbol, list("NLRBAaJSVrFejnE/fQ?"))
    is_sinus = np.isin(marks.symbol, list("NLRB"))[is_beat]
    expected = cf.RRSeries.from_peaks(marks.sample[is_beat], 360, normal=is_sinus)
    series = cf.read_rr(data / name)
    assert np.isin(series.times, marks.sample[is_beat] / 360).all()
    # Only the few intervals that span noise may be missing.
    normal = series[series.labels == "normal"]
    assert np.isin(normal.times, expected.times).all()
    assert len(normal) >= 0.995 * len(expected)


def test_no_interval_of_a_real_day_spans_unmarked_beats(data):
    series = cf.read_rr(data / "nsrdb/16272")
    assert len(series) > 86_000
    assert series.intervals.max() < 2000


@pytest.mark.parametrize("symbols", ["R", "L", "LR", "RRRRRRRRN"])
@pytest.mark.parametrize("step", [300, 600])
def test_annotations_whose_bytes_look_like_lines_of_text(tmp_path, symbols, step):
    samples = np.cumsum(step + np.arange(1, 361) % 30)
    labels = list(symbols * 360)[:360]
    wfdb.wrann("block", "atr", samples, symbol=labels, fs=360, write_dir=str(tmp_path))
    series = cf.read_rr(tmp_path / "block.atr")
    np.testing.assert_allclose(series.intervals, np.diff(samples) / 0.36)
