"""The files of ECG carts. Each writer here follows its format's description, not our reader."""

import base64
import binascii
import csv
import gzip
import pickle
import re
import struct
import warnings
import zlib
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pydicom
import pytest
from hypothesis import given, settings, strategies as st
from pydicom import Dataset, uid

import cardiofeat as cf

TWELVE = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
EIGHT = ("I", "II", *TWELVE[6:])
CODES = dict(zip(TWELVE, (1, 2, 61, 62, 63, 64, 3, 4, 5, 6, 7, 8), strict=True))
START = datetime(2021, 3, 4, 5, 6, 7)
NAME, ID = "Quixote", "ZX90817"
PEAKS = (200, 610, 1003)


def twelve_leads(length=1200):
    """Counts at 500 Hz, from the potentials of the electrodes."""
    time = np.arange(length)
    qrs = sum(np.exp(-(((time - peak) / 6) ** 2)) for peak in PEAKS)
    t_wave = sum(np.exp(-(((time - peak - 130) / 30) ** 2)) for peak in PEAKS)
    sizes = np.random.default_rng(0).uniform(-1, 1, (9, 2)) * (100, 30)
    right, left, foot, *chest = 2 * np.round(
        sizes @ [qrs, t_wave] + np.sin(time / 90) * sizes[:, 1:]
    )
    limbs = [left - right, foot - right, foot - left]
    limbs += [right - (left + foot) / 2, left - (right + foot) / 2, foot - (right + left) / 2]
    return dict(zip(TWELVE, np.array(limbs + chest, dtype=int), strict=True))


COUNTS = twelve_leads()


def assert_twelve_leads(recording, microvolts, tolerance=1e-9):
    assert recording.leads == TWELVE
    for name, signal in recording.signals.items():
        assert (signal.fs, signal.unit) == (500, "mV")
        np.testing.assert_allclose(signal.samples, COUNTS[name] * microvolts / 1e3, atol=tolerance)


def read_with_codes(path, **options):
    with warnings.catch_warnings(action="ignore", category=cf.DataWarning):
        recording = cf.read(path, **options)
    return recording, {notice.code for notice in recording.notices}


def from_bits(bits):
    return np.packbits(np.array(list(bits), dtype=np.uint8)).tobytes()


# GE MUSE


def muse(leads=EIGHT, kinds=("Median", "Rhythm"), extra=""):
    def lead(name, kind):
        content = COUNTS[name][: 600 if kind == "Median" else None].astype("<i2").tobytes()
        return f"""<LeadData><LeadSampleCountTotal>{len(content) // 2}</LeadSampleCountTotal>
        <LeadAmplitudeUnitsPerBit>4,88</LeadAmplitudeUnitsPerBit><LeadID>{name.upper()}</LeadID>
        <LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits>{extra}
        <LeadDataCRC32>{zlib.crc32(content)}</LeadDataCRC32>
        <WaveFormData>{base64.encodebytes(content).decode()}</WaveFormData></LeadData>"""

    waveforms = "".join(
        f"<Waveform><WaveformType>{kind}</WaveformType><SampleBase>50</SampleBase>"
        f"<SampleExponent>1</SampleExponent>{''.join(lead(x, kind) for x in leads)}</Waveform>"
        for kind in kinds
    )
    times = "".join(f"<QRS><Time>{2 * peak}</Time></QRS>" for peak in PEAKS)
    return f"""<?xml version="1.0" encoding="ISO-8859-1"?>
    <!DOCTYPE RestingECG SYSTEM "restecg.dtd"><RestingECG>
    <PatientDemographics><PatientID>{ID}</PatientID><PatientLastName>{NAME}é</PatientLastName>
    </PatientDemographics><TestDemographics><AcquisitionTime>05:06:07</AcquisitionTime>
    <AcquisitionDate>03-04-2021</AcquisitionDate></TestDemographics>
    <RestingECGMeasurements><VentricularRate>75</VentricularRate><PRInterval/>
    <QRSDuration>96</QRSDuration><PAxis>-32768</PAxis><RAxis>0</RAxis></RestingECGMeasurements>
    <QRSTimesTypes>{times}</QRSTimesTypes>{waveforms}</RestingECG>""".encode("latin-1")


