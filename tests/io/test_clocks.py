"""Files whose values and own clock disagree."""

import json
import warnings
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings, strategies as st

import cardiofeat as cf
from cardiofeat.io import read
from tests.io.helpers import edf_bytes

EPOCH_MS = 1_700_000_000_000
# From the time of an event in ms, and a random number from 0 to 1, to its stamp.
STAMPS = {
    "exact": lambda ms, chance: np.floor(ms),
    "late": lambda ms, chance: np.floor(ms + 60 * chance),
    "once a second": lambda ms, chance: np.ceil(ms / 1000) * 1000,
}


@pytest.fixture
def rr():
    noise = np.random.default_rng(0).normal(0, 20, 400)
    return np.round(820 + 50 * np.sin(np.arange(400) / 3) + noise)


def stamped(rr, style):
    return EPOCH_MS + STAMPS[style](np.cumsum(rr), np.random.default_rng(1).random(len(rr)))


def rows(header, *columns):
    lines = (",".join(f"{cell:.0f}" for cell in row) for row in zip(*columns, strict=True))
    return "\n".join([header, *lines, ""])


def codes(path, **options):
    with warnings.catch_warnings(action="ignore", category=cf.DataWarning):
        recording = read(path, **options)
    return recording, [n.code for n in recording.notices if n.severity == "warning"]


@pytest.mark.parametrize("style", STAMPS)
@pytest.mark.parametrize("every", [1, 2, 7, 150])
@pytest.mark.parametrize("delay", [0, 40])
def test_rows_that_were_delivered_twice_count_once(write, rr, style, every, delay):
    order = np.sort(np.r_[0:400, 20:400:every] if every > 1 else np.r_[0:400, 0:400])
    stamps = stamped(rr, style)[order] + delay * np.append(False, np.diff(order) == 0)
    recording, found = codes(write(rows("timestamp,rr", stamps, rr[order])))
    series = recording.beats.to_rr()
    assert found == ["repeats_dropped"]
    assert series.follows.all()
    if style != "once a second":
        np.testing.assert_array_equal(series.intervals, rr)
    # Coarse stamps cannot always tell a repeat from two equal intervals among repeats.
    assert len(series) == pytest.approx(len(rr), rel=0.01)
    assert np.diff(series.intervals).std() == pytest.approx(np.diff(rr).std(), rel=0.01)


def test_a_packet_of_intervals_that_was_delivered_twice(write, rr):
    pairs = np.arange(400).reshape(-1, 2)
    pairs = pairs[np.sort(np.r_[0:200, 10:200:5])]
    stamps = np.repeat(stamped(rr, "exact")[pairs[:, 1]] + np.arange(len(pairs)) % 2, 2)
    recording, found = codes(write(rows("timestamp,rr", stamps, rr[pairs.ravel()])))
    assert found == ["repeats_dropped"]
    np.testing.assert_array_equal(recording.beats.to_rr().intervals, rr)


@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.integers(0, 999), st.sampled_from(list(STAMPS)), st.integers(350, 1400), st.integers(0, 9)
)
def test_equal_intervals_that_fit_their_clock_are_kept(write, seed, style, mean, spread):
    rr = mean + 8.0 * np.random.default_rng(seed).integers(-spread, spread + 1, 200)
    series = cf.read_rr(write(rows("timestamp,rr", stamped(rr, style), rr)))
    np.testing.assert_array_equal(series.intervals, rr)


@pytest.mark.parametrize("style", STAMPS)
@pytest.mark.parametrize("has_gap", [False, True])
def test_bluetooth_ticks_beside_a_clock_become_ms(write, rr, style, has_gap):
    kept = np.r_[0:250, 250 + 30 * has_gap : 400]
    path = write(rows("timestamp,rr_ms", stamped(rr, style)[kept], rr[kept] * 1.024))
    recording, found = codes(path)
    series = recording.beats.to_rr()
    assert (found, np.count_nonzero(~series.follows)) == (["unit_corrected"], has_gap)
    np.testing.assert_allclose(series.intervals, rr[kept], atol=0.5)
    assert codes(path, unit="ms")[1] == ["clock_mismatch"]


