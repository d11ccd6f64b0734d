"""Calls each operation on keys, stores, offers, prices and stock."""

from typing import Any

from .driver import Driver, Seller

PERIOD = {"timePeriod": 2, "timeUnit": "YEAR", "comment": "Keep it dry"}
# The optional fields of an offer. `getOfferMappings` must return each of them in the form that the spec describes.
DETAILS = {
    "barcodes": ["4600000000008"],
    "videos": ["https://example.com/kettle.mp4"],
    "manuals": [{"url": "https://example.com/kettle.pdf", "title": "Manual"}],
    "manufacturerCountries": ["Россия"],
    "weightDimensions": {"length": 20, "width": 15.5, "height": 25, "weight": 1.2},
    "vendorCode": "K-1",
    "tags": ["kitchen"],
    "shelfLife": PERIOD,
    "lifeTime": PERIOD,
    "guaranteePeriod": PERIOD,
    "commodityCodes": [{"code": "8516797000", "type": "CUSTOMS_COMMODITY_CODE"}],
    "certificates": ["EAEU-1"],
    "boxCount": 1,
    "condition": {"type": "PREOWNED", "quality": "GOOD", "reason": "A scratch"},
    "type": "DEFAULT",
    "downloadable": False,
    "adult": False,
    "markingDeclared": True,
    "age": {"value": 6, "ageUnit": "YEAR"},
    "purchasePrice": {"value": 500, "currencyId": "RUR"},
    "additionalExpenses": {"value": 50, "currencyId": "RUR"},
}


def roubles(value: float, **more: int) -> dict[str, Any]:
    return {"value": value, "currencyId": "RUR", **more}


def new_offer(offer_id: str) -> dict[str, Any]:
    return {
        "offerId": offer_id,
        "name": f"Товар {offer_id}",
        "marketCategoryId": 90586,
        "pictures": ["https://example.com/picture.jpg"],
        "vendor": "Example",
        "description": "An offer for the check.",
        "basicPrice": roubles(1000.5),
    }


def stocked_seller(driver: Driver, **settings: bool) -> Seller:
    """A new business with `kettle` and `mug` on sale in each store."""
    seller = driver.new_seller(**settings)
    offers = [new_offer("kettle") | DETAILS, new_offer("mug")]
    seller.call("updateOfferMappings", {"offerMappings": [{"offer": offer} for offer in offers]})
    for store in seller.stores.values():
        for offer in offers:
            driver.control("stock", campaignId=store, offerId=offer["offerId"], count=100)
    return seller


def accounts(driver: Driver) -> None:
    for seller in (driver.new_seller(), driver.new_seller(onlyDefaultPrice=True, mediumSubscription=True)):
        for operation in ("getAuthTokenInfo", "getCampaigns", "getBusinessSettings", "getFulfillmentWarehouses"):
            seller.call(operation)
        seller.call("getCampaigns", limit=1)
        for model in seller.stores:
            seller.at(model).call("getCampaign")
            seller.at(model).call("getCampaignSettings")


def catalogue(driver: Driver) -> None:
    seller = stocked_seller(driver)
    kettle = seller.call("getOfferMappings", {"offerIds": ["kettle"]})["offerMappings"][0]["offer"]
    if lost := DETAILS.keys() - kettle.keys():
        raise AssertionError(f"updateOfferMappings accepted {sorted(lost)}, but getOfferMappings does not show them")
    seller.call("updateOfferMappings", {"offerMappings": [{"offer": new_offer("lamp")}]})
    without_category = {key: value for key, value in new_offer("vase").items() if key != "marketCategoryId"}
    seller.call("updateOfferMappings", {"offerMappings": [{"offer": without_category}]})
    first_page = seller.call("getOfferMappings", {}, limit=1)
    seller.call("getOfferMappings", {}, pageToken=first_page["paging"]["nextPageToken"])
    # The kettle has stock in the Market's warehouse (FBY), and the vase does not exist. So each reply lists an offer
    # that the call could not change.
    offers = {"offerIds": ["lamp", "kettle", "vase"]}
    seller.call("addOffersToArchive", offers)
    seller.call("getOfferMappings", {"archived": True})
    seller.call("deleteOffersFromArchive", offers)
    seller.call("deleteOffers", offers)


def prices(driver: Driver) -> None:
    seller = stocked_seller(driver)
    ordinary, sharp = roubles(900, discountBase=1200, minimumForBestseller=800), roubles(10)
    updates = [{"offerId": "kettle", "price": ordinary}, {"offerId": "mug", "price": sharp}]
    seller.call("updateBusinessPrices", {"offers": updates})
    seller.call("getDefaultPrices", {})
    seller.call("getBusinessQuarantineOffers", {})
    seller.call("confirmBusinessPrices", {"offerIds": ["mug"]})
    for price in (roubles(950, discountBase=1200, vat=14), sharp):
        seller.call("updatePrices", {"offers": [{"offerId": "kettle", "price": price}]})
        seller.call("getPricesByOfferIds", {})
    seller.call("getCampaignQuarantineOffers", {})
    seller.call("confirmCampaignPrices", {"offerIds": ["kettle"]})


def stock(driver: Driver) -> None:
    grouped, separate = stocked_seller(driver), stocked_seller(driver, warehouseGroups=False)
    for seller in (grouped, separate):
        driver.control("orders", campaignId=seller.store, items=[{"offerId": "kettle", "count": 1}])
    grouped.call("getPagedWarehouses", {})
    grouped.call("updateStocks", {"skus": [{"sku": "kettle", "items": [{"count": 5}]}]})
    for model in grouped.stores:
        grouped.at(model).call("getStocks", {})
    for warehouse in separate.call("getPartnerWarehouses", {})["warehouses"]:
        count = {"sku": "mug", "partnerWarehouseId": warehouse["id"], "count": 0}
        separate.call("updateStocksOnPartnerWarehouses", {"skuItems": [count]})
        separate.call("getStocksOnPartnerWarehouses", {"partnerWarehouseId": warehouse["id"]})