def test_muse_gives_the_rhythm_with_derived_limb_leads(write):
    path = write(muse(), "a.xml")
    recording = cf.read(path)
    assert_twelve_leads(recording, 4.88)
    assert (recording.start, recording.files) == (START, (path,))
    assert recording.measurements == {"heart_rate": 75, "qrs": 96, "qrs_axis": 0}
    np.testing.assert_allclose(recording.beats.times, np.array(PEAKS) / 500)
    assert cf.read_ecg(path, lead="aVF").lead == "aVF"


@pytest.mark.parametrize("pair", [("II", "III"), ("I", "aVF"), ("aVR", "aVL")])
def test_any_two_limb_leads_give_the_others(write, pair):
    assert_twelve_leads(cf.read(write(muse((*pair, *TWELVE[6:])), "a.xml")), 4.88)


def test_one_limb_lead_gives_no_other(write):
    assert cf.read(write(muse(("II", "V1")), "a.xml")).leads == ("II", "V1")


def test_a_median_beat_is_no_recording(write):
    with pytest.raises(cf.InputError, match="no rhythm strip"):
        cf.read(write(muse(kinds=["Median"]), "a.xml"))


def test_muse_tells_of_changed_samples_and_loose_electrodes(write):
    content = muse(extra="<LeadOff>TRUE</LeadOff><LeadDataCRC32>5</LeadDataCRC32>")
    assert read_with_codes(write(content, "a.xml"))[1] == {"damaged", "lead_off"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "gzip"])
def test_xml_is_read_whatever_encoding_it_declares(write, encoding):
    text = muse().decode("latin-1")
    content = gzip.compress(muse()) if encoding == "gzip" else text.encode(encoding)
    assert_twelve_leads(cf.read(write(content, "a.xml")), 4.88)


@pytest.mark.parametrize("entity", ['"aaaaaaaaaa"', 'SYSTEM "beside.txt"'])
def test_xml_entities_are_refused(write, entity):
    write("II", "beside.txt")
    text = f"<!DOCTYPE RestingECG [<!ENTITY a {entity}>]>\n<RestingECG>&a;</RestingECG>"
    with pytest.raises(cf.InputError, match="entities"):
        cf.read(write(text, "a.xml"))


def test_xml_with_too_many_tags_is_refused(write):
    content = gzip.compress(b"<RestingECG>\n" + b"<a/>\n" * 1_000_001 + b"</RestingECG>")
    with pytest.raises(cf.InputError, match="1,000,000 tags"):
        cf.read(write(content, "a.xml.gz"))


# Philips


def lzw(content):
    table, codes, run = {bytes([byte]): byte for byte in range(256)}, [], b""
    for byte in content:
        if (longer := run + bytes([byte])) in table:
            run = longer
            continue
        codes.append(table[run])
        if len(table) < 1023:
            table[longer] = len(table)
        run = longer[-1:]
    return from_bits("".join(f"{code:010b}" for code in [*codes, table[run], 1023]))


def xli(samples):
    steps = -np.diff(samples, 2)
    words = np.concatenate((samples[:2], steps[1:] + 64, [64])).astype(">i2").tobytes()
    packed = lzw(words[::2] + words[1::2])
    return struct.pack("<Ihh", len(packed), 1, steps[0]) + packed


def philips(version="1.04", storage="XLI", counts=COUNTS):
    rows = np.array(list(counts.values()))
    if storage == "XLI":
        rows[2:6] = 0
        text = base64.encodebytes(b"".join(map(xli, rows))).decode()
    elif storage == "Base64":
        text = base64.encodebytes(rows.astype("<i2").tobytes()).decode()
    else:
        text = " ".join(map(str, rows.flat))
    fields = f'dataencoding="{"Plain" if storage == "Plain" else "Base64"}"'
    if version == "1.03":
        fields += f' compressflag="{storage == "XLI"}" compressmethod="XLI" nbitspersample="16"'
        acquired = "<samplingrate>500</samplingrate><signalresolution>5</signalresolution>"
        measured = """<measurements><globalmeasurements><meanprint>Failed</meanprint>
        <meanqtint>400</meanqtint></globalmeasurements></measurements>"""
    else:
        fields += f' samplespersecond="500" resolution="5" leadlabels="{" ".join(counts)}"'
        fields += ' compression="XLI"' * (storage == "XLI")
        acquired = "<samplingrate>1000</samplingrate><resolution>1</resolution>"
        measured = """<interpretations><interpretation><globalmeasurements><print/>
        <qtint>400</qtint></globalmeasurements></interpretation></interpretations>"""
    return f"""<restingecgdata xmlns="http://www3.medical.philips.com">
    <documentinfo><documentversion>{version}</documentversion></documentinfo>
    <dataacquisition date="2021-03-04" time="05:06:07"><signalcharacteristics>{acquired}
    <acquisitiontype>STD-12</acquisitiontype><numberchannelsvalid>12</numberchannelsvalid>
    </signalcharacteristics></dataacquisition>
    <patient><patientid>{ID}</patientid><lastname>{NAME}</lastname></patient>{measured}
    <waveforms><parsedwaveforms {fields} durationperchannel="{2 * rows.shape[1]}">{text}
    </parsedwaveforms></waveforms></restingecgdata>""".encode()


