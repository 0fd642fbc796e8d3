"""A review server of the test's own, on loopback, and recordings whose faults are known."""

import json
import threading
from http.client import HTTPConnection
from urllib.parse import urlencode, urlsplit

import edfio
import numpy as np
import pytest

import cardiofeat as cf
from cardiofeat.review import Server, Study


class Client:
    """Asks what the page would ask."""

    def __init__(self, address):
        self.address = address
        parts = urlsplit(address)
        self.host, self.prefix = parts.netloc, parts.path

    def send(self, method, target, body=None, headers=None):
        connection = HTTPConnection(self.host, timeout=120)
        try:
            connection.request(method, target, body, headers or {})
            response = connection.getresponse()
            return response.status, response.read().decode(), response.headers
        finally:
            connection.close()

    def get(self, question, file=0, **values):
        query = urlencode({"file": file, **values})
        return self._answer(*self.send("GET", f"{self.prefix}api/{question}?{query}"))

    def post(self, action, file=0, **values):
        body, headers = json.dumps({"file": file, **values}), {"Content-Type": "application/json"}
        return self._answer(*self.send("POST", f"{self.prefix}api/{action}", body, headers))

    @staticmethod
    def _answer(status, text, _):
        if status == 422:
            raise cf.InputError(text)
        assert status == 200, text
        return json.loads(text)


@pytest.fixture
def connect():
    return Client


@pytest.fixture
def serve():
    """Start a server for a path. Its client has `stop`, which returns what was not saved."""
    clients = []

    def start(path, **options):
        server = Server(Study(path, options))
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()

        def stop():
            server.shutdown()
            server.server_close()
            return server.study.close()

        clients.append(Client(server.address))
        clients[-1].stop = stop
        return clients[-1]

    yield start
    for client in clients:
        client.stop()


@pytest.fixture(scope="session")
def sinus():
    """About five minutes of intervals, in ms, with no fault."""
    return np.rint(800 + 30 * np.sin(np.arange(375) * 1.2) + 20 * np.sin(np.arange(375) * 0.45))


@pytest.fixture
def rr_file(tmp_path, sinus):
    """Beat 100 is missed."""
    path = tmp_path / "rr.txt"
    np.savetxt(path, [*sinus[:99], sinus[99] + sinus[100], *sinus[101:]], fmt="%d")
    return path


@pytest.fixture(scope="session")
def simulated():
    return cf.simulate.ecg(180, fs=250, ventricular=0.02, seed=3)


@pytest.fixture
def ecg_file(tmp_path, simulated):
    samples = np.array(simulated.ecg.samples)
    leads = [
        edfio.EdfSignal(gain * samples, 250, label=name, physical_dimension="mV")
        for name, gain in (("ECG II", 1.0), ("ECG V1", -0.6))
    ]
    edfio.Edf(leads).write(tmp_path / "ecg.edf")
    return tmp_path / "ecg.edf"
