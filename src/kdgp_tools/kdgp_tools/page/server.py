"""Serves the page and its news. It only reads, and answers only to its own names."""

import contextlib
import ipaddress
import json
import socket
import threading
from collections.abc import Iterator
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import urlsplit

from kdgp_core.errors import InputError
from kdgp_tools.page import page_text


class PageServer(ThreadingHTTPServer):
    """Replace `news` whole to update the page."""

    def __init__(self, host: str, port: int) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        super().__init__((host, port), _Handler)
        self.page = page_text(None)
        self.news: dict[str, Any] = {}
        self.url = f"http://{f'[{host}]' if ':' in host else host}:{self.server_address[1]}/"
        self._names = {"localhost", host.lower()}

    def is_own(self, header: str) -> bool:
        """Tell whether a `Host` header names us.

        A foreign site can point its name at our address, and would then read the map as its own.
        It cannot do so with a bare address.
        """
        try:
            name = urlsplit(f"//{header}").hostname or ""
            if name in self._names:
                return True
            own, asked = map(ipaddress.ip_address, (str(self.server_address[0]), name))
        except ValueError:
            return False
        return own.is_unspecified or asked == own or (asked.is_loopback and own.is_loopback)

    def handle_error(self, *_: Any) -> None:
        """Stay quiet when a browser hangs up."""


class _Handler(BaseHTTPRequestHandler):
    server: PageServer
    timeout = 10

    def do_GET(self) -> None:
        path, _, query = self.path.partition("?")
        if not self.server.is_own(self.headers.get("Host", "")):
            self.send_error(HTTPStatus.FORBIDDEN, "Use this server's address, or give --host NAME")
        elif path == "/":
            self._send("text/html", self.server.page)
        elif path == "/news":
            news = self.server.news
            is_current = query == f"version={news.get('version')}"
            self._send(
                "application/json", json.dumps(news | {"floor": None} if is_current else news)
            )
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def log_message(self, *_: Any) -> None:
        """Log nothing, as a page asks twice a second."""

    def _send(self, kind: str, text: str) -> None:
        body = text.encode()
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.end_headers()
        self.wfile.write(body)


@contextlib.contextmanager
def serving(host: str, port: int) -> Iterator[PageServer]:
    """Serve on another thread. Port 0 takes any that is free."""
    if not host:  # which would let every computer in
        raise InputError("--host is empty; give an address, or leave it out")
    try:
        server = PageServer(host, port)
    except (OSError, OverflowError) as error:
        why = getattr(error, "strerror", error)
        raise InputError(
            f"cannot listen on {host}:{port}: {why}; change --port or --host"
        ) from None
    server.news = {"version": "", "floor": None, "stale": "Starting.", "rounds": [], "findings": []}
    threading.Thread(target=server.serve_forever, daemon=True).start()
    with server:
        try:
            yield server
        finally:
            server.shutdown()
