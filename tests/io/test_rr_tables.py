import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, strategies as st

import cardiofeat as cf
from tests.io.helpers import read_either


def comma(number, places=3):
    return f"{number:.{places}f}".replace(".", ",")


def clock(seconds):
    return f"{seconds // 3600 % 24:02.0f}:{seconds // 60 % 60:02.0f}:{seconds % 60:06.3f}"


def table(rr, header, row):
    """`row` takes the beat's number, its time in seconds and its interval in ms."""
    times = np.cumsum(rr) / 1000
    rows = (row(n, t, int(ms)) for n, (t, ms) in enumerate(zip(times, rr, strict=True), 1))
    return "".join(f"{line}\n" for line in ([header] if header else []) + list(rows))


LAYOUTS = {
    "ms": ("", lambda n, t, ms: f"{ms}"),
    "seconds": ("", lambda n, t, ms: f"{ms / 1000}"),
    "decimal comma": ("", lambda n, t, ms: comma(ms / 1000)),
    "decimal comma, ms": ("", lambda n, t, ms: comma(ms, 1)),
    "decimal comma under a title": ("Subject 1, at rest", lambda n, t, ms: comma(ms / 1000)),
    "decimal comma, unit after a comma": ("RR, s", lambda n, t, ms: comma(ms / 1000)),
    "quoted decimal comma": ("RR", lambda n, t, ms: f'"{comma(ms / 1000)}"'),
    "quoted unit after a comma": ('"RR, s"', lambda n, t, ms: f'"{comma(ms / 1e3)}"'),
    "quoted title with a comma": ('"Subject 1, RR"', lambda n, t, ms: f'"{comma(ms, 1)}"'),
    "each row in quotes": ('"time,rr"', lambda n, t, ms: f'"{t:.3f},{ms}"'),
    "each row in quotes, no header": ("", lambda n, t, ms: f'"{comma(t)};{ms}"'),
    "each row in quotes, whole numbers": ('"beat,rr"', lambda n, t, ms: f'"{n},{ms}"'),
    "quotes within quotes": ('"note,""rr"""', lambda n, t, ms: f'"rest,""{ms}"""'),
    "thousands comma": ("RR (ms)", lambda n, t, ms: f"{ms:,}"),
    "thousands point": ("", lambda n, t, ms: f"{ms:,}".replace(",", ".")),
    "thousands space": ("", lambda n, t, ms: f"{ms:,}".replace(",", " ")),
    "thousands and decimals": ("", lambda n, t, ms: f"{ms:,}".replace(",", ".") + ",0"),
    "thousands comma and decimals": ("RR", lambda n, t, ms: f"{ms:,.1f}"),
    "scientific": ("", lambda n, t, ms: f"{ms:.18e}"),
    "unit in each cell": ("", lambda n, t, ms: f"{ms} ms"),
    "microseconds": ("IBI [µs]", lambda n, t, ms: f"{ms * 1000}"),
    "trailing comma": ("", lambda n, t, ms: f"{ms},"),
    "title that says ECG": ("Resting ECG study, visit 2", lambda n, t, ms: f"{ms}"),
    "title that says heart rate": ("Heart rate variability", lambda n, t, ms: f"{ms}"),
    "count above the header": ("150\nRR", lambda n, t, ms: f"{ms}"),
    "number and interval": ("", lambda n, t, ms: f"{n},{ms}"),
    "number and interval, spaces": ("", lambda n, t, ms: f"{n} {ms}"),
    "pandas index": (",rr_intervals", lambda n, t, ms: f"{n - 1},{ms}"),
    "R's row names": ('"rr"\t"hr"', lambda n, t, ms: f'"{n}"\t{ms}\t{60000 // ms}'),
    "time and interval": ("", lambda n, t, ms: f"{t:.3f},{ms}"),
    "time in ms": ("", lambda n, t, ms: f"{t * 1000:.0f},{ms}"),
    "interval first": ("", lambda n, t, ms: f"{ms / 1000}\t{t:.3f}"),
    "time of the opening beat": ("time,rr", lambda n, t, ms: f"{t - ms / 1000:.3f},{ms}"),
    "time in minutes": ("time [min];RR", lambda n, t, ms: f"{t / 60:.6f};{ms}"),
    "spaces and decimal commas": ("", lambda n, t, ms: f"  {comma(t)}   {comma(ms / 1000)}"),
    "names with spaces": ("Time (s) RR interval (ms)", lambda n, t, ms: f"{t:.3f} {ms}"),
    "German": (
        "Messung vom 3.4.2024;;\nAlter;34\n\nZeit;HF;RR-Intervall\ns;1/min;ms",
        lambda n, t, ms: f"{comma(t)};{60000 // ms};{ms}",
    ),
    "Russian": ("Время;Интервал, мс", lambda n, t, ms: f"{comma(t)};{ms}"),
    "unknown names": ("Aika|Sykeväli|Syke", lambda n, t, ms: f"{t:.3f}|{ms}|{60000 // ms}"),
    "camel case": ("heartRate,rrInterval,valid", lambda n, t, ms: f"{60000 // ms},{ms},1"),
    "from a pulse wave": ("PPG IBI,PPG amplitude", lambda n, t, ms: f"{ms},{900 + n % 7}"),
    "both units": ("rr_ms,rr_s", lambda n, t, ms: f"{ms},{ms / 1000}"),
    "labels": ("", lambda n, t, ms: f"{ms / 1000}\tN"),
    "text first": ("subject,rr", lambda n, t, ms: f'"Doe, J.",{ms}'),
    "flags": ("", lambda n, t, ms: f"{ms};{int(n % 9 > 0)}"),
    "RtoR": ("RtoR,Level", lambda n, t, ms: f"{ms},{700 + n * 37 % 200}"),
    "ticks": ("RR (1/1024 s)", lambda n, t, ms: f"{ms * 1.024}"),
    "a date as the title": ("01.03.2024", lambda n, t, ms: f"{ms}"),
    "commented header": ("# made today\n# t rr", lambda n, t, ms: f"{t:.3f} {ms}"),
    "past midnight": ("", lambda n, t, ms: f"{clock(86_350 + t)},{ms}"),
    "day first": ("Date;RR", lambda n, t, ms: f"01.02.2024 {clock(t)[:8]};{ms}"),
    "minutes only": ("Date,RR", lambda n, t, ms: f"1/2/24 {clock(t)[:5]},{ms}"),
    "ISO with zone": ("", lambda n, t, ms: f"2024-02-01T{clock(t)}+01:00,{ms}"),
    "pandas Series": (",0", lambda n, t, ms: f"{n - 1},{ms}"),
    "pandas columns without names": ("0,1", lambda n, t, ms: f"{t:.3f},{ms}.0"),
    "pandas Timedelta": (",rr", lambda n, t, ms: f"0 days {clock(t)},{ms}"),
    "R's unnamed column": ('"","V1"', lambda n, t, ms: f'"{n}",{ms}'),
    "from an ECG": ("time;ECG derived (ms)", lambda n, t, ms: f"{t:.3f};{ms}"),
    "name in every row": ("", lambda n, t, ms: f"{t:.3f},RR,{ms}"),
    "facts like rows": ("Age,54\nWeight,80\n\nLabel,RR", lambda n, t, ms: f"N,{ms}"),
    "numbered subject": ("Subject 1001", lambda n, t, ms: f"{ms}"),
    "mm:ss past the hour": ("time,rr", lambda n, t, ms: f"{clock(3550 + t)[3:]},{ms}"),
    "decimals that could be intervals": ("t;rr", lambda n, t, ms: f"{comma(t)};{comma(ms)}"),
    "epoch": ("ts,value", lambda n, t, ms: f"{1.7e9 + t:.3f},{ms}"),
}


