"""Usage: sandbox.py SPEC PROGRAMS

Calls `market-sandbox` over HTTP, and validates each reply and notification against the spec. Each operation must either
give a success with data in it, or be refused as NOT_SIMULATED. PROGRAMS is the folder with the program.
"""

import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from harness import from_json
from sandbox_check import conversations, errors, goods, orders
from sandbox_check.driver import Driver, Seller
from sandbox_check.events import Receiver

MANUAL = Path(__file__).resolve().parents[2] / "docs" / "sandbox.md"
ERROR_STATUSES = {400, 401, 403, 404, 405, 415, 420, 423, 500, 503}
SCENARIOS = [
    goods.accounts,
    goods.catalogue,
    goods.prices,
    goods.stock,
    orders.fbs_orders,
    orders.marked_orders,
    orders.dbs_orders,
    orders.returns,
    orders.reports,
    conversations.chats,
    conversations.reviews,
    conversations.questions,
    errors.refusals,
    errors.failures,
    errors.limits,
]
# Each pair replaces a part of the reply to `getCampaigns`, and so breaks one rule of the spec.
DAMAGE = [
    (b'"placementType"', b'"placementKind"'),
    (b'"FBS"', b'"FBZ"'),
    (b'"id":11', b'"id":"11"'),
    (b'"id":11', b'"id":0'),
    (b'"campaigns":', b'"stores":'),
]


def unnoticed_damage(demo: Seller) -> Iterator[str]:
    """Tests the validator itself. It damages a valid reply, and reports each damage that the validator misses."""
    reply = demo.request("getCampaigns")
    for old, new in DAMAGE:
        if not demo.driver.reply_faults("getCampaigns", replace(reply, body=reply.body.replace(old, new))):
            yield f"the check accepts a reply with {new!r} in place of {old!r}"


def coverage_faults(driver: Driver, refused: set[str]) -> Iterator[str]:
    manual = MANUAL.read_text(encoding="utf-8")
    for operation in driver.operations:
        if operation not in driver.succeeded | refused:
            yield f"{operation} gave no success, and it is not refused as NOT_SIMULATED"
        elif operation in driver.succeeded - driver.gave_data:
            yield f"{operation} gave only empty results"
        elif operation in driver.succeeded and f"`{operation}`" not in manual:
            yield f"{operation} is simulated, but {MANUAL.name} does not name it"
    for status in sorted(ERROR_STATUSES ^ driver.error_codes.keys()):
        yield f"the status {status} was {'never seen' if status in ERROR_STATUSES else 'not expected'}"


def faults(demo: Seller, receiver: Receiver) -> Iterator[str]:
    driver = demo.driver
    driver.control("settings", latencyMillis=0)
    driver.control("notifications/connect", businessId=demo.business)
    yield from unnoticed_damage(demo)
    for operation in ("getBusinessOrders", "getOfferMappings", "getStocks"):
        demo.call(operation, {})
    for scenario in SCENARIOS:
        try:
            scenario(driver)
        except AssertionError as problem:
            yield f"{scenario.__name__}: {problem}"
    seller = goods.stocked_seller(driver)
    refused = {id for id, operation in driver.operations.items() if errors.is_refused_as_not_simulated(seller, operation)}
    yield from driver.faults
    yield from coverage_faults(driver, refused)
    yield from receiver.faults()


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    spec, programs = (Path(argument).resolve() for argument in sys.argv[1:])
    receiver = Receiver(spec)
    with subprocess.Popen([programs / "market-sandbox", "--notify", receiver.url], stdout=subprocess.PIPE) as program:
        try:
            ready = from_json(program.stdout.readline())
            driver = Driver(spec, ready["baseUrl"])
            found = list(faults(Seller.described_by(driver, ready), receiver))
        finally:
            program.kill()
    if found:
        sys.exit("\n".join(dict.fromkeys(found)))
    simulated, total = len(driver.succeeded), len(driver.operations)
    print(f"{simulated} of {total} operations are simulated, and {total - simulated} are refused as NOT_SIMULATED")
    print(f"{driver.reply_count} replies conform, with {len(driver.error_codes)} statuses of errors")
    print(f"{len(receiver.events)} notifications of {len(receiver.kinds())} kinds conform")


if __name__ == "__main__":
    main()
