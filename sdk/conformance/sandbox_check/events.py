"""Receives the sandbox's notifications on loopback, and validates each one against the spec."""

import threading
from collections.abc import Iterator
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from harness import from_json, to_json
from samples import flatten, load
from validator import misfits

TAG = "notificationType"
# The sandbox has no changes of delivery dates, no services on order lines and no disputes.
NOT_SIMULATED = {"ORDER_UPDATED", "ORDER_LINE_SERVICE_STATUS_UPDATED", "CHAT_ARBITRAGE_STARTED", "CHAT_ARBITRAGE_FINISHED"}
ANSWER = to_json({"version": "1", "name": "conformance", "time": "2026-01-01T00:00:00Z"})


class Receiver:
    def __init__(self, spec: Path) -> None:
        operation = flatten(load(spec / "notifications" / "openapi" / "openapi.yaml")["paths"]["/notification"])["post"]
        union = flatten(operation["requestBody"]["content"]["application/json"]["schema"])
        files = {case["$ref"].name: case for case in union["oneOf"]}
        self.schemas = {kind: files[Path(file).name] for kind, file in union["discriminator"]["mapping"].items()}
        self.events: list[dict[str, Any]] = []
        self.wrong_requests: list[str] = []
        self.arrival = threading.Condition()
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self) -> None:
                event = from_json(self.rfile.read(int(self.headers["Content-Length"])))
                with receiver.arrival:
                    if (self.path, self.headers.get_content_type()) != ("/notification", "application/json"):
                        receiver.wrong_requests.append(f"a notification came to {self.path} with {self.headers}")
                    receiver.events.append(event)
                    receiver.arrival.notify_all()
                self.send_response(200)
                self.send_header("Content-Length", str(len(ANSWER)))
                self.end_headers()
                self.wfile.write(ANSWER)

            def log_message(self, *_: Any) -> None:
                pass

        server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        self.url = f"http://127.0.0.1:{server.server_port}"

    def kinds(self) -> set[str]:
        return {event[TAG] for event in self.events}

    def faults(self) -> Iterator[str]:
        """Waits until each simulated kind has come, and then validates all events."""
        wanted = self.schemas.keys() - NOT_SIMULATED
        with self.arrival:
            self.arrival.wait_for(lambda: wanted <= self.kinds(), timeout=20)
            yield from self.wrong_requests
            yield from (f"{kind} never came" for kind in sorted(wanted - self.kinds()))
            yield from (f"{kind} came, though it is not simulated" for kind in sorted(self.kinds() - wanted))
            for event in self.events:
                yield from (f"{event[TAG]}: {misfit}" for misfit in misfits(self.schemas[event[TAG]], event))
