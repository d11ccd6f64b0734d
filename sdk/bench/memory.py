"""Prints the peak memory of `market-call` in a long export and in a large download, on loopback.

Usage: memory.py MARKET_CALL

It needs GNU time: a child of Python would count Python's own memory in its peak.
"""

import itertools
import json
import os
import subprocess
import sys
import tempfile
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, urlsplit

CHUNK: bytes = bytes(1_000_000)
CHUNKS: int = 1000


class Market(BaseHTTPRequestHandler):
    offers: int = 0

    def do_POST(self) -> None:
        self.rfile.read(int(self.headers["Content-Length"]))
        query = parse_qs(urlsplit(self.path).query)
        start = int(query.get("pageToken", ["0"])[0])
        end = min(start + int(query["limit"][0]), self.offers)
        page = [{"offer": {"offerId": f"SKU-{n}", "name": "Чайник стальной " * 5}} for n in range(start, end)]
        self.succeed({"offerMappings": page, "paging": {"nextPageToken": str(end)} if end < self.offers else {}})

    def do_GET(self) -> None:
        if self.path == "/file":
            self.start(len(CHUNK) * CHUNKS)
            for _ in range(CHUNKS):
                self.wfile.write(CHUNK)
        else:
            link = f"http://{self.headers['Host']}/file"
            self.succeed({"status": "DONE", "generationRequestedAt": "2026-03-02T10:00:00Z", "file": link})

    def succeed(self, result: dict[str, Any]) -> None:
        body = json.dumps({"status": "OK", "result": result}, ensure_ascii=False).encode()
        self.start(len(body))
        self.wfile.write(body)

    def start(self, length: int) -> None:
        self.send_response(200)
        self.send_header("Content-Length", str(length))
        self.end_headers()

    def log_message(self, *_: Any) -> None:
        pass


def peak(command: list[str], port: int, stdout: Path) -> str:
    settings = {"YANDEX_MARKET_API_KEY": "ACMA:fake-key", "YANDEX_MARKET_BASE_URL": f"http://127.0.0.1:{port}"}
    report = stdout.with_name("peak")
    with stdout.open("wb") as output:
        subprocess.run(["time", "-f%M", "-o", report, *command], env=os.environ | settings, stdout=output, check=True)
    return f"{int(report.read_text()) * 1024 / 1e6:.1f} MB"


def main(program: str) -> None:
    server = HTTPServer(("127.0.0.1", 0), Market)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    print(
        "| Transport | 100,000 items | 1,000,000 items | 100,000 raw | 1,000,000 raw | A 1 GB report |\n"
        "| --- | --- | --- | --- | --- | --- |"
    )
    with tempfile.TemporaryDirectory() as folder:
        stdout, file = Path(folder) / "stdout", Path(folder) / "report"
        for transport in ("ureq", "reqwest"):
            row, call = [transport], [program, "--transport", transport]
            for flags, Market.offers in itertools.product(([], ["--raw"]), (100_000, 1_000_000)):
                export = [*call, "getOfferMappings", "--param", "businessId=7", "--all-pages", *flags]
                row.append(peak(export, server.server_port, stdout))
                with stdout.open("rb") as lines:
                    assert sum(1 for _ in lines) == Market.offers
            download = [*call, "getReportInfo", "--param", "reportId=1", "--download", str(file)]
            row.append(peak(download, server.server_port, stdout))
            assert file.stat().st_size == len(CHUNK) * CHUNKS
            file.unlink()
            print(f"| {' | '.join(row)} |")


if __name__ == "__main__":
    main(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__)