@pytest.mark.parametrize("storage", ["XLI", "Base64", "Plain"])
@pytest.mark.parametrize("version", ["1.03", "1.04", "1.04.01"])
def test_philips(write, version, storage):
    recording = cf.read(write(philips(version, storage), "a.xml"))
    assert_twelve_leads(recording, 5)
    assert (recording.start, recording.measurements) == (START, {"qt": 400})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b">1.04<", b">2.00<", "1.03 or 1.04"),
        (b'"XLI"', b'"Other"', "Readable are"),
        (b'"2400"', b'"2000"', "does not hold the 1,000 samples"),
        (b'"2400"', b'"2400000000"', "limit"),
    ],
)
def test_philips_refuses_what_it_cannot_decode(write, old, new, message):
    with pytest.raises(cf.InputError, match=message):
        cf.read(write(philips().replace(old, new), "a.xml"))


# HL7 aECG


def aecg(groups=((0, EIGHT),), length=None, series=1):
    def sequence(name):
        return f"""<component><sequence><code code="MDC_ECG_LEAD_{name.upper()}"/><value>
        <origin value="-0.25" unit="mV"/><scale value="2.5" unit="uV"/>
        <digits>{" ".join(map(str, COUNTS[name][:length] + 100))}</digits></value></sequence>
        </component>"""

    def annotation(code, value, time=""):
        where = f"""<support><supportingROI><component><boundary><code code="TIME_ABSOLUTE"/>
        <value>{time}</value></boundary></component></supportingROI></support>"""
        return f"""<component><annotation><code code="MDC_ECG_{code}"/><value {value}/>
        {where if time else ""}</annotation></component>"""

    sets = "".join(
        f"""<component><sequenceSet><component><sequence><code code="TIME_RELATIVE"/><value>
        <head value="{offset}" unit="s"/><increment value="2" unit="ms"/></value></sequence>
        </component>{"".join(map(sequence, names))}</sequenceSet></component>"""
        for offset, names in groups
    )
    span = '<low value="20210304050607.38"/><high value="20210304050607.42"/>'
    rhythm = f"""<component><series><code code="RHYTHM"/>
    <effectiveTime><low value="20210304050607"/></effectiveTime>{sets}<subjectOf><annotationSet>
    {annotation("TIME_PD_QT", 'value="0.4" unit="s"')}
    {annotation("WAVC", 'code="MDC_ECG_WAVC_QRSWAVE"', span)}
    {annotation("WAVC", 'code="MDC_ECG_WAVC_TWAVE"', '<high value="20210304050607.8"/>')}
    </annotationSet></subjectOf></series></component>"""
    return f"""<?xml version="1.0"?><!-- <a> --><AnnotatedECG xmlns="urn:hl7-org:v3">
    <id extension="{ID}"/><name>{NAME}</name>{rhythm * series}</AnnotatedECG>""".encode()


def test_aecg(write):
    recording = cf.read(write(aecg(), "a.xml"))
    assert_twelve_leads(recording, 2.5)
    assert (recording.start, recording.measurements) == (START, {"qt": 400})
    assert list(recording.annotations) == [(0.38, 0.42, "QRS wave"), (0.8, 0.8, "T wave offset")]


def test_leads_recorded_in_turn_keep_their_times(write):
    groups = [(0, ["I", "II"]), (1, ["V1", "II"])]
    signals = cf.read(write(aecg(groups, length=500), "a.xml")).signals
    assert np.isnan(signals["V1"].read(0, 1)).all()
    np.testing.assert_allclose(signals["V1"].read(1), COUNTS["V1"][:500] / 400, atol=1e-9)
    np.testing.assert_allclose(
        signals["II"].samples, np.tile(COUNTS["II"][:500], 2) / 400, atol=1e-9
    )
    assert np.isnan(signals["III"].read(1)).all()


