"""Prints the peak memory of `market-call` in a long export, a large download and a large batch, on loopback.

Usage: memory.py MARKET_CALL

The script starts the program through GNU time. If Python started it directly, the peak would include Python's own
memory.
"""

import itertools
import json
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, urlsplit

CHUNK: bytes = bytes(1_000_000)
CHUNKS: int = 1000

BATCH_BYTES: int = 13_000_000
# For each bulk write: the parameter that it needs, the name of its list, and a function that makes item number N.
BATCHES: dict[str, tuple[str, str, Callable[[int], dict[str, Any]]]] = {
    "updateBusinessPrices": (
        "businessId=7",
        "offers",
        lambda n: {"offerId": f"SKU-{n}", "price": {"value": 100 + n % 900, "currencyId": "RUR"}},
    ),
    "updateStocks": ("campaignId=21", "skus", lambda n: {"sku": f"SKU-{n}", "items": [{"count": n % 50}]}),
    "updateOfferMappings": (
        "businessId=7",
        "offerMappings",
        lambda n: {"offer": {"offerId": f"SKU-{n}", "name": "Steel kettle, 1.7 l"}},
    ),
}


class Market(BaseHTTPRequestHandler):
    offers: int = 0

    def do_POST(self) -> None:
        self.rfile.read(int(self.headers["Content-Length"]))
        query = parse_qs(urlsplit(self.path).query)
        if "limit" not in query:
            # Only the export asks for pages. Any other call is a part of a batch.
            return self.succeed({})
        start = int(query.get("pageToken", ["0"])[0])
        end = min(start + int(query["limit"][0]), self.offers)
        page = [{"offer": {"offerId": f"SKU-{n}", "name": "Чайник стальной " * 5}} for n in range(start, end)]
        self.succeed({"offerMappings": page, "paging": {"nextPageToken": str(end)} if end < self.offers else {}})

    do_PUT = do_POST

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


def peak(command: list[str], port: int, stdout: Path) -> int:
    """The peak resident memory of the command, in bytes."""
    settings = {"YANDEX_MARKET_API_KEY": "ACMA:fake-key", "YANDEX_MARKET_BASE_URL": f"http://127.0.0.1:{port}"}
    report = stdout.with_name("peak")
    with stdout.open("wb") as output:
        subprocess.run(["time", "-f%M", "-o", report, *command], env=os.environ | settings, stdout=output, check=True)
    return int(report.read_text()) * 1024


def megabytes(size: int) -> str:
    return f"{size / 1e6:.1f} MB"


def measure_batches(program: str, port: int, folder: Path) -> None:
    print("\n| `--batch` | Items | Body | Peak | Peak against the body |\n| --- | --- | --- | --- | --- |")
    stdout, body = folder / "stdout", folder / "body.json"
    for operation, (parameter, name, item) in BATCHES.items():
        count = BATCH_BYTES // len(json.dumps(item(100_000), separators=(",", ":")) + ",")
        size = body.write_text(json.dumps({name: [item(n) for n in range(count)]}, separators=(",", ":")))
        used = peak([program, operation, "--param", parameter, "--body", str(body), "--batch"], port, stdout)
        assert json.loads(stdout.read_text())["applied"] == count
        print(f"| `{operation}` | {count:,} | {megabytes(size)} | {megabytes(used)} | {used / size:.1f} |")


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
                row.append(megabytes(peak(export, server.server_port, stdout)))
                with stdout.open("rb") as lines:
                    assert sum(1 for _ in lines) == Market.offers
            download = [*call, "getReportInfo", "--param", "reportId=1", "--download", str(file)]
            row.append(megabytes(peak(download, server.server_port, stdout)))
            assert file.stat().st_size == len(CHUNK) * CHUNKS
            file.unlink()
            print(f"| {' | '.join(row)} |")
        measure_batches(program, server.server_port, Path(folder))


if __name__ == "__main__":
    main(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__)
