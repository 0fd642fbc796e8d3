"""Serve the review page on loopback, to the one who has its address.

The address holds a random token. Requests name a recording by its number and a file of the page
by a fixed name, so no path ever comes from outside.
"""

import json
import secrets
import socketserver
import sys
from collections.abc import Callable
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib.resources import files
from typing import Any
from urllib.parse import parse_qsl

from cardiofeat.core import InputError

from ._requests import act, answer
from ._study import Study

_LOOPBACK = "127.0.0.1"
_MOST_REQUEST_BYTES = 4096
_JSON = "application/json"
_MEDIA_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
_MEDIA_TYPES |= {"svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Server(socketserver.ThreadingTCPServer):
    """The server of a study. Port 0 takes a free one. `reword` adapts the message of an error."""

    daemon_threads = True
    request_queue_size = 32
    # On Windows this option would let two programs share a port.
    allow_reuse_address = sys.platform != "win32"

    def __init__(self, study: Study, port: int = 0, reword: Callable[[str], str] = str) -> None:
        try:
            super().__init__((_LOOPBACK, port), _Handler)
        except OSError as error:
            raise InputError(
                f"Port {port} cannot be used: {error.strerror}. Choose another with --port."
            ) from error
        self.study, self.reword = study, reword
        self.token = secrets.token_urlsafe(24)
        port = self.server_address[1]
        self.hosts = (f"{_LOOPBACK}:{port}", f"localhost:{port}")
        self.address = f"http://{self.hosts[0]}/{self.token}/"
        self.page = {
            file.name: (file.read_bytes(), _MEDIA_TYPES[suffix])
            for file in (files(__package__) / "page").iterdir()
            if (suffix := file.name.rpartition(".")[2]) in _MEDIA_TYPES
        }

    def handle_error(self, request: Any, client_address: Any) -> None:
        # A browser drops its connections when a tab is closed or reloaded.
        if not isinstance(sys.exception(), ConnectionError):
            super().handle_error(request, client_address)


class _RefusedError(Exception):
    """Its arguments are the status and the message."""


class _Handler(BaseHTTPRequestHandler):
    server: Server
    protocol_version = "HTTP/1.1"
    timeout = 60
    # Otherwise each answer would wait 40 ms between its headers and its body.
    disable_nagle_algorithm = True

    def do_GET(self) -> None:
        try:
            self._send(HTTPStatus.OK, *self._content())
        except _RefusedError as refusal:
            # The body of the request may not have been read.
            self.close_connection = True
            self._send_error(*refusal.args)
        except InputError as error:
            self._send_error(HTTPStatus.UNPROCESSABLE_ENTITY, self.server.reword(str(error)))
        except ConnectionError:
            raise
        except Exception as error:
            self.close_connection = True
            self._send_error(HTTPStatus.INTERNAL_SERVER_ERROR, f"cardiofeat failed: {error!r}")
            raise

    do_POST = do_GET

    def _content(self) -> tuple[bytes, str]:
        name, query = self._checked_target()
        if self.command == "POST":
            result = act(self.server.study, name.removeprefix("api/"), self._body())
        elif name.startswith("api/"):
            result = answer(self.server.study, name.removeprefix("api/"), dict(parse_qsl(query)))
        elif (file := self.server.page.get(name or "index.html")) is not None:
            return file
        else:
            raise _RefusedError(HTTPStatus.NOT_FOUND, "There is no such page.")
        return json.dumps(result, separators=(",", ":"), allow_nan=False).encode(), _JSON

    def _checked_target(self) -> tuple[str, str]:
        """Return what follows the token in the address, and the query."""
        if len(self.path) > _MOST_REQUEST_BYTES:
            raise _RefusedError(HTTPStatus.REQUEST_URI_TOO_LONG, "The address is too long.")
        # Another site can give its own name to this address, or send a request from its page.
        host = self.headers.get("Host")
        if host not in self.server.hosts or self.headers["Origin"] not in (None, f"http://{host}"):
            raise _RefusedError(HTTPStatus.FORBIDDEN, "Only the review page may ask this.")
        path, _, query = self.path.partition("?")
        token, slash, name = path[1:].partition("/")
        if not (secrets.compare_digest(token.encode(), self.server.token.encode()) and slash):
            message = "Open the whole address that cardiofeat review printed when it last started."
            raise _RefusedError(HTTPStatus.FORBIDDEN, message)
        return name, query

    def _body(self) -> dict[str, Any]:
        length = self.headers.get("Content-Length", "")
        if not length.isdecimal():
            raise _RefusedError(HTTPStatus.LENGTH_REQUIRED, "The request must state its length.")
        if float(length) > _MOST_REQUEST_BYTES:
            message = f"A request may hold {_MOST_REQUEST_BYTES} bytes at most."
            raise _RefusedError(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, message)
        body = self.rfile.read(int(float(length)))
        if self.headers.get_content_type() != _JSON:
            raise _RefusedError(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, f"The request must be {_JSON}.")
        try:
            values = json.loads(body)
        except (ValueError, RecursionError):
            values = None
        if not isinstance(values, dict):
            raise _RefusedError(HTTPStatus.BAD_REQUEST, "The request must be a JSON object.")
        return values

    def _send_error(self, status: HTTPStatus, message: str) -> None:
        self._send(status, message.encode(errors="replace"), "text/plain")

    def _send(self, status: HTTPStatus, body: bytes, media_type: str) -> None:
        self.send_response(status)
        headers = {"Content-Type": f"{media_type}; charset=utf-8", "Content-Length": str(len(body))}
        headers |= {"Connection": "close"} if self.close_connection else {}
        for name, value in (_HEADERS | headers).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """Keep the token out of logs."""