def test_aecg_tells_of_further_series_and_refuses_distant_strips(write):
    assert read_with_codes(write(aecg(series=2), "a.xml"))[1] == {"part_read"}
    with pytest.raises(cf.InputError, match="apart"):
        cf.read(write(aecg([(0, ["I"]), (10**7, ["II"])]), "a.xml"))


# DICOM


def item(**fields):
    dataset = Dataset()
    dataset.update(fields)
    return dataset


def coded(value, meaning="x"):
    return [item(CodeValue=value, CodeMeaning=meaning)]


def dicom(path, syntax=uid.ExplicitVRLittleEndian, prefix="5.6.3-9-", change=lambda rhythm: None):
    order = "<" if syntax.is_little_endian else ">"

    def group(length, originality):
        samples = np.array([COUNTS[name][:length] + 1000 for name in EIGHT]).T
        channels = [
            item(
                ChannelSourceSequence=coded(f"{prefix}{CODES[name]}"),
                ChannelSensitivity=0.004,
                ChannelSensitivityUnitsSequence=coded("mV"),
                ChannelSensitivityCorrectionFactor=1.25,
                ChannelBaseline=-5,
            )
            for name in EIGHT
        ]
        made = item(
            WaveformOriginality=originality,
            NumberOfWaveformChannels=8,
            NumberOfWaveformSamples=len(samples),
            SamplingFrequency=500,
            ChannelDefinitionSequence=channels,
            WaveformBitsAllocated=16,
            WaveformSampleInterpretation="US",
        )
        made.add_new("WaveformData", "OW", samples.astype(f"{order}u2").tobytes())
        return made

    def measured(code, value, unit, channel=0):
        return item(
            ConceptNameCodeSequence=coded(code),
            NumericValue=value,
            MeasurementUnitsCodeSequence=coded(unit),
            ReferencedWaveformChannels=[2, channel],
        )

    def note(text, group, **time):
        return item(UnformattedTextValue=text, ReferencedWaveformChannels=[group, 0], **time)

    dataset = item(
        SOPClassUID=uid.TwelveLeadECGWaveformStorage,
        SOPInstanceUID="1.2.3",
        PatientName=f"{NAME}^Don",
        PatientID=ID,
        AcquisitionDateTime="20210304050607",
        WaveformSequence=[group(600, "DERIVED"), group(None, "ORIGINAL")],
        WaveformAnnotationSequence=[
            measured("5.13.5-11", 333, "ms", channel=3),
            measured("2:16160", 0.4, "s"),
            measured("5.13.5-7", 0, "ms"),
            note("in the median beat", 1, ReferencedSamplePositions=7),
            note("cough", 2, TemporalRangeType="SEGMENT", ReferencedSamplePositions=[251, 501]),
            note(f"Mr {NAME} stands", 2, TemporalRangeType="POINT", ReferencedTimeOffsets=2),
        ],
    )
    change(dataset.WaveformSequence[1])
    dataset.file_meta = pydicom.FileMetaDataset(item(TransferSyntaxUID=syntax))
    pydicom.dcmwrite(path, dataset, enforce_file_format=True)
    return path


@pytest.mark.parametrize(
    ("syntax", "prefix"),
    [
        (uid.ImplicitVRLittleEndian, "5.6.3-9-"),
        (uid.ExplicitVRBigEndian, "2:"),
        (uid.DeflatedExplicitVRLittleEndian, "2:"),
    ],
)
def test_dicom_gives_the_calibrated_rhythm_and_not_the_median_beat(tmp_path, syntax, prefix):
    recording = cf.read(dicom(tmp_path / "a", syntax, prefix))
    assert_twelve_leads(recording, 5)
    assert (recording.start, recording.measurements) == (START, {"qt": 400})
    assert list(recording.annotations) == [(0.5, 1, "cough"), (2, 2, "note")]