@pytest.mark.parametrize("read", [cf.read_rr, read_either])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_series(write, rr, layout, read):
    series = read(write(table(rr, *LAYOUTS[layout])))
    np.testing.assert_array_equal(series.intervals, rr)
    np.testing.assert_allclose(series.times, np.cumsum(rr) / 1000, atol=1e-3)
    assert series.follows.all()


PLAINLY_SAVED = {
    "delimiter": ",",
    "ending": "\n",
    "encoding": "utf-8",
    "case": str,
    "quote": "",
    "title": [],
}


@given(
    intervals=st.lists(st.integers(300, 1900), min_size=1, max_size=40),
    delimiter=st.sampled_from([",", ";", "\t", "|", ", "]),
    ending=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    case=st.sampled_from([str, str.upper, str.lower]),
    quote=st.sampled_from(["", '"']),
    title=st.sampled_from([[], ["Étude 7 – repos", ""]]),
)
@example(intervals=[300, 701, 300], **PLAINLY_SAVED)
@example(intervals=[300, 300, 751], **PLAINLY_SAVED)
def test_the_way_of_saving_does_not_matter(
    tmp_path_factory, intervals, delimiter, ending, encoding, case, quote, title
):
    times = np.cumsum(intervals) / 1000
    rows = [("Durée (s)", "Intervalle RR (ms)"), *zip(times, intervals, strict=True)]
    lines = [delimiter.join(f"{quote}{cell}{quote}" for cell in row) for row in rows]
    path = tmp_path_factory.mktemp("é è") / "Données.CSV"
    path.write_bytes(case(ending.join([*title, *lines, ""])).encode(encoding))
    assert cf.read_rr(path).intervals.tolist() == intervals


