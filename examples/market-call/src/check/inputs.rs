//! Builds the input of each safe (read-only) operation from the ids in earlier replies.

use serde_json::{Value, json};
use yandex_market::jiff::ToSpan;
use yandex_market::jiff::civil::Date;

use super::json_path::first;
use super::skip::Skip;
use super::stores::Store;
use crate::schema::Schema;

pub const PAGE_SIZE: u32 = 20;

/// The name under which a store keeps the reply to [`for_orders_in_processing`].
pub const ORDERS_IN_PROCESSING: &str = "orders in PROCESSING";

/// The operations whose replies have ids that other operations need. They must be called in this
/// order.
pub const ID_SOURCES: [&str; 16] = [
    "getBusinessOrders",
    "getOfferMappings",
    "getReturns",
    "getChats",
    "getChatHistory",
    "getGoodsFeedbacks",
    "getGoodsQuestions",
    "getLogisticPoints",
    "getOutlets",
    "getPartnerWarehouses",
    "getPromos",
    "getSupplyRequests",
    "searchRegionsByName",
    "searchShipments",
    "getContentSizeTables",
    "suggestContentSizeTables",
];

/// Says where to find an id that a request needs. The first field describes the object, such as "a
/// chat". The second field lists pairs of an earlier operation and a path in its reply.
struct Source(&'static str, &'static [(&'static str, &'static str)]);

const CATEGORY: Source = Source(
    "an offer with a category",
    &[
        (
            "getOfferMappings",
            "result.offerMappings.mapping.marketCategoryId",
        ),
        (
            "getOfferMappings",
            "result.offerMappings.offer.marketCategoryId",
        ),
    ],
);
const CHAT: Source = Source("a chat", &[("getChats", "result.chats.chatId")]);
const MESSAGE: Source = Source(
    "a message in a chat",
    &[("getChatHistory", "result.messages.messageId")],
);
const OFFER: Source = Source(
    "an offer",
    &[
        ("getBusinessOrders", "orders.items.offerId"),
        ("getOfferMappings", "result.offerMappings.offer.offerId"),
    ],
);
const ORDER: Source = Source("an order", &[("getBusinessOrders", "orders.orderId")]);
const OUTLET: Source = Source("a point of sale", &[("getOutlets", "outlets.id")]);
const PICKUP_POINT: Source = Source(
    "a pickup point",
    &[("getLogisticPoints", "result.logisticPoints.logisticPointId")],
);
const PROMO: Source = Source("a promotion", &[("getPromos", "result.promos.id")]);
const QUESTION: Source = Source(
    "a question",
    &[(
        "getGoodsQuestions",
        "result.questions.questionIdentifiers.id",
    )],
);
const REGION: Source = Source("a region", &[("searchRegionsByName", "regions.id")]);
const RETURN: Source = Source("a return", &[("getReturns", "result.returns")]);
const REVIEW: Source = Source(
    "a review",
    &[("getGoodsFeedbacks", "result.feedbacks.feedbackId")],
);
const SHIPMENT: Source = Source("a shipment", &[("searchShipments", "result.shipments.id")]);
const SIZE_PARAMETER: Source = Source(
    "a size attribute",
    &[
        ("getContentSizeTables", "result.sizeTables.sizeParameterId"),
        ("suggestContentSizeTables", "result.sizeParameterId"),
    ],
);
const SUPPLY_REQUEST: Source = Source(
    "a supply request",
    &[("getSupplyRequests", "result.requests.id.id")],
);
const WAREHOUSE: Source = Source(
    "a warehouse",
    &[("getPartnerWarehouses", "result.warehouses.id")],
);

/// Builds the operation's input: one JSON object with both the parameters and the body's fields.
pub fn for_store(id: &str, schema: &Schema, store: &Store, today: Date) -> Result<Value, Skip> {
    let mut common: Vec<(&str, Value)> = Vec::new();
    for field in &schema.operation.fields {
        let value = match &*field.key {
            "limit" => PAGE_SIZE.into(),
            "campaignId" if field.required => store_id(store)?.into(),
            "businessId" if field.required => {
                store.business.ok_or(Skip::Needs("a business"))?.into()
            }
            _ => continue,
        };
        common.push((&field.key, value));
    }
    let mut input = own_fields(id, store, today)?;
    for (key, value) in common {
        input[key] = value;
    }
    Ok(input)
}

/// Builds the `getBusinessOrders` input that lists orders in `PROCESSING`. Returns `None` if the
/// store's first page of orders already has an order in that status, or is the only page.
pub fn for_orders_in_processing(store: &Store) -> Option<Value> {
    let next_page = store.select("getBusinessOrders", "paging.nextPageToken");
    let is_needed =
        !next_page.is_empty() && orders(store).all(|order| order["status"] != "PROCESSING");
    is_needed.then(|| {
        json!({
            "businessId": store.business,
            "campaignIds": [store.id],
            "statuses": ["PROCESSING"],
            "limit": PAGE_SIZE,
        })
    })
}

fn orders(store: &Store) -> impl Iterator<Item = &Value> {
    let replies = ["getBusinessOrders", ORDERS_IN_PROCESSING].into_iter();
    replies.flat_map(|name| store.select(name, "orders"))
}

