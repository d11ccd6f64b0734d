"""Takes orders through their whole life, with their labels, returns and reports."""

from datetime import timedelta
from typing import Any

from .driver import Driver, Seller
from .goods import stocked_seller

READY = {"status": "PROCESSING", "substatus": "READY_TO_SHIP"}
GOOD_CODE, REFUSED_CODE = (f"010460000000000821{serial}\u001d93dGVz" for serial in ("5abcde", "5fghij"))


def place(seller: Seller, *, marked: bool = False, **options: Any) -> int:
    kettles = {"offerId": "kettle", "count": 2} | ({"requiredInstanceTypes": ["CIS"]} if marked else {})
    items = [kettles, {"offerId": "mug", "count": 1}]
    return seller.driver.control("orders", campaignId=seller.store, items=items, **options)["orderId"]


def read(seller: Seller, order: int) -> dict[str, Any]:
    """Reads the order through each of the three operations that return orders."""
    seller.call("getBusinessOrders", {"orderIds": [order]})
    seller.call("getOrders", orderIds=[order])
    return seller.call("getOrder", orderId=order)["order"]


def pack(seller: Seller, order: int) -> int:
    """Puts all units into one box, and returns the box's id."""
    items = [{"id": item["id"], "fullCount": item["count"]} for item in read(seller, order)["items"] if item["count"]]
    return seller.call("setOrderBoxLayout", {"boxes": [{"items": items}]}, orderId=order)["boxes"][0]["boxId"]


def set_status(seller: Seller, order: int, status: dict[str, str]) -> None:
    seller.call("updateOrderStatus", {"order": status}, orderId=order)
    read(seller, order)


def act(seller: Seller, action: str, order: int, **more: str) -> None:
    seller.driver.control(f"orders/{action}", orderId=order, **more)
    read(seller, order)


def fbs_orders(driver: Driver) -> None:
    seller = stocked_seller(driver)
    order = place(seller, unpaid=True)
    read(seller, order)
    act(seller, "pay", order)
    act(seller, "remove-item", order, offerId="mug")
    seller.call("updateExternalOrderId", {"externalOrderId": "erp-1"}, orderId=order)
    box = pack(seller, order)
    shipment = read(seller, order)["delivery"]["shipments"][0]["id"]
    seller.call("generateOrderLabels", orderId=order)
    seller.call("generateOrderLabel", orderId=order, shipmentId=shipment, boxId=box, format="A4")
    seller.call("getOrderLabelsData", orderId=order)
    set_status(seller, order, READY)
    act(seller, "ship", order)
    act(seller, "deliver", order)

    packed, unpacked = place(seller), place(seller)
    pack(seller, packed)
    seller.call("updateOrderStatuses", {"orders": [{"id": id, **READY} for id in (packed, unpacked, 999_999)]})
    set_status(seller, unpacked, {"status": "CANCELLED", "substatus": "SHOP_FAILED"})
    place(seller, fake=True)
    seller.call("getBusinessOrders", {"fake": True})
    seller.call("getOrders", limit=1)
    read(seller.at("FBY"), place(seller.at("FBY")))


def marked_orders(driver: Driver) -> None:
    seller = stocked_seller(driver)
    driver.control("orders/refuse-code", businessId=seller.business, code=REFUSED_CODE)
    order = place(seller, marked=True)
    kettles, mug = (item["id"] for item in read(seller, order)["items"])
    codes = [{"cis": GOOD_CODE, "countryCode": "RU"}, {"cis": REFUSED_CODE}]
    parts = [{"items": [{"id": mug, "partialCount": {"current": part, "total": 2}}]} for part in (1, 2)]
    boxes = [{"items": [{"id": kettles, "fullCount": 2, "instances": codes}]}, *parts]
    seller.call("setOrderBoxLayout", {"boxes": boxes}, orderId=order)
    for wait in (0, 60):
        driver.advance(wait)
        seller.call("getOrderIdentifiersStatus", orderId=order)
        read(seller, order)

    dbs = seller.at("DBS")
    order = place(dbs, marked=True)
    kettles = read(dbs, order)["items"][0]["id"]
    dbs.call("provideOrderItemIdentifiers", {"items": [{"id": kettles, "instances": codes}]}, orderId=order)


def dbs_orders(driver: Driver) -> None:
    seller = stocked_seller(driver).at("DBS")
    delivered, cancelled = place(seller), place(seller)
    items = [{"id": item["id"], "count": 1} for item in read(seller, delivered)["items"]]
    seller.call("updateOrderItems", {"items": items}, orderId=delivered)
    for status in (READY, {"status": "DELIVERY"}):
        set_status(seller, delivered, status)
        set_status(seller, cancelled, status)
    set_status(seller, delivered, {"status": "PICKUP"})
    set_status(seller, delivered, {"status": "DELIVERED"})
    act(seller, "cancel", cancelled)
    seller.call("acceptOrderCancellation", {"accepted": True}, orderId=cancelled)
    read(seller, cancelled)


def returns(driver: Driver) -> None:
    seller = stocked_seller(driver)
    unredeemed = place(seller)
    pack(seller, unredeemed)
    set_status(seller, unredeemed, READY)
    act(seller, "ship", unredeemed)
    act(seller, "cancel", unredeemed)
    order = place(seller, alreadyDelivered=True)
    return_id = driver.control("returns", orderId=order, items=[{"offerId": "kettle", "count": 1}])["returnId"]
    seller.call("getReturn", orderId=order, returnId=return_id)
    driver.control("returns/status", returnId=return_id, refundStatus="REFUNDED", shipmentStatus="PICKED")
    seller.call("getReturns")


def finish_report(seller: Seller, operation: str, body: dict[str, Any], **parameters: str) -> None:
    """Reads the report's state while it is in progress, and when it is done."""
    report = seller.call(operation, body, **parameters)["reportId"]
    seller.call("getReportInfo", reportId=report)
    seller.driver.advance(600)
    if (status := seller.call("getReportInfo", reportId=report)["status"]) != "DONE":
        raise AssertionError(f"the report of {operation} is {status} after ten minutes")


def reports(driver: Driver) -> None:
    seller, without_orders = stocked_seller(driver), stocked_seller(driver, warehouseGroups=False)
    order = place(seller)
    pack(seller, order)
    today = driver.advance(0).date()
    dates = {"dateFrom": str(today - timedelta(days=7)), "dateTo": str(today + timedelta(days=1))}
    for owner in (seller, without_orders):
        finish_report(owner, "generateUnitedOrdersReport", {"businessId": owner.business, **dates}, format="CSV")
    finish_report(seller, "generateMassOrderLabelsReport", {"businessId": seller.business, "orderIds": [order]})
    finish_report(seller, "generateStocksOnWarehousesReport", {"campaignId": seller.store}, format="JSON")
    finish_report(without_orders, "generateStocksReport", {}, format="CSV")