@pytest.mark.parametrize("factor", [0.9, 1 / 1.024, 1.06, 1.5])
@pytest.mark.parametrize("style", STAMPS)
def test_any_other_disagreement_is_named(write, rr, factor, style):
    path = write(rows("timestamp,rr", stamped(rr, style), rr * factor))
    assert codes(path)[1] == ["clock_mismatch"]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("rr_ms", "{ms:.0f}\n65535\n65535"),
        ("", "{s}\n65.535\n65.535\n65.535"),
        ("time,rr", "{t},{ms:.0f}\n{t},65535"),
        ("time,rr", "{t},{s}|65.535|65.535"),
    ],
)
def test_unused_slots_are_no_intervals_and_no_gaps(write, rr, header, row):
    lines = (row.format(ms=ms, s=ms / 1000, t=t) for ms, t in zip(rr, np.cumsum(rr), strict=True))
    series = cf.read_rr(write("\n".join([header, *lines, ""])))
    np.testing.assert_array_equal(series.intervals, rr)
    assert series.follows.all()


@pytest.mark.parametrize("unused", ["65535", "0", ""])
def test_packets_with_a_column_for_each_slot(write, rr, unused):
    seconds = np.ceil(np.cumsum(rr) / 1000)
    cells = ([t, *rr[seconds == t], unused, unused][:4] for t in np.unique(seconds))
    series = cf.read_rr(
        write("time,rr1,rr2,rr3\n" + "".join(",".join(map(str, c)) + "\n" for c in cells))
    )
    np.testing.assert_array_equal(series.intervals, rr)
    assert series.follows.all()


def test_an_impossible_interval_is_a_gap(write, rr):
    values = np.insert(rr, 100, 1e9)
    for text in (rows("rr", values), rows("beat time (ms)", np.cumsum([0, *values]))):
        with pytest.warns(cf.DataWarning, match="read as gaps"):
            series = cf.read_rr(write(text))
        np.testing.assert_array_equal(series.intervals, rr)
        assert np.flatnonzero(~series.follows).tolist() == [100]


def test_the_beats_that_a_strap_filled_in_are_left_out(write, data):
    path = data / "devices/rr/polar_hrm/14121501.hrm"
    series = cf.read_rr(path)
    assert series.intervals[series.labels == "other"].tolist() == [455, 454, 454, 454]
    around = series[(series.times > 3000) & (series.times < 3200)]
    kept = cf.remove_ectopic(cf.read_rr(write(rows("rr", around.intervals))))
    assert not np.isin(kept.intervals, [454, 455]).any()


def test_the_first_stamp_gives_the_start(write, rr):
    recording = read(write(rows("timestamp,rr", stamped(rr, "exact"), rr)))
    assert recording.start == datetime.fromtimestamp(EPOCH_MS / 1000, UTC)
    clocked = read(write("time,rr\n22:30:01,1000\n22:30:01.8,800\n"))
    assert clocked.start == datetime(1900, 1, 1, 22, 30)


def packets(microvolts, style, order, size=73, fs=130):
    samples = np.resize(microvolts, (max(order) + 1, size))
    stamps = stamped(np.full(len(samples), 1000 * size / fs), style)[order]
    stamps += 30 * np.append(False, np.diff(order) == 0)
    return samples, rows("timestamp_ms,ecg_uv", np.repeat(stamps, size), samples[order].ravel())


@pytest.mark.parametrize("style", ["exact", "late"])
@pytest.mark.parametrize(
    "lost", [[], range(39, 199, 40), range(5, 199, 6), [50, 51, 52, 90], range(60, 140)]
)
@pytest.mark.parametrize("fs", [None, 130])
def test_lost_packets_are_gaps_and_leave_the_rate_alone(write, microvolts, style, lost, fs):
    samples, text = packets(microvolts, style, np.setdiff1d(np.arange(200), lost))
    ecg = cf.read_ecg(write(text), fs=fs)
    samples[list(lost)] = np.nan
    assert ecg.fs == 130
    np.testing.assert_allclose(ecg.samples, samples.ravel() / 1000)


@pytest.mark.parametrize("every", [1, 9])
def test_packets_of_samples_that_were_delivered_twice(write, microvolts, every):
    samples, text = packets(microvolts, "exact", np.sort(np.r_[0:100, 3:100:every]))
    with pytest.warns(cf.DataWarning, match="delivered twice"):
        ecg = cf.read_ecg(write(text))
    assert ecg.fs == 130
    np.testing.assert_allclose(ecg.samples, samples.ravel() / 1000)