@pytest.mark.parametrize(
    ("header", "encoding"),
    [("Пульс;Интервал, мс;Прочее", "cp1251"), ("心拍数;心拍の間隔です;その他のデータ", "cp932")],
)
def test_legacy_code_pages_keep_their_names(write, rr, header, encoding):
    path = write(table(rr, header, lambda n, t, ms: f"63;{ms};{700 + n % 5}"), encoding=encoding)
    np.testing.assert_array_equal(cf.read_rr(path).intervals, rr)


@pytest.mark.parametrize("joiner", [",", ", ", ";", " ", "\t"])
def test_a_series_along_one_line(write, rr, joiner):
    path = write(joiner.join(f"{ms:.0f}" for ms in rr))
    np.testing.assert_array_equal(cf.read_rr(path).intervals, rr)


@pytest.mark.parametrize(
    "document",
    [
        lambda rr: rr,
        lambda rr: {"tags": ["rest"], "rrIntervals": rr},
        lambda rr: {"DeviceLog": {"Samples": [{"Speed": 2}], "R-R": {"Data": rr}}},
        lambda rr: [{"hr": 60000 // ms, "rr": ms} for ms in rr],
        lambda rr: [{"hr": 63, "rr": rr[at : at + 2]} for at in range(0, len(rr), 2)],
        lambda rr: {"sessions": [{"name": "rest", "rr": rr}]},
        lambda rr: {"samples": {"rr": [{"duration": f"PT{ms / 1000}S"} for ms in rr]}},
    ],
)
@pytest.mark.parametrize("indent", [None, 1])
def test_json(write, rr, document, indent):
    path = write(json.dumps(document(rr.tolist()), indent=indent), "export.json")
    np.testing.assert_array_equal(cf.read_rr(path).intervals, rr)


@pytest.mark.parametrize(
    ("header", "row", "options"),
    [
        ("0", lambda n, t, ms: f"{t:.3f}", {}),
        ("0,000", lambda n, t, ms: comma(t), {}),
        ("R-peak time (ms)\n0", lambda n, t, ms: f"{t * 1000:.0f}", {}),
        ("0", lambda n, t, ms: f"{t * 1000:.0f}", {"unit": "ms"}),
        ("0", lambda n, t, ms: f"{t * 2000:.0f}", {"fs": 2000}),
        ("1700000000000", lambda n, t, ms: f"{1.7e12 + t * 1000:.0f}", {}),
        ("23:59:00.000", lambda n, t, ms: clock(86_340 + t), {}),
        ("beat time,HR\n0,60", lambda n, t, ms: f"{t:.3f},{60000 // ms}", {}),
        ("R-peak time,Amplitude (mV)\n0,1", lambda n, t, ms: f"{t:.3f},{1 + n % 7 / 50}", {}),
        ("ECG_R_Peaks\n0", lambda n, t, ms: f"{t * 2000:.0f}", {"fs": 2000}),
        ("beat,time,type\n0,0,N", lambda n, t, ms: f"{n},{t:.3f},N", {}),
    ],
)
def test_beat_times_become_intervals(write, rr, header, row, options):
    series = cf.read_rr(write(table(rr, header, row)), **options)
    np.testing.assert_allclose(series.intervals, rr, atol=1e-6)
    assert series.follows.all()


@pytest.mark.parametrize(
    "as_text",
    [
        str,
        repr,
        lambda rr: "RR," + ",".join(map(str, rr)),
        lambda rr: pd.DataFrame([rr]).to_csv(index=False),
        lambda rr: pd.Series(rr).to_json(),
        lambda rr: pd.DataFrame({"hr": 63, "rr": rr}).to_json(),
        lambda rr: pd.DataFrame({"hr": 63, "rr": rr}).to_json(orient="split"),
        lambda rr: pd.DataFrame({"hr": 63, "rr": rr}).to_json(orient="index"),
        lambda rr: pd.DataFrame({"hr": 63, "rr": rr}).to_json(orient="records", lines=True),
    ],
)
def test_what_numpy_and_pandas_print(write, rr, as_text):
    np.testing.assert_array_equal(cf.read_rr(write(as_text(rr))).intervals, rr)


def test_times_beside_a_json_list_show_a_dropout(write, rr):
    times = np.cumsum(rr) / 1000 + 30 * (np.arange(len(rr)) >= 70)
    series = cf.read_rr(write(json.dumps({"time": times.tolist(), "rr": rr.tolist()})))
    assert np.flatnonzero(~series.follows).tolist() == [70]


@pytest.mark.parametrize(
    "content",
    [
        "[812, 790, 805, 79",
        '{"note": "a, [b", "data": {"rr": [812, 790, 805, 79',
        '[{"rr": 812}, {"rr": 790}, {"rr": 805}, {"hr": 75, "r',
        '{"rr": 812}\n{"rr": 790}\n{"rr": 805}\n{"rr": 79',
    ],
)
def test_a_truncated_list_gives_its_whole_items(write, content):
    with pytest.warns(cf.DataWarning, match="truncated"):
        assert cf.read_rr(write(content)).intervals.tolist() == [812, 790, 805]


@pytest.mark.parametrize(
    ("pace", "delimiter", "within", "cell"),
    [
        (0.6, ",", " ", "{}"),
        (1.1, ",", " ", "{}"),
        (0.6, ",", ";", "{}"),
        (0.6, ",", ",", '"{}"'),
        (0.8, ";", ",", "{}"),
        (0.6, ",", ", ", '"[{}]"'),
        (1.1, ",", ", ", '"[{}]"'),
        (1.1, "\t", "|", "{}"),
    ],
)
def test_a_row_a_second_with_any_number_of_intervals(write, rr, pace, delimiter, within, cell):
    intervals = np.round(rr * pace).astype(int)
    sent = np.ceil(np.cumsum(intervals) / 1000)
    rows = [
        (f"{second}", "63", cell.format(within.join(map(str, intervals[sent == second]))))
        for second in range(1, int(sent[-1]) + 1)
        if not 40 <= second < 50
    ]
    text = "".join(delimiter.join(row) + "\n" for row in [("time", "HR", "RR"), *rows])
    series = cf.read_rr(write(text))
    np.testing.assert_array_equal(series.intervals, intervals[(sent < 40) | (sent >= 50)])
    assert np.flatnonzero(~series.follows).tolist() == [np.count_nonzero(sent < 40)]


@pytest.mark.parametrize("scale", [1 / 1.024, 0.5, np.r_[np.ones(70), 1.0007, np.ones(79)]])
def test_decimal_commas_are_not_taken_for_two_intervals(write, rr, scale):
    fine = np.round(rr * scale, 3)
    whole = ",000" if np.ndim(scale) else ""
    path = write("HR;RR\n" + "".join(f"63;{comma(ms).removesuffix(whole)}\n" for ms in fine))
    np.testing.assert_array_equal(cf.read_rr(path).intervals, fine)


@pytest.mark.parametrize(
    ("header", "row", "footer", "warning"),
    [
        ("about 1114", "{ms}", "", "'about 1114' is read as a title"),
        ("RR\noops", "{ms}", "", "'oops' is read as a title"),
        ("150", "{ms}", "", "150, is read as a count"),
        ("20240305", "{ms}", "", "20240305, is read as a count or date"),
        ("beat,rr", "b{n},{ms}", "Mean,950\nSD,55\n", "line 152"),
        ("subject,rr", "{half},{ms}", "", "several subjects"),
    ],
)
def test_a_row_of_doubtful_meaning_is_named(write, rr, header, row, footer, warning):
    text = table(rr, header, lambda n, t, ms: row.format(n=n, ms=ms, half="AB"[n > 75]))
    with pytest.warns(cf.DataWarning, match=warning):
        np.testing.assert_array_equal(cf.read_rr(write(text + footer)).intervals, rr)


def test_a_missing_beat_time_is_a_gap(write):
    series = cf.read_rr(write("0\n0.8\n1.6\nNaN\n3.2\n4.1\n"))
    assert series.intervals.tolist() == [800, 800, 900]
    assert series.follows.tolist() == [True, True, False]


@pytest.mark.parametrize("hole", ["NaN", "NA", "0", '""', "#N/A", "-"])
def test_a_missing_interval_is_a_gap(write, hole):
    series = cf.read_rr(write(f"rr\n800\n810\n{hole}\n1000\n1010\n"))
    assert series.intervals.tolist() == [800, 810, 1000, 1010]
    assert series.follows.tolist() == [True, True, False, True]


@pytest.mark.parametrize("index", [True, False])
def test_what_pandas_writes(tmp_path, index):
    pd.Series([800, 810, np.nan, 1000, 1010], name="rr").to_csv(tmp_path / "a.csv", index=index)
    assert cf.read_rr(tmp_path / "a.csv").follows.tolist() == [True, True, False, True]


STAMPS = {
    "exact": lambda times, rng: times,
    "delayed by radio": lambda times, rng: times + rng.uniform(0, 0.1, len(times)),
    "sent once a second": lambda times, rng: np.ceil(times) + rng.uniform(0, 0.05, len(times)),
    "whole seconds": lambda times, rng: np.floor(times),
    "on a drifting clock": lambda times, rng: times * 1.0002 + rng.uniform(0, 0.03, len(times)),
}


@pytest.mark.parametrize("mean", [450, 800, 1003])
@pytest.mark.parametrize("stamping", STAMPS)
def test_a_dropout_is_a_gap_and_jitter_is_not(write, stamping, mean):
    rng = np.random.default_rng(1)
    intervals = np.round(rng.normal(mean, 15, 2000))
    times = np.cumsum(intervals) / 1000
    kept = np.delete(np.arange(2000), np.r_[500:510, 1500:1600])
    stamps = 1.7e9 + STAMPS[stamping](times, rng)
    series = cf.read_rr(write("".join(f"{stamps[k]:.3f},{intervals[k]}\n" for k in kept)))
    np.testing.assert_array_equal(series.intervals, intervals[kept])
    assert np.flatnonzero(~series.follows).tolist() == [500, 1490]
    np.testing.assert_allclose(series.times, times[kept], atol=1)


def test_one_lost_beat_is_a_gap_on_a_fine_clock(write, rr):
    lines = table(rr, "time;rr", lambda n, t, ms: f"{clock(t + n % 3 * 0.04)};{ms}").splitlines()
    del lines[61]
    assert np.flatnonzero(~cf.read_rr(write("\n".join(lines))).follows).tolist() == [60]


def test_a_column_that_sums_the_intervals_does_not_hide_a_dropout(write, rr):
    text = table(rr, "since start,rr,timestamp", lambda n, t, ms: f"{t},{ms},{t + 30 * (n > 70)}")
    assert np.flatnonzero(~cf.read_rr(write(text)).follows).tolist() == [70]


def test_empatica_keeps_the_time_since_its_start(write):
    text = "1551453301.000000, IBI\n145.6,0.625\n146.5,0.9\n151.7,1.06\n152.8,1.1\n153.7,0.9\n"
    series = cf.read_rr(write(text, "IBI.csv"))
    np.testing.assert_allclose(series.times, [145.6, 146.5, 151.7, 152.8, 153.7])
    assert series.follows.tolist() == [True, True, False, True, True]


@pytest.mark.parametrize(
    ("change", "warning", "gaps"),
    [
        (lambda lines: [*lines, "Mean;950"], "line 152", []),
        (lambda lines: [*lines, "00:02:2"], "truncated", []),
        (lambda lines: [lines[0], *lines[:0:-1]], "reverse", []),
        (lambda lines: [*lines[:51], lines[0], *lines[51:]], "header is repeated", []),
        (lambda lines: [*lines[:51], *(f"00{line[2:]}" for line in lines[51:])], "backwards", [50]),
    ],
)
def test_a_doubtful_table_is_read_with_one_warning(write, rr, change, warning, gaps):
    lines = table(rr, "Time;RR", lambda n, t, ms: f"{clock(3600 + t)};{ms}").splitlines()
    with pytest.warns(cf.DataWarning, match=warning) as caught:
        series = cf.read_rr(write("\n".join(change(lines))))
    assert len(caught) == 1
    assert caught[0].filename == __file__
    np.testing.assert_array_equal(series.intervals, rr)
    assert np.flatnonzero(~series.follows).tolist() == gaps


def test_a_value_cut_in_two_is_left_out(write):
    with pytest.warns(cf.DataWarning, match="truncated"):
        assert len(cf.read_rr(write("812\n790\n805\n81"))) == 3
    assert len(cf.read_rr(write("812\n790\n805\n410"))) == 4


def test_zeros_after_a_power_cut_are_ignored(write):
    assert len(cf.read_rr(write(b"812\n790\n805\n" + bytes(4096)))) == 3


def test_a_mouse_in_ms_is_doubted_unless_something_says_so(write):
    text = "101\n99\n104\n98\n"
    with pytest.warns(cf.DataWarning, match="bpm"):
        cf.read_rr(write(text))
    assert cf.read_rr(write(text), unit="ms")[0] == cf.read_rr(write(f"RR\n{text}"))[0] == 101


def test_a_wrong_unit_in_the_header_is_doubted(write):
    with pytest.warns(cf.DataWarning, match="read as seconds"):
        assert cf.read_rr(write("RR (ms)\n0.8\n0.81\n"))[0] == 800


@pytest.mark.parametrize("column", ["RR corrected", "rr_corrected", "corrected", 2, "2"])
def test_a_column_is_chosen_by_name_or_position(write, column):
    path = write("time,RR raw,RR corrected\n0.8,800,801\n1.6,810,811\n2.4,790,791\n")
    assert cf.read_rr(path, column=column).intervals.tolist() == [801, 811, 791]


def test_reading_intervals_loads_no_heavy_package(write):
    heavy = "{'pandas', 'scipy', 'numba', 'wfdb', 'edfio'}"
    code = f"import sys, cardiofeat as c; c.read_rr(sys.argv[1]); print({heavy} & {{*sys.modules}})"
    run = subprocess.run([sys.executable, "-c", code, write("800\n810\n")], capture_output=True)
    assert run.stdout.strip() == b"set()"


@pytest.mark.parametrize("fs", [4, 100])
def test_intervals_held_until_the_next_beat_are_doubted(write, rr, fs):
    times = np.cumsum(rr) / 1000
    held = rr[np.searchsorted(times, np.arange(0, times[-1], 1 / fs))]
    with pytest.warns(cf.DataWarning, match="one row for each beat"):
        cf.read_rr(write("RR (ms)\n" + "".join(f"{ms}\n" for ms in held)))


def test_a_steady_heart_on_a_coarse_clock_is_not_taken_for_held_values(write):
    beats = np.cumsum(np.linspace(600, 330, 3000))
    intervals = np.diff(np.round(beats / 7.8125)) * 7.8125
    assert len(cf.read_rr(write("".join(f"{ms}\n" for ms in intervals)))) == 2999


def test_json_records_within_records(write, rr):
    records = [{"heartRate": {"average": 6e4 / ms, "rrData": [int(ms)]}} for ms in rr]
    np.testing.assert_array_equal(cf.read_rr(write(json.dumps({"data": records}))).intervals, rr)


@pytest.mark.parametrize(
    ("header", "row", "beside"),
    [
        ("RR", "{ms}", "\t\tMean\t853.2"),
        ("RR\t\tMean RR\t853.2", "{ms}", "\t\tSD\t40.1"),
        ("RR", "{ms}", "\tlying down"),
        ("", "{ms}", ";lying down"),
        ("Beat\tRR", "{n}\t{ms}", "\t\tMean\t853.2"),
        ("Beat,RR,,Summary,", "{n},{ms},,", "Mean,853.2"),
    ],
)
def test_notes_beside_the_first_rows_lose_no_interval(write, rr, header, row, beside):
    text = table(rr, header, lambda n, t, ms: row.format(n=n, ms=ms) + beside * (n < 3))
    np.testing.assert_array_equal(cf.read_rr(write(text)).intervals, rr)


@pytest.mark.parametrize("beside", [", lying down", " # start", "\t\t853.2"])
def test_a_first_value_that_is_taken_for_a_title_is_told_of(write, rr, beside):
    with pytest.warns(cf.DataWarning, match="read as a title"):
        cf.read_rr(write(table(rr, "RR", lambda n, t, ms: f"{ms}{beside * (n == 1)}")))


def test_a_clock_in_ticks_shows_a_dropout(write, rr):
    def row(n, t, ms):
        return f"{437e9 + 256 * (t + 20 * (n > 40)):.0f},{ms * 0.256:.0f}"

    series = cf.read_rr(write(table(rr, "time [s/256],RR_interval [s/256]", row)))
    assert np.flatnonzero(~series.follows).tolist() == [40]
    assert series.duration == pytest.approx(rr.sum() / 1000 + 20, abs=0.1)
