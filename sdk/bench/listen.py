"""Usage: listen.py MARKET_LISTEN [SECONDS]

Measures how fast `market-listen` answers a `PING` notification under load. Each `PING` uses a new connection.
Meanwhile, 200 callers stall in the middle of a request, and 20 other callers send events as fast as they get replies.

The script fails if a `PING` takes over 100 ms. It also fails unless each acknowledged event is printed exactly once.
SECONDS is 12 by default. That is longer than the program's time-outs, so the stalled callers are disconnected and
connect again.
"""

import asyncio
import itertools
import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress

HOST = "127.0.0.1"
STALLERS, SENDERS, SLOWEST_MS = 200, 20, 100


def request(body: dict[str, object]) -> bytes:
    text = json.dumps(body)
    return f"POST /notification HTTP/1.1\r\nHost: bench\r\nContent-Length: {len(text)}\r\n\r\n{text}".encode()


def order_created(order: int) -> bytes:
    items = [{"offerId": "SKU-1", "count": 1}]
    fields = {"orderId": order, "campaignId": 1, "items": items, "createdAt": "2026-01-15T09:00:00Z"}
    return request({"notificationType": "ORDER_CREATED"} | fields)


async def is_acknowledged(reader: asyncio.StreamReader) -> bool:
    head = await asyncio.wait_for(reader.readuntil(b"\r\n\r\n"), 15)
    await reader.readexactly(int(head.lower().split(b"content-length:")[1].split()[0]))
    return head.startswith(b"HTTP/1.1 200")


async def stall(port: int, start: bytes) -> None:
    while True:
        reader, writer = await asyncio.open_connection(HOST, port)
        writer.write(start)
        with suppress(ConnectionError):
            await reader.read()
        writer.close()


async def send(port: int, orders: Iterator[int], end: float) -> list[tuple[int, bool]]:
    reader, writer = await asyncio.open_connection(HOST, port)
    outcomes: list[tuple[int, bool]] = []
    while time.monotonic() < end:
        order = next(orders)
        writer.write(order_created(order))
        outcomes.append((order, await is_acknowledged(reader)))
    writer.close()
    return outcomes


async def load(port: int, seconds: float) -> dict[int, bool]:
    """Runs the load, and returns whether each order's event was acknowledged.

    A stalling caller stops before its headers, inside them, or after them.
    """
    starts = itertools.cycle([b"", order_created(0)[:30], order_created(0)[:-10]])
    stallers = [asyncio.create_task(stall(port, next(starts))) for _ in range(STALLERS)]
    orders, end = itertools.count(1), time.monotonic() + seconds
    outcomes = await asyncio.gather(*(send(port, orders, end) for _ in range(SENDERS)))
    if any(staller.done() for staller in stallers):
        raise RuntimeError("a stalling caller could not connect")
    return dict(itertools.chain(*outcomes))


def run_load(port: int, seconds: float) -> dict[int, bool]:
    return asyncio.run(load(port, seconds))


async def ping_ms(port: int) -> float:
    start = time.perf_counter()
    reader, writer = await asyncio.open_connection(HOST, port)
    writer.write(request({"notificationType": "PING"}))
    if not await is_acknowledged(reader):
        raise RuntimeError("a PING was refused")
    writer.close()
    return (time.perf_counter() - start) * 1000


def measure(port: int, seconds: float) -> tuple[list[float], dict[int, bool]]:
    """Runs the load in a separate process, so that a PING does not wait in the load's event loop."""
    with ProcessPoolExecutor(1) as pool:
        outcomes = pool.submit(run_load, port, seconds)
        pings: list[float] = []
        while not outcomes.done():
            time.sleep(0.02)
            pings.append(asyncio.run(ping_ms(port)))
        return pings, outcomes.result()


def main() -> None:
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    seconds = float(sys.argv[2]) if len(sys.argv) == 3 else 12
    command = [sys.argv[1], "--listen", f"{HOST}:0", "--allow", HOST]
    with tempfile.TemporaryFile() as output:
        with subprocess.Popen(command, stdout=output, stderr=subprocess.PIPE, text=True) as listener:
            try:
                port = int(listener.stderr.readline().split("/")[2].split(":")[1])
                pings, outcomes = measure(port, seconds)
            finally:
                listener.kill()
        output.seek(0)
        printed = Counter(json.loads(line)["orderId"] for line in output)

    acknowledged = Counter(order for order, is_done in outcomes.items() if is_done)
    print(f"PING: {len(pings)} sent, median {statistics.median(pings):.1f} ms, slowest {max(pings):.1f} ms")
    print(f"events: {len(outcomes)} sent in {seconds:g} s, {acknowledged.total()} acknowledged, {printed.total()} printed")
    if not acknowledged or printed != acknowledged:
        sys.exit("the printed events are not the acknowledged ones, once each")
    if max(pings) > SLOWEST_MS:
        sys.exit(f"a PING took over {SLOWEST_MS} ms")


if __name__ == "__main__":
    main()