@pytest.mark.parametrize("order", [np.r_[0:900, 850:2500], np.repeat(np.arange(2500), 2)])
def test_samples_that_were_sent_again_under_their_old_stamps(write, microvolts, order):
    with pytest.warns(cf.DataWarning, match="delivered twice"):
        ecg = cf.read_ecg(write(rows("time (ms),ecg (uV)", 4 * order, microvolts[order])))
    assert ecg.fs == 250
    np.testing.assert_allclose(ecg.samples, microvolts / 1000)


def test_packets_that_are_each_timed_from_their_arrival_have_no_gaps(write, microvolts):
    delays = np.repeat(np.random.default_rng(0).integers(0, 40, 50), 50)
    stamps = EPOCH_MS + 4 * np.arange(2500) + delays
    ecg = cf.read_ecg(write(rows("timestamp,ecg (uV)", stamps, microvolts)))
    assert (ecg.fs, len(ecg)) == (250, 2500)


def test_lost_packets_of_unequal_size(write, microvolts):
    sizes = np.random.default_rng(0).integers(48, 53, 300)
    ends, samples = np.cumsum(sizes), np.resize(microvolts, sizes.sum())
    is_kept = np.repeat(np.arange(300) % 25 != 20, sizes)
    stamps = np.repeat(EPOCH_MS + 4 * ends, sizes)
    ecg = cf.read_ecg(write(rows("timestamp,ecg (uV)", stamps[is_kept], samples[is_kept])))
    assert ecg.fs == 250
    np.testing.assert_allclose(ecg.samples, np.where(is_kept, samples / 1000, np.nan))


def test_a_header_that_disagrees_with_the_times_is_named(write, microvolts):
    path = write(rows("Sampling rate: 500 Hz\ntime (ms),ecg (uV)", 4 * np.arange(2500), microvolts))
    with pytest.warns(cf.DataWarning, match="500 Hz, but its times show 250"):
        assert cf.read_ecg(path).fs == 250


def test_a_gap_is_found_in_an_edf_that_is_marked_as_continuous(write, microvolts):
    content = edf_bytes([("ECG", "uV", 250, microvolts)], onsets=[*range(5), *range(8, 13)])
    assert list(read(write(content.replace(b"EDF+D", b"EDF+C"))).annotations) == [
        (5, 8, "unreadable")
    ]


def test_a_stated_rate_wins_over_a_clock_that_is_a_little_off(write, microvolts):
    path = write(rows("time (us),ecg (uV)", 4100 * np.arange(2500), microvolts))
    with pytest.warns(cf.DataWarning, match=r"243\.9 samples a second"):
        assert cf.read_ecg(path, fs=250).fs == 250


def intervals_of(recording):
    return recording.beats.to_rr().intervals


@pytest.mark.parametrize("per_ms", [1, 10**6])
@pytest.mark.parametrize("times", [2, 3])
def test_every_row_sent_again_after_any_delay_counts_once(write, rr, per_ms, times):
    stamps = stamped(rr, "late").repeat(times) + np.tile(250 * np.arange(times), len(rr))
    recording, found = codes(write(rows("timestamp,rr", stamps * per_ms, rr.repeat(times))))
    assert found == ["repeats_dropped"]
    np.testing.assert_allclose(intervals_of(recording), rr)


@pytest.mark.parametrize("has_old_stamps", [True, False])
def test_a_long_stretch_that_was_sent_again_counts_once(write, rr, has_old_stamps):
    order = np.r_[0:200, 150:400]
    stamps = stamped(rr, "exact")[order]
    stamps = stamps if has_old_stamps else np.maximum.accumulate(stamps)
    recording, found = codes(write(rows("timestamp,rr", stamps, rr[order])))
    assert found == ["repeats_dropped"]
    np.testing.assert_allclose(intervals_of(recording), rr)


