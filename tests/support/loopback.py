"""An HTTP service on loopback that records its requests and fails on demand."""

import threading
import time
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit


@dataclass
class Request:
    target: str
    path: str
    query: dict
    headers: dict
    at: float
    status: int | None = None


@dataclass
class Response:
    status: int = 200
    body: bytes = b""
    headers: dict = field(default_factory=dict)
    send_only: float = 1
    """The share of the body that is sent before the connection closes."""
    declare_length: bool = True
    seconds_per_byte: float = 0


@dataclass
class _Fault:
    change: object
    times: float
    when: str


class LoopbackService:
    """Subclasses implement `answer`. With `min_gap`, a request that comes sooner gets 429."""

    prefix = ""

    def __init__(self):
        self.requests = []
        self.min_gap = 0
        self._faults = []
        self.closing = threading.Event()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.service = self
        self.url = f"http://127.0.0.1:{self._server.server_port}{self.prefix}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *error):
        self.closing.set()
        self._server.shutdown()
        self._server.server_close()

    def answer(self, request):
        return Response(body=b"data")

    def fail(self, status, body=b"", headers=None, *, times=float("inf"), when=""):
        """Give this reply to the next `times` requests whose address contains `when`."""
        self.alter(lambda _: Response(status, body, headers or {}), times=times, when=when)

    def alter(self, change, *, times=float("inf"), when=""):
        """Pass the true replies through `change`. If it returns None, the service hangs."""
        self._faults.append(_Fault(change, times, when))

    def recover(self):
        self._faults.clear()
        self.requests.clear()

    def respond(self, request):
        too_soon = self.min_gap and any(request.at - r.at < self.min_gap for r in self.requests)
        self.requests.append(request)
        if too_soon:
            return Response(429)
        if not request.path.startswith(self.prefix):
            return Response(404)
        request.path = request.path.removeprefix(self.prefix)
        response = self.answer(request)
        for fault in self._faults:
            if fault.times > 0 and fault.when in request.target:
                fault.times -= 1
                return fault.change(response)
        return response


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        service, parts = self.server.service, urlsplit(self.path)
        headers = {name.lower(): value for name, value in self.headers.items()}
        query = dict(parse_qsl(parts.query))
        request = Request(self.path, parts.path, query, headers, time.monotonic())
        response = service.respond(request)
        if response is None:
            service.closing.wait()
            return
        request.status = response.status
        try:
            self._send(response, service)
        except ConnectionError:
            return

    def _send(self, response, service):
        self.send_response_only(response.status)
        length = {"Content-Length": len(response.body)} if response.declare_length else {}
        for name, value in {**length, **response.headers}.items():
            self.send_header(name, value)
        self.end_headers()
        body = response.body[: int(len(response.body) * response.send_only)]
        if not response.seconds_per_byte:
            self.wfile.write(body)
            return
        for byte in body:
            self.wfile.write(bytes([byte]))
            if service.closing.wait(response.seconds_per_byte):
                return

    def log_message(self, *arguments):
        pass
