"""Downloads, against a server of our own on the loopback interface."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest
import requests
import wfdb

import cardiofeat as cf
from cardiofeat.datasets import _download, _load

SIGNAL = np.sin(np.arange(5000) / 20)[:, np.newaxis]


class Mirror(BaseHTTPRequestHandler):
    """Serves `server.files`. The next request for a file suffers the first of its `faults`."""

    def do_GET(self):
        name = self.path.removeprefix("/cudb/1.0.0/")
        start = int(self.headers.get("Range", "bytes=0-")[6:-1])
        self.server.requests.append((name, start))
        faults = self.server.faults.get(name)
        fault = faults.pop(0) if faults else None
        content = self.server.files.get(name)
        if content is None or fault == "busy" or start >= len(content):
            self.send_error(404 if content is None else 503 if fault else 416)
            return
        start = {"no ranges": 0, "wrong range": 1}.get(fault, start)
        body = content[start:][::-1] if fault == "garbled" else content[start:]
        body = body[:1000] if fault == "short range" else body
        self.send_response(206 if start else 200)
        if fault == "cut in headers":
            self.flush_headers()
            return
        if start:
            last = start + len(body) - 1
            self.send_header("Content-Range", f"bytes {start}-{last}/{len(content)}")
        self.send_header("Content-Type", "text/html" if fault == "login" else "text/plain")
        self.send_header("Content-Length", 1 << 40 if fault == "huge" else len(body))
        self.end_headers()
        self.wfile.write(body[:1000] if fault == "cut" else body)

    def log_message(self, *arguments):
        pass


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cudb")
    for name in ("cu01", "cu02"):
        wfdb.wrsamp(name, 250, ["mV"], ["ECG"], SIGNAL, fmt=["16"], write_dir=str(folder))
        wfdb.wrann(name, "atr", np.array([100, 2500]), ["N", "["], write_dir=str(folder))
    files = {path.name: path.read_bytes() for path in folder.iterdir()}
    sums = (f"{hashlib.sha256(content).hexdigest()} {name}\n" for name, content in files.items())
    return {**files, "SHA256SUMS.txt": "".join(sums).encode()}


@pytest.fixture
def server(files, monkeypatch, tmp_path):
    with HTTPServer(("127.0.0.1", 0), Mirror) as server:
        server.files, server.faults, server.requests = dict(files), {}, []
        server.url = f"http://127.0.0.1:{server.server_port}"
        server.folder = tmp_path / "cache" / "cudb"
        monkeypatch.setenv("no_proxy", "*")
        monkeypatch.delenv("CARDIOFEAT_DATA", raising=False)
        monkeypatch.setattr(_load, "PHYSIONET_URL", server.url)
        monkeypatch.setattr(_load.platformdirs, "user_cache_path", lambda _: tmp_path / "cache")
        monkeypatch.setattr(_download, "RETRY_PAUSE_S", 0)
        thread = threading.Thread(target=server.serve_forever, args=(0.005,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


def load(**options):
    return cf.datasets.load("cudb", **{"records": ["cu01", "cu02"]} | options)


def assert_whole(server):
    found = {path.name: path.read_bytes() for path in server.folder.iterdir()}
    assert found == {name: data for name, data in server.files.items() if name.startswith("cu")}


def starts(server):
    return [start for name, start in server.requests if name == "cu01.dat"]


def test_downloads_once_with_a_progress_bar(server, capsys):
    np.testing.assert_allclose(load()[1].ecg.samples, SIGNAL[:, 0], atol=1e-4)
    assert_whole(server)
    out, err = capsys.readouterr()
    assert not out
    assert "6/6" in err
    server.requests.clear()
    assert load()[0].rhythms == [(0, 10, "unlabelled"), (10, 20, "VF")]
    assert server.requests == []
    assert capsys.readouterr() == ("", "")


def test_fetches_only_what_is_missing_and_can_be_silent(server, capsys):
    load(records="cu01", progress=False)
    server.requests.clear()
    load(progress=False)
    assert {name[:4] for name, _ in server.requests} == {"SHA2", "cu02"}
    assert capsys.readouterr() == ("", "")


def test_a_cache_and_a_mirror_override_the_environment(server, tmp_path, monkeypatch):
    monkeypatch.setenv("CARDIOFEAT_DATA", str(tmp_path))
    with pytest.raises(cf.InputError, match="lacks 6 of the 6 files"):
        load()
    assert server.requests == []
    assert load(cache=tmp_path / "mine", url=f"{server.url}/").folder == tmp_path / "mine" / "cudb"


@pytest.mark.parametrize("checksums", [True, False])
def test_an_interrupted_download_continues_at_the_next_call(server, checksums):
    if not checksums:
        del server.files["SHA256SUMS.txt"]
    server.faults["cu01.dat"] = ["cut"] * 3
    with pytest.raises(ConnectionError, match=r"cu01\.dat.*closed early.*call again"):
        load()
    assert not (server.folder / "cu01.dat").exists()
    load()
    assert starts(server) == [0, 1000, 2000, 3000]
    assert_whole(server)


def test_control_c_leaves_no_file_that_looks_whole(server, monkeypatch):
    chunks = requests.Response.iter_content

    def interrupted(response, chunk_size):
        if response.url.endswith(".dat"):
            yield response.raw.read(500)
            raise KeyboardInterrupt
        yield from chunks(response, chunk_size)

    monkeypatch.setattr(requests.Response, "iter_content", interrupted)
    with pytest.raises(KeyboardInterrupt):
        load()
    monkeypatch.setattr(requests.Response, "iter_content", chunks)
    load()
    assert starts(server) == [0, 500]
    assert_whole(server)


@pytest.mark.parametrize(
    "faults", [["busy"], ["garbled"], ["login"], ["cut", "no ranges"], ["cut", "wrong range"]]
)
def test_a_passing_fault_is_survived(server, faults):
    server.faults["cu01.dat"] = list(faults)
    load()
    assert server.faults["cu01.dat"] == []
    assert_whole(server)


@pytest.mark.parametrize("faults", [["cut in headers"], ["cut", "short range"]])
def test_a_short_answer_is_noticed_without_checksums(server, faults):
    del server.files["SHA256SUMS.txt"]
    server.faults["cu01.dat"] = list(faults)
    load()
    assert_whole(server)


def test_a_cache_that_cannot_be_made_is_named(server, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(cf.InputError, match="Name another folder with cache="):
        load(cache=tmp_path / "file", url=server.url)


@pytest.mark.parametrize("size", [700, 10_000, 20_000])
def test_a_wrong_leftover_is_replaced(server, size):
    server.folder.mkdir(parents=True)
    (server.folder / "cu01.dat.part").write_bytes(b"x" * size)
    load()
    assert_whole(server)


@pytest.mark.parametrize(
    ("fault", "cause"), [("garbled", "checksum"), ("login", "web page"), ("huge", "over 64 MiB")]
)
def test_a_lasting_fault_is_named_and_not_cached(server, fault, cause):
    server.faults["cu01.dat"] = [fault] * 3
    with pytest.raises(ConnectionError, match=cause):
        load()
    assert not (server.folder / "cu01.dat").exists()


def test_a_file_that_the_server_lacks_is_asked_for_once(server):
    del server.files["cu01.dat"]
    with pytest.raises(ConnectionError, match="Not Found"):
        load()
    assert starts(server) == [0]


def test_bad_options_are_refused_before_any_request(server, tmp_path):
    for options, cause in [
        ({"url": "127.0.0.1"}, "must start with"),
        ({"folder": tmp_path, "url": server.url}, "only read"),
        ({"records": ["../cu01"]}, "has no record"),
        ({"records": []}, "at least one"),
    ]:
        with pytest.raises(cf.InputError, match=cause):
            load(**options)
    assert server.requests == []