def test_dicom_padding_is_missing_and_an_offset_moves_the_start(tmp_path):
    def change(rhythm):
        rhythm.MultiplexGroupTimeOffset = 1500
        rhythm.add_new("WaveformPaddingValue", "OW", b"\xff\xff")
        rhythm.WaveformData = b"\xff" * 32 + rhythm.WaveformData[32:]

    recording = cf.read(dicom(tmp_path / "a.dcm", change=change))
    assert np.flatnonzero(np.isnan(recording.signals["III"].samples)).tolist() == [0, 1]
    assert recording.start == START + timedelta(seconds=1.5)


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        ("WaveformSampleInterpretation", "MB", "plain integers"),
        ("NumberOfWaveformChannels", 7, "damaged"),
        ("MultiplexGroupLabel", "MEDIAN BEAT", "no rhythm strip"),
    ],
)
def test_dicom_refuses_what_it_cannot_decode(tmp_path, field, value, message):
    with pytest.raises(cf.InputError, match=message):
        cf.read(dicom(tmp_path / "a.dcm", change=lambda rhythm: setattr(rhythm, field, value)))


def test_a_mortara_file_agrees_with_pydicom_and_an_image_is_refused():
    path = pydicom.examples.get_path("waveform")
    recording, expected = cf.read(path), pydicom.dcmread(path).waveform_array(0).T / 1e3
    np.testing.assert_allclose([lead.samples for lead in recording.signals.values()], expected)
    assert recording.measurements["pr"] == 161
    fiducials = recording.annotations[recording.annotations.label == "Fiducial Point"].start
    assert np.diff(fiducials).min() > 0.8
    with pytest.raises(cf.InputError, match="no waveform"):
        cf.read(pydicom.examples.get_path("ct"))


# SCP-ECG


def default_code(value):
    if abs(value) <= 8:
        return "1" * abs(value) + "0" + ("" if value == 0 else "01"[value < 0])
    if -128 <= value < 128:
        return f"1111111110{value & 0xFF:08b}"
    return f"1111111111{value & 0xFFFF:016b}"


# (prefix, bits in all, 0 for a change of table, value or table)
TABLES = [
    [("0", 1, 1, 0), ("100", 3, 1, 1), ("101", 3, 1, -1), ("110", 3, 0, 2)],
    [("0", 13, 1, 0), ("10", 2, 0, 1)],
]


def custom_codes(values):
    small, bits, table = {0: "0", 1: "100", -1: "101"}, "", 1
    for value in values:
        wanted = 1 if value in small else 2
        bits += "" if wanted == table else "110" if wanted == 2 else "10"
        bits += small.get(value, f"0{value & 0xFFF:012b}")
        table = wanted
    return bits


def scp_waves(rows, huffman, differences, nanovolts, interval_us, bimodal=False):
    packed = []
    for row in rows:
        values = [*row[:differences].tolist(), *np.diff(row, differences).tolist()]
        if huffman is None:
            content = np.array(values, "<i2").tobytes()
        else:
            content = from_bits(
                custom_codes(values) if huffman == "custom" else "".join(map(default_code, values))
            )
        packed.append(content + bytes(len(content) % 2))
    header = struct.pack(
        f"<HHBB{len(rows)}H", nanovolts, interval_us, differences, bimodal, *map(len, packed)
    )
    return header + b"".join(packed)


def decimated(row, protected, rest):
    kept, at = [], 0
    for begin, end in [*protected, (len(row), len(row))]:
        for first in range(at, begin, 4):
            block = row[first : min(first + 4, begin)]
            kept += [round(block.mean())] if len(block) == 4 or rest == "mean" else list(block)
        kept += list(row[begin:end])
        at = end
    return np.array(kept)


