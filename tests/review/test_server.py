"""The server answers only its own page, and only what the page may ask."""

import json
import re
import signal
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest

import cardiofeat as cf
from cardiofeat.cli import main

JSON = {"Content-Type": "application/json"}
EXCLUDE = json.dumps({"file": 0, "start": 10, "end": 20})


def test_the_page_needs_nothing_from_elsewhere(serve, rr_file):
    client = serve(rr_file)
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/[\w-]{32}/", client.address)
    wanted, fetched = {""}, set()
    while wanted:
        fetched.add(name := wanted.pop())
        status, text, headers = client.send("GET", client.prefix + name)
        assert status == 200
        assert "default-src 'none'" in headers["Content-Security-Policy"]
        assert "unsafe" not in headers["Content-Security-Policy"]
        assert "://" not in text.replace('xmlns="http://www.w3.org/2000/svg"', "")
        wanted |= set(re.findall(r'(?:src="|href="|from "\./)([^"]+)"', text)) - fetched
    assert {"review.css", "main.js", "strip.js"} < fetched


def test_each_server_has_its_own_token(serve, rr_file):
    one, other = serve(rr_file), serve(rr_file)
    for prefix in ("/", other.prefix, one.prefix[:-2] + "/", "//"):
        assert one.send("GET", prefix)[0] == 403
        assert one.send("GET", prefix + "api/files")[0] == 403
        assert one.send("POST", prefix + "api/exclude", EXCLUDE, JSON)[0] == 403
    assert list(rr_file.parent.iterdir()) == [rr_file]


@pytest.mark.parametrize(
    ("headers", "body", "status"),
    [
        (JSON | {"Host": "other.invalid"}, EXCLUDE, 403),
        (JSON | {"Origin": "http://other.invalid"}, EXCLUDE, 403),
        (JSON | {"Origin": "null"}, EXCLUDE, 403),
        ({"Content-Type": "text/plain"}, EXCLUDE, 415),
        (JSON | {"Content-Length": "1000000000"}, "", 413),
        (JSON | {"Content-Length": "-1"}, "", 411),
        (JSON, "[" * 4000, 400),
        (JSON, "[1]", 400),
    ],
    ids=["host", "origin", "no origin", "form", "large", "no length", "nested", "list"],
)
def test_a_request_that_the_page_would_not_make_changes_nothing(
    serve, rr_file, headers, body, status
):
    client = serve(rr_file)
    assert client.send("POST", client.prefix + "api/exclude", body, headers)[0] == status
    assert list(rr_file.parent.iterdir()) == [rr_file]
    own = JSON | {"Origin": f"http://{client.host}"}
    assert client.send("POST", client.prefix + "api/exclude", EXCLUDE, own)[0] == 200


def test_no_other_file_is_served(serve, rr_file):
    client = serve(rr_file)
    for name in ("rr.txt", "../_server.py", "%2e%2e/_server.py", str(rr_file), "page/main.js"):
        assert client.send("GET", client.prefix + name)[0] == 404
    assert client.send("GET", client.prefix + "x" * 5000)[0] == 414
    for file in (-1, 1, 0.5, str(rr_file)):
        with pytest.raises(cf.InputError, match="file must be"):
            client.get("open", file)


@pytest.mark.parametrize(
    ("action", "values", "cause"),
    [
        ("add", {"time": float("nan")}, "time must be a number"),
        ("add", {"time": [1]}, "time must be a number"),
        ("add", {"time": 1e6}, "cannot be added"),
        ("add", {"time": 0.81}, "share one QRS"),
        ("remove", {"time": 0.4}, "no beat to remove"),
        ("label", {"time": 0.8, "label": ["V"]}, "label must be one of"),
        ("exclude", {"start": 20, "end": 10}, "start before it ends"),
        ("exclude", {"start": -1, "end": 1000}, "whole recording"),
        ("mark", {"start": 1, "end": 9, "label": "excluded"}, "another name"),
        ("mark", {"start": 1, "end": 9, "label": "x" * 101}, "1 to 100 characters"),
        ("unmark", {"start": 1, "end": 9, "label": "rest"}, "no such condition"),
        ("undo", {}, "nothing to undo"),
        ("open", {}, "no action"),
    ],
)
def test_an_edit_that_cannot_be_meant_is_refused(serve, rr_file, action, values, cause):
    with pytest.raises(cf.InputError, match=cause):
        serve(rr_file).post(action, **values)
    assert list(rr_file.parent.iterdir()) == [rr_file]


def test_views_have_limits(serve, ecg_file):
    client = serve(ecg_file)
    with pytest.raises(cf.InputError, match="at most"):
        client.get("strip", start=0, end=86_400, columns=1000)
    with pytest.raises(cf.InputError, match="columns must be"):
        client.get("tachogram", start=0, end=100, columns=10**7)
    for start in (-500, 500):
        outside = client.get("strip", start=start, end=start + 10, columns=10)
        assert [trace["values"] for trace in outside["traces"]] == [[], []]


@contextmanager
def command(*words):
    line = [sys.executable, "-m", "cardiofeat", "review", "--no-browser", *map(str, words)]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process, process.stdout.readline().strip()
        finally:
            process.kill()


def test_edits_survive_a_killed_server(connect, serve, rr_file):
    with command(rr_file, "--include", "rmssd,sd1") as (_, address):
        connect(address).post("exclude", start=10, end=20)
    saved = cf.load_analysis(f"{rr_file}.cfanalysis")
    assert (saved.excluded.tolist(), list(saved.features)) == ([[10, 20]], ["rmssd", "sd1"])
    assert serve(rr_file).get("open")["edits"] == "1 span excluded (10 s)"


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot ask a process to end")
def test_a_long_recording_has_every_feature_once_the_command_ends(connect, tmp_path, sinus):
    np.savetxt(path := tmp_path / "night.txt", np.tile(sinus, 30), fmt="%d")
    with command(path, "--include", "median_nn") as (process, address):
        connect(address).post("exclude", start=10, end=20)
        process.send_signal(signal.SIGTERM)
        assert process.wait(120) == 0
    expected = cf.analyze(path, exclude=[(10, 20)], include="median_nn")
    assert cf.load_analysis(f"{path}.cfanalysis").features == expected.features


def test_the_command_says_what_is_wrong(serve, rr_file, capsys):
    taken = serve(rr_file).host.partition(":")[2]
    for words, cause in (
        ([rr_file, "--port", taken], "Choose another with --port"),
        ([rr_file.with_name("absent.txt")], "no such file"),
        ([rr_file, "--include", "rmsd"], "rmsd"),
    ):
        assert main(["review", "--no-browser", *map(str, words)]) == 2
        assert cause in capsys.readouterr().err