def test_repeats_that_whole_seconds_hide_are_not_taken_for_another_unit(write, rr):
    order = np.sort(np.r_[0:400, 5:400:10])
    again = np.append(False, np.diff(order) == 0)
    stamps = EPOCH_MS + np.floor((np.cumsum(rr)[order] + 350 * again) / 1000) * 1000
    recording, found = codes(write(rows("timestamp,rr", stamps, rr[order])))
    assert "unit_corrected" not in found
    assert intervals_of(recording).mean() == pytest.approx(rr.mean(), abs=1)


@pytest.mark.parametrize("rate", [128, 360, 512, 2048, 1_000_000])
def test_a_clock_shows_the_unit_of_counted_intervals(write, rr, rate):
    recording, found = codes(write(rows("timestamp,rr", stamped(rr, "exact"), rr * rate / 1000)))
    assert found == ["unit_corrected"]
    np.testing.assert_allclose(intervals_of(recording), rr, atol=501 / rate)


@pytest.mark.parametrize("filler", [-1, 255, 4095, 9999, 32_767, 65_534, 2**32 - 1])
def test_any_filler_of_unused_slots_is_no_interval(write, rr, filler):
    recording, found = codes(write(rows("rr", np.insert(rr, np.arange(5, 400, 5), filler))))
    assert found == ([] if filler > 10_000 else ["missing_data"])
    np.testing.assert_allclose(intervals_of(recording), rr)

    seconds = np.cumsum(rr) // 1000
    packets = [[*rr[seconds == second], filler, filler][:3] for second in np.unique(seconds)]
    table = rows("timestamp,rr1,rr2,rr3", 1.7e9 + np.unique(seconds), *np.transpose(packets))
    np.testing.assert_allclose(intervals_of(codes(write(table))[0]), rr)


def packet_stamps(fs, size, count, delay=0.0):
    """Which samples arrive if every tenth packet is lost, and the stamp in ms of their packet."""
    packets = np.arange(count) // size
    late = delay * np.random.default_rng(2).random(packets[-1] + 1)
    arrives = (packets % 10 != 4) | (packets == packets[-1])
    return arrives, np.round(EPOCH_MS + (packets + 1 + late[packets]) * size * 1000 / fs)


@pytest.mark.parametrize("is_on_every_row", [True, False])
@pytest.mark.parametrize(
    ("fs", "size", "delay"), [(200, 2, 0), (200, 3, 0), (250, 10, 0.4), (125, 16, 0), (130, 73, 0)]
)
def test_lost_packets_of_any_size_are_gaps(write, microvolts, fs, size, delay, is_on_every_row):
    samples = np.tile(microvolts, 3)[: 7500 // size * size]
    arrives, stamps = packet_stamps(fs, size, len(samples), delay)
    lines = [
        f"{f'{stamps[at]:.0f}' if is_on_every_row or at % size == 0 else ''},{samples[at]:.0f}\n"
        for at in np.flatnonzero(arrives)
    ]
    ecg = cf.read_ecg(write("".join(["timestamp,ecg_uv\n", *lines])))
    assert ecg.fs == fs
    np.testing.assert_allclose(ecg.samples, np.where(arrives, samples / 1000, np.nan))


def test_json_packets_of_samples_are_one_signal(write, microvolts):
    arrives, stamps = packet_stamps(250, 25, len(microvolts))
    packets = [
        {"ecg": {"Timestamp": stamps[at], "Samples": microvolts[at : at + 25].tolist()}}
        for at in np.flatnonzero(arrives)[::25]
    ]
    ecg = cf.read_ecg(write(json.dumps({"unit": "uV", "data": packets})))
    assert ecg.fs == 250
    np.testing.assert_allclose(ecg.samples, np.where(arrives, microvolts / 1000, np.nan))


def test_packets_timed_from_their_arrival_may_overlap_in_rounded_stamps(write, microvolts):
    late = 20 * np.random.default_rng(3).random(79).repeat(32)[:2500]
    stamps = EPOCH_MS + np.arange(2500) * 1000 / 256 + late
    ecg = cf.read_ecg(write(rows("timestamp,ecg_uv", stamps, microvolts)))
    assert (ecg.fs, len(ecg.samples)) == (256, 2500)


def test_a_row_a_second_in_unix_ms_is_not_1000_hz(write, rr):
    with pytest.raises(cf.InputError, match="evenly spaced"):
        read(write(rows("time,level", EPOCH_MS + 1000 * np.arange(400), rr / 2)))
