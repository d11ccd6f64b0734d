"""Causes each kind of error, and calls every operation of the spec with a sample request."""

from dataclasses import replace
from typing import Any

from samples import Operation, Sampler

from .conversations import FILE
from .driver import JSON, Driver, Seller, Upload
from .goods import roubles, stocked_seller
from .orders import READY, place


def refusals(driver: Driver) -> None:
    seller = stocked_seller(driver, onlyDefaultPrice=True)
    pricing_key = driver.control("keys", businessId=seller.business, scopes=["PRICING"])["apiKey"]
    replace(seller, key="ACMA:fake-key-for-conformance").expect(401, "getCampaigns")
    replace(seller, key=pricing_key).expect(403, "getOrders")
    seller.expect(403, "getCampaign", campaignId=driver.new_seller().store)
    seller.expect(404, "getOrder", orderId=999_999)
    seller.expect(400, "updateOrderStatus", {"order": READY}, orderId=place(seller))
    seller.expect(400, "updateOrderStatus", {"order": {"status": "DELIVERED"}}, orderId=place(seller))
    seller.expect(400, "getOrders", pageToken="unknown")
    seller.at("FBY").expect(400, "updateStocks", {"skus": [{"sku": "mug", "items": [{"count": 1}]}]})
    seller.expect(423, "updatePrices", {"offers": [{"offerId": "mug", "price": roubles(900)}]})
    for body in (Upload(JSON, b"{"), Upload(JSON, b" " * 600_000), {"offerIds": []}, {"offerId": "mug"}):
        seller.expect(400, "getDefaultPrices", body)
    seller.expect(415, "getDefaultPrices", Upload("text/plain", b"{}"))
    for method, path in (("GET", "/v2/unknown"), ("DELETE", "/v2/campaigns"), ("POST", "/sandbox/orders")):
        driver.validate(None, driver.send(method, path, {"Api-Key": pricing_key}, {}))


def failures(driver: Driver) -> None:
    seller = driver.new_seller()
    for kind, status in (("SERVER_ERROR", 500), ("SERVER_ERROR_AFTER_WRITE", 500), ("UNAVAILABLE", 503)):
        driver.control("failures", operation="getCampaigns", kind=kind)
        seller.expect(status, "getCampaigns")


def limits(driver: Driver) -> None:
    seller = stocked_seller(driver)
    driver.control("slots", campaignId=seller.store, count=100, seconds=60)
    seller.expect(420, "getCampaign")
    # This report has a quota of a few calls, so ten calls exceed it.
    driver.advance(60)
    for _ in range(10):
        reply = seller.request("generateStocksOnWarehousesReport", {"campaignId": seller.store}, format="CSV")
        driver.validate("generateStocksOnWarehousesReport", reply)
    if reply.status != 420:
        raise AssertionError(f"the tenth report in a row got {reply.status} instead of 420")


def sample_request(operation: Operation, full: bool) -> tuple[Any, dict[str, Any]]:
    """A sample body and parameters from the spec. `Seller.request` adds the ids of the business and the store."""
    sampler = Sampler(full)
    parameters = {
        parameter["name"]: sampler.value(parameter["schema"])
        for parameter in operation.parameters
        if parameter["name"] not in ("businessId", "campaignId") and (full or parameter.get("required"))
    }
    if operation.body is None:
        return None, parameters
    content = operation.body["content"]
    return sampler.value(content[JSON]["schema"]) if JSON in content else FILE, parameters


def is_refused_as_not_simulated(seller: Seller, operation: Operation) -> bool:
    """Whether every sample request, in every store, gets the error `NOT_SIMULATED` with the operation's name."""
    verdicts = []
    for full in (False, True):
        body, parameters = sample_request(operation, full)
        replace(seller, key=None).expect(401, operation.id, body, **parameters)
        for model in seller.stores if "{campaignId}" in operation.route else ["FBS"]:
            reply = seller.at(model).request(operation.id, body, **parameters)
            answer = seller.driver.validate(operation.id, reply)
            error = answer["errors"][0] if reply.status == 400 else {}
            verdicts.append(error.get("code") == "NOT_SIMULATED" and operation.id in error["message"])
    return all(verdicts)
