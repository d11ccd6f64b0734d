"""A loopback server that records requests, and a way to run our programs against that server."""

import json
import os
import subprocess
import threading
from dataclasses import dataclass
from decimal import Decimal
from email.message import Message
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from typing import Any

KEY = "ACMA:fake-key-for-conformance"


def to_json(value: Any) -> bytes:
    """Writes each `Decimal` as a float. The samples have so few digits that none is lost."""
    return json.dumps(value, ensure_ascii=False, default=float).encode()


def from_json(text: bytes) -> Any:
    return json.loads(text, parse_float=Decimal)


@dataclass
class Received:
    method: str
    target: str
    headers: Message
    body: bytes


class Harness:
    def __init__(self, programs: Path) -> None:
        self.programs = programs
        self.reply = ("application/json", b"")
        self.received: list[Received] = []
        harness = self

        class Handler(BaseHTTPRequestHandler):
            def answer(self) -> None:
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                harness.received.append(Received(self.command, self.path, self.headers, body))
                self.send_response(200)
                self.send_header("Content-Type", harness.reply[0])
                self.send_header("Content-Length", str(len(harness.reply[1])))
                self.end_headers()
                self.wfile.write(harness.reply[1])

            do_GET = do_POST = do_PUT = do_DELETE = answer

            def log_message(self, *_: Any) -> None:
                pass

        self.server = HTTPServer(("127.0.0.1", 0), Handler)
        threading.Thread(target=self.server.serve_forever, daemon=True).start()

    def run(self, program: str, arguments: list[str], stdin: bytes = b"") -> subprocess.CompletedProcess[bytes]:
        self.received.clear()
        url = f"http://127.0.0.1:{self.server.server_port}"
        environment = os.environ | {"YANDEX_MARKET_API_KEY": KEY, "YANDEX_MARKET_BASE_URL": url}
        command = [str(self.programs / program), *arguments]
        return subprocess.run(command, input=stdin, env=environment, capture_output=True, check=False)