def scp(huffman="default", differences=2, subtract=False, bimodal=None, checksums=True, cut=0):
    rows = [COUNTS[name].copy() for name in EIGHT]
    # The reference beat has twice the resolution and no baseline, and its fiducial is sample 101.
    beats = [row[PEAKS[0] - 100 : PEAKS[0] + 250] for row in rows]
    beats = [2 * (x - np.interp(range(350), (20, 289), x[[20, 289]]).astype(int)) for x in beats]
    zones, protected = b"", [(peak - 26, peak + 25) for peak in PEAKS]
    for peak, beat_type in zip(PEAKS, (0, 1, 0), strict=True):
        zones += struct.pack("<HIII", beat_type, peak - 79, peak + 1, peak + 190)
        for row, beat in zip(rows, beats, strict=True):
            row[peak - 80 : peak + 190] -= beat[20:290] // 2 * (subtract and beat_type == 0)
    zones += b"".join(struct.pack("<II", begin + 1, end) for begin, end in protected)
    if bimodal:
        rows = [decimated(row, protected, bimodal)[cut:] for row in rows]
    fields = {
        0: NAME.encode(),
        2: ID.encode(),
        25: struct.pack("<HBB", 2021, 3, 4),
        26: b"\5\6\7",
        255: b"",
    }
    tables = struct.pack("<H", len(TABLES))
    for table in TABLES:
        tables += struct.pack("<H", len(table))
        for prefix, *entry in table:
            tables += struct.pack("<BBBhI", len(prefix), *entry, int(prefix[::-1], 2))
    sections = {
        1: b"".join(struct.pack("<BH", tag, len(value)) + value for tag, value in fields.items()),
        2: {None: b"", "default": struct.pack("<H", 19999), "custom": tables}[huffman],
        3: bytes([8, 0x44 | subtract])
        + b"".join(struct.pack("<IIB", 1, 1200, CODES[name]) for name in EIGHT),
        4: struct.pack("<HHH", 700, 101, 3) + zones,
        5: scp_waves(beats, huffman, 1, 2500, 2000),
        6: scp_waves(rows, huffman, differences, 5000, 8000 if bimodal else 2000, bool(bimodal)),
        7: struct.pack(
            "<BBHH5H3hH3HB",
            1,
            0,
            803,
            0,
            29999,
            29999,
            160,
            250,
            560,
            29999,
            -30,
            40,
            0,
            75,
            0,
            446,
            1,
        ),
    }

    def checked(content):
        return struct.pack("<H", binascii.crc_hqx(content, 0xFFFF) * checksums) + content

    def section(number, body):
        body += bytes(len(body) % 2)
        mark = bytes(6) if number else b"SCPECG"
        return checked(struct.pack("<HIBB", number, 16 + len(body), 20, 20) + mark + body)

    pointers, content = struct.pack("<HII", 0, 136, 7), b""
    for number in range(1, 12):
        made = section(number, sections[number]) if sections.get(number) else b""
        pointers += struct.pack("<HII", number, len(made), (143 + len(content)) * bool(made))
        content += made
    return checked(struct.pack("<I", 142 + len(content)) + section(0, pointers) + content)


@pytest.mark.parametrize("subtract", [False, True])
@pytest.mark.parametrize("differences", [0, 1, 2])
@pytest.mark.parametrize("huffman", [None, "default", "custom"])
def test_scp_without_loss(write, huffman, differences, subtract):
    recording = cf.read(write(scp(huffman, differences, subtract), "a.scp"))
    assert_twelve_leads(recording, 5)
    assert recording.start == START
    assert recording.measurements == {
        **{"heart_rate": 75, "rr": 803, "qrs": 90, "qt": 400, "qtc": 446},
        **{"qrs_axis": -30, "t_axis": 40},
    }
    np.testing.assert_allclose(recording.beats.times, np.array(PEAKS) / 500)


@pytest.mark.parametrize("rest", ["each", "mean"])
@pytest.mark.parametrize("subtract", [False, True])
def test_scp_with_bimodal_compression_keeps_the_qrs_exact(write, subtract, rest):
    recording = cf.read(write(scp(subtract=subtract, bimodal=rest), "a.scp"))
    assert_twelve_leads(recording, 5, tolerance=0.02)
    for peak in PEAKS:
        qrs = slice(peak - 26, peak + 25)
        np.testing.assert_allclose(recording.signals["V1"][qrs], COUNTS["V1"][qrs] / 200, atol=1e-9)


def test_scp_refuses_damage_but_not_an_anonymised_name(write):
    content = scp()
    assert_twelve_leads(cf.read(write(content.replace(NAME.encode(), b"x" * 7), "a.scp")), 5)
    flipped = content[:-200] + bytes([content[-200] ^ 1]) + content[-199:]
    for damaged, message in [
        (flipped, "checksum"),
        (content[:-500], "cut short"),
        (scp(bimodal="each", cut=40), "bimodal"),
    ]:
        with pytest.raises(cf.InputError, match=message):
            cf.read(write(damaged, "a.scp"))


# All formats


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    path = tmp_path_factory.mktemp("carts") / "example"
    return path, {
        "muse": muse(("I", "II"), ["Rhythm"]),
        "philips": philips(),
        "aecg": aecg(length=20),
        "dicom": dicom(path).read_bytes(),
        "scp": scp("custom", checksums=False),
        "bimodal": scp(subtract=True, bimodal="each", checksums=False),
    }