/// The fields that an operation needs in addition to the store id, the business id and the page
/// size.
fn own_fields(id: &str, store: &Store, today: Date) -> Result<Value, Skip> {
    let find = |Source(name, places): Source| {
        let mut found = places.iter().flat_map(|(id, path)| store.select(id, path));
        found.next().ok_or(Skip::Needs(name))
    };
    let order_id = |name: &'static str, suits: fn(&Value) -> bool| {
        let order = orders(store).find(|order| suits(order));
        order
            .map(|order| &order["orderId"])
            .ok_or(Skip::Needs(name))
    };
    Ok(match id {
        "getBusinessOrders" | "getQualityRatings" => json!({ "campaignIds": [store_id(store)?] }),
        "getOrder" | "getOrderIdentifiersStatus" => json!({ "orderId": find(ORDER)? }),
        "getOrderUpdateOptions" => json!({ "id": find(ORDER)? }),
        "getOrderBuyerInfo" => {
            let suits = |order: &Value| is_open(order) && order["buyerType"] != "BUSINESS";
            json!({ "orderId": order_id("an open order of a private buyer", suits)? })
        }
        "getOrderBusinessBuyerInfo" | "getOrderBusinessDocumentsInfo" => {
            let suits = |order: &Value| {
                order["buyerType"] == "BUSINESS"
                    && (is_open(order) || order["status"] == "DELIVERED")
            };
            json!({ "orderId": order_id("an order of a company", suits)? })
        }
        "generateOrderLabels" | "getOrderLabelsData" => {
            let suits = |order: &Value| order["status"] == "PROCESSING";
            let name = "an order in PROCESSING";
            // A label belongs to a box, so an order that has boxes is preferred.
            let with_box = order_id(name, |order| box_of(order).is_some());
            json!({ "orderId": with_box.or_else(|_| order_id(name, suits))? })
        }
        "generateOrderLabel" => orders(store)
            .find_map(box_of)
            .ok_or(Skip::Needs("an order in PROCESSING with a box"))?,
        "getReturn" | "getReturnApplication" => {
            json!({ "orderId": find(RETURN)?["orderId"], "returnId": find(RETURN)?["id"] })
        }
        "getReturnAvailableDecisions" => json!({ "returnId": find(RETURN)?["id"] }),
        "getReturnPhoto" => {
            let mut returns = store.select("getReturns", "result.returns").into_iter();
            returns
                .find_map(photo_of)
                .ok_or(Skip::Needs("a return with a photo"))?
        }
        "getChat" | "getChatHistory" => json!({ "chatId": find(CHAT)? }),
        "getChatMessage" => json!({ "chatId": find(CHAT)?, "messageId": find(MESSAGE)? }),
        "getGoodsFeedbackComments" => json!({ "feedbackId": find(REVIEW)? }),
        "getGoodsQuestionAnswers" => json!({ "questionId": find(QUESTION)? }),
        "getGoodsStats" => json!({ "shopSkus": [find(OFFER)?] }),
        "getBidsRecommendations" => json!({ "skus": [find(OFFER)?] }),
        "getPromoOffers" => json!({ "promoId": find(PROMO)? }),
        "getCategoryContentParameters" | "suggestContentSizeTables" => {
            json!({ "categoryId": find(CATEGORY)? })
        }
        "getCategoriesMaxSaleQuantum" => json!({ "marketCategoryIds": [find(CATEGORY)?] }),
        "getContentSizeCharts" => json!({ "sizeParameterId": find(SIZE_PARAMETER)? }),
        "calculateTariffs" => json!({
            "parameters": { "campaignId": store_id(store)? },
            "offers": [{
                "categoryId": find(CATEGORY)?,
                "price": 1000, "length": 10, "width": 10, "height": 10, "weight": 1,
            }],
        }),
        "getDeliveryOptions" | "getReturnDeliveryOptions" => json!({
            "items": [{ "offerId": find(OFFER)?, "count": 1 }],
            "pickupDelivery": { "logisticPointsIds": [find(PICKUP_POINT)?] },
        }),
        "getOutlet" => json!({ "outletId": find(OUTLET)? }),
        "getOutletLicenses" => json!({ "outletIds": [find(OUTLET)?] }),
        "getStocksOnPartnerWarehouses" => json!({ "partnerWarehouseId": find(WAREHOUSE)? }),
        "getSupplyRequestDocuments" | "getSupplyRequestItems" => {
            json!({ "requestId": find(SUPPLY_REQUEST)? })
        }
        "searchRegionsByName" => json!({ "name": "Москва" }),
        "searchRegionsById" | "searchRegionChildren" => json!({ "regionId": find(REGION)? }),
        "searchShipments" => json!({
            "dateFrom": today.saturating_sub(28.days()).to_string(),
            "dateTo": today.to_string(),
        }),
        "getShipment"
        | "getShipmentOrdersInfo"
        | "downloadShipmentAct"
        | "downloadShipmentDiscrepancyAct"
        | "downloadShipmentInboundAct"
        | "downloadShipmentPalletLabels"
        | "downloadShipmentTransportationWaybill" => json!({ "shipmentId": find(SHIPMENT)? }),
        "getReportInfo" => return Err(Skip::Needs("a report that was started")),
        "getOperations" => return Err(Skip::Needs("a change that was queued")),
        _ => json!({}),
    })
}

fn store_id(store: &Store) -> Result<i64, Skip> {
    store.id.ok_or(Skip::Needs("a store"))
}

fn is_open(order: &Value) -> bool {
    matches!(
        order["status"].as_str(),
        Some("PROCESSING" | "DELIVERY" | "PICKUP")
    )
}

fn box_of(order: &Value) -> Option<Value> {
    let ids = json!({
        "orderId": order["orderId"],
        "shipmentId": first(order, "delivery.shipment.id")?,
        "boxId": first(order, "delivery.boxesLayout.boxId")?,
    });
    (order["status"] == "PROCESSING").then_some(ids)
}

fn photo_of(returned: &Value) -> Option<Value> {
    let decision = first(returned, "items.decisions")?;
    Some(json!({
        "orderId": returned["orderId"],
        "returnId": returned["id"],
        "itemId": decision["returnItemId"],
        "imageHash": first(decision, "images")?,
    }))
}