def patient_name(path):
    with warnings.catch_warnings(action="ignore"):
        name = pydicom.dcmread(path).get("PatientName", "")
        return re.findall(r"\w+", str(name))


@pytest.mark.parametrize("kind", ["muse", "philips", "aecg", "dicom", "scp", "bimodal"])
@settings(max_examples=2 * settings.default.max_examples)
@given(seed=st.integers(0, 2**32))
def test_a_damaged_file_is_read_or_refused_and_never_names_the_patient(examples, kind, seed):
    path, contents = examples
    content, rng = bytearray(contents[kind]), np.random.default_rng(seed)
    numbers = [match.span() for match in re.finditer(rb'(?<=[>"])[-\d.,]+(?=[<"])', content)]
    if content.startswith(b"<") and rng.random() < 0.7:
        odd = [b"0", b"-1", b"1e308", b"1e-300", b"nan", b"inf", b"", b"99999999999", b"1"]
        content[slice(*numbers[rng.integers(len(numbers))])] = odd[rng.integers(len(odd))]
    else:
        # Headers lie at the start, so most of the changes do too.
        for at in (len(content) * rng.random(rng.integers(4)) ** 3).astype(int):
            content[at] = rng.choice([0, 255, rng.integers(256)])
    path.write_bytes(content[: rng.integers(len(content))] if rng.random() < 0.1 else content)
    try:
        recording, _ = read_with_codes(path)
    except cf.InputError as error:
        output = str(error).encode()
    else:
        assert not any(np.isinf(signal.samples).any() for signal in recording.signals.values())
        output = pickle.dumps(recording) + "".join(recording.annotations.label).encode()
        if kind == "dicom" and NAME not in patient_name(path):
            # Free text is searched for the name in the patient's field, which is now damaged.
            output = pickle.dumps(replace(recording, annotations=cf.Annotations([], [], [])))
    assert NAME.encode() not in output
    assert ID.encode() not in output


def test_the_samples_have_their_stated_values(data):
    with (data / "carts/manifest.csv").open() as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        recording, codes = read_with_codes(data / "carts" / row["path"])
        ecg = recording.ecg()
        assert len(recording.leads) == int(row["leads"])
        assert (len(ecg.samples), ecg.fs) == (int(row["n"]), float(row["fs_hz"]))
        if row["lead_ii_range_mv"]:
            assert (recording.leads, codes) == (TWELVE, set())
            assert np.ptp(ecg.samples[:5000]) == pytest.approx(float(row["lead_ii_range_mv"]), 1e-4)
        rr = np.diff(cf.find_beats(ecg)) / ecg.fs * 1e3
        assert np.median(rr) == pytest.approx(float(row["median_rr_ms"]), rel=0.03)


def test_one_ecg_is_the_same_in_three_formats(data):
    first, *others = (
        cf.read(data / "carts" / name) for name in ("sample_aecg.xml", "sample.dcm", "sample.scp")
    )
    stated = {"pr": 148, "qrs": 120, "qt": 420, "qtc": 443, "p_axis": 44, "qrs_axis": -61}
    for recording in (first, *others):
        assert recording.start == datetime(2002, 11, 22, 9, 10)
        assert stated.items() <= recording.measurements.items()
        for name in TWELVE:
            np.testing.assert_allclose(recording.signals[name].samples, first.signals[name].samples)


def test_the_carts_own_measurements(data):
    ge, sierra = (cf.read(data / "carts" / name) for name in ("muse.xml", "philips.xml"))
    stated = {"pr": 138, "qrs": 96, "qt": 452, "p_axis": 51, "qrs_axis": 20, "t_axis": 40}
    assert stated.items() <= ge.measurements.items()
    assert {"pr": 144, "qrs": 84, "qt": 352}.items() <= sierra.measurements.items()
    [(first, last, label)] = sierra.annotations
    assert (label, last, np.ptp(sierra.signals["V3"].read(first))) == ("excluded", 11, 1)
    assert sierra.start == datetime(2010, 1, 19, 15, 19, 22)
    one, two, three, right = (sierra.signals[name].read(0, 10) for name in TWELVE[:4])
    np.testing.assert_allclose(three, two - one, atol=0.011)
    np.testing.assert_allclose(right, -(one + two) / 2, atol=0.011)
