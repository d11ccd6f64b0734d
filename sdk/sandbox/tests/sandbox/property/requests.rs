//! The requests that a run chooses from.

use serde_json::{Value, json};
use yandex_market::models::{BusinessOrder, BusinessOrderItem, OrderStatus};
use yandex_market::moscow;

use super::{OFFERS, Run};

/// Each row has a weight, a method, a target and a body. `$name` stands for a value from `fill`.
const TABLE: &str = r#"
9 POST /sandbox/orders {"campaignId":$store,"items":[{"offerId":$offer,"count":$count},{"offerId":$offer,"count":1}],"unpaid":$rarely,"fake":$rarely}
3 POST /sandbox/orders {"campaignId":$store,"items":[{"offerId":$offer,"count":1,"requiredInstanceTypes":["CIS_OPTIONAL"]}]}
2 POST /sandbox/orders/pay {"orderId":$order}
3 POST /sandbox/orders/cancel {"orderId":$order}
2 POST /sandbox/orders/ship {"orderId":$order}
6 POST /sandbox/orders/deliver {"orderId":$order}
1 POST /sandbox/orders/remove-item {"orderId":$order,"offerId":$bought}
3 POST /sandbox/returns {"orderId":$order,"items":[{"offerId":$bought,"count":1}]}
1 POST /sandbox/returns/status {"returnId":$returnId,"refundStatus":"REFUNDED"}
1 POST /sandbox/chats {"businessId":$business,"orderId":$order,"message":"Hello"}
4 POST /sandbox/reviews {"orderId":$order,"offerId":$bought,"rating":$count,"text":"Good"}
1 POST /sandbox/questions {"businessId":$business,"offerId":$offer,"text":"Why?"}
1 POST /sandbox/notifications/settings {"twice":$rarely,"newestFirst":$rarely}
2 POST /v1/businesses/$business/orders?limit=$count {"dates":{"creationDateFrom":$day,"shipmentDateTo":$day,"updateDateTo":$time}}
1 POST /v1/businesses/$business/orders {"orderIds":[$order],"dates":{"creationDateTo":$day,"shipmentDateFrom":$day,"updateDateFrom":$time}}
1 GET /v2/campaigns/$store/orders?status=PROCESSING&limit=$count {}
1 GET /v2/campaigns/$campaign/orders/$order {}
6 PUT /v2/campaigns/$campaign/orders/$order/boxes {"boxes":[{"items":$packed}]}
2 PUT /v2/campaigns/$campaign/orders/$order/boxes {"boxes":[{"items":[{"id":$line,"fullCount":1,"instances":[{"cis":"010000000000000021serial"}]}]}],"allowRemove":true}
1 PUT /v2/campaigns/$campaign/orders/$order/boxes {"boxes":[{"items":[{"id":$line,"partialCount":{"current":1,"total":2}}]},{"items":[{"id":$line,"partialCount":{"current":2,"total":2}}]}],"allowRemove":true}
2 PUT /v2/campaigns/$campaign/orders/$order/items {"items":[{"id":$line,"count":1}]}
2 PUT /v2/campaigns/$campaign/orders/$order/identifiers {"items":[{"id":$line,"instances":[{"uin":"0000000000000001"}]}]}
1 POST /v2/campaigns/$campaign/orders/$order/identifiers/status {}
5 PUT /v2/campaigns/$campaign/orders/$order/status {"order":{"status":"PROCESSING","substatus":"READY_TO_SHIP"}}
5 PUT /v2/campaigns/$campaign/orders/$order/status {"order":{"status":"DELIVERY"}}
2 PUT /v2/campaigns/$campaign/orders/$order/status {"order":{"status":"DELIVERED","delivery":{"dates":{"realDeliveryDate":$day}}}}
1 POST /v2/campaigns/$campaign/orders/status-update {"orders":[{"id":$order,"status":"CANCELLED","substatus":"SHOP_FAILED"},{"id":$orderId,"status":"PICKUP"}]}
5 PUT /v2/campaigns/$campaign/orders/$order/cancellation/accept {"accepted":$rarely,"reason":"ORDER_IN_DELIVERY"}
1 POST /v2/campaigns/$campaign/orders/$order/external-id {"externalOrderId":"erp-$order"}
1 GET /v2/campaigns/$campaign/orders/$order/delivery/labels {}
1 GET /v2/campaigns/$store/returns {}
1 POST /v2/businesses/$business/chats {"statuses":["WAITING_FOR_PARTNER"]}
1 POST /v2/businesses/$business/chats/new {"context":{"type":"RETURN","id":$returnId}}
1 POST /v2/businesses/$business/chats/message?chatId=$chatId {"message":"Hello"}
1 POST /v2/businesses/$business/chats/history?chatId=$chatId {"messageIdFrom":1}
1 POST /v2/businesses/$business/goods-feedback {"dateTimeTo":$time}
2 POST /v2/businesses/$business/goods-feedback/comments/update {"feedbackId":$feedbackId,"comment":{"text":"Thanks $count"}}
1 POST /v2/businesses/$business/goods-feedback/comments/delete {"id":$commentId}
1 POST /v2/businesses/$business/goods-feedback/skip-reaction {"feedbackIds":[$feedbackId]}
1 POST /v1/businesses/$business/goods-questions {"dateFrom":$day,"dateTo":$day}
1 POST /v1/businesses/$business/goods-questions/update {"operationType":"CREATE","parentEntityId":{"type":"QUESTION","id":$questionId},"text":"Yes"}
1 POST /v1/businesses/$business/goods-questions/update {"operationType":"DELETE","entityId":{"type":"ANSWER","id":$answerId}}
1 POST /v2/reports/united-orders/generate?format=CSV {"businessId":$business,"dateFrom":$day,"dateTo":$day}
1 POST /v2/reports/stocks-on-warehouses/generate?format=JSON {"campaignId":$store}
1 GET /v2/reports/info/$reportId {}
1 GET $link {}
1 PUT /v2/campaigns/$store/offers/stocks {"skus":[{"sku":$offer,"items":[{"count":2$count}]},{"sku":$offer,"items":[{"count":30}]}]}
1 POST /v2/campaigns/$store/offers/stocks {}
1 POST /v3/businesses/$business/warehouses {}
1 POST /v3/businesses/$business/offers/stocks/update {"skuItems":[{"sku":$offer,"partnerWarehouseId":$warehouse,"count":2$count}]}
2 POST /v2/businesses/$business/offer-prices/updates {"offers":[{"offerId":$offer,"price":{"value":$count00,"currencyId":"RUR"}},{"offerId":$offer,"price":{"value":900,"discountBase":1200,"currencyId":"RUR"}}]}
1 POST /v2/campaigns/$store/offer-prices/updates {"offers":[{"offerId":$offer,"price":{"value":$count500,"currencyId":"RUR"}}]}
1 POST /v2/businesses/$business/price-quarantine/confirm {"offerIds":[$offer]}
1 POST /v2/businesses/$business/offer-mappings/update {"offerMappings":[{"offer":{"offerId":$offer,"name":"Name $count"}},{"offer":{"offerId":$offer,"vendor":"Vendor"}}]}
1 POST /v2/businesses/$business/offer-mappings/archive {"offerIds":["lamp"]}
1 POST /v2/businesses/$business/offer-mappings/unarchive {"offerIds":["lamp"]}
1 POST /v2/businesses/$business/offer-mappings/delete {"offerIds":["lamp"]}
"#;

pub fn rows() -> impl Iterator<Item = &'static str> {
    TABLE.trim().lines()
}

/// Gives the row, the method, the target and the body.
pub fn random(run: &mut Run) -> (&'static str, &'static str, String, Value) {
    let weighted = rows().flat_map(|row| vec![row; row[..1].parse().unwrap()]);
    let row = run.random.choice(Vec::from_iter(weighted)).unwrap();
    let [_, method, target, body] = Vec::from_iter(row.splitn(4, ' '))[..] else {
        panic!("a bad row: {row}");
    };
    let values = order_values(run);
    let target = fill(run, target, &values).replace('"', "");
    (
        row,
        method,
        target,
        fill(run, body, &values).parse().unwrap(),
    )
}

/// The values of one order: a new one, or the DBS order that is furthest in its delivery.
fn order_values(run: &mut Run) -> Value {
    let orders = run.seller.orders();
    let dbs = run.seller.dbs();
    let is_open =
        |order: &&BusinessOrder| matches!(order.status.as_str(), "PROCESSING" | "DELIVERY");
    let furthest = (orders.iter().filter(is_open))
        .filter(|order| order.campaign_id == dbs)
        .max_by_key(|order| {
            (
                order.cancel_requested,
                order.status == OrderStatus::Delivery,
            )
        });
    let choices = Vec::from_iter(orders.iter().rev().take(3).chain(furthest).chain(furthest));
    let Some(order) = run.random.choice(choices) else {
        return json!({});
    };
    let pack = |item: &BusinessOrderItem| json!({ "id": item.id, "fullCount": item.count });
    json!({
        "order": order.order_id,
        "campaign": order.campaign_id,
        "warehouse": order.delivery.warehouse_id.as_ref().unwrap().parse::<i64>().unwrap(),
        "line": order.items[0].id,
        "bought": order.items[0].offer_id,
        "packed": Vec::from_iter(order.items.iter().filter(|item| item.count > 0).map(pack)),
    })
}

fn fill(run: &mut Run, template: &str, order: &Value) -> String {
    let mut parts = template.split('$');
    let mut text = parts.next().unwrap().to_owned();
    for part in parts {
        let (name, rest) = part.split_at(
            part.find(|letter: char| !letter.is_ascii_alphabetic())
                .unwrap_or(part.len()),
        );
        let value = order.get(name).cloned().unwrap_or_else(|| value(run, name));
        text = format!("{text}{value}{rest}");
    }
    text
}

fn value(
    Run {
        seller,
        random,
        seen,
        ..
    }: &mut Run,
    name: &str,
) -> Value {
    let now = seller.sandbox().now();
    let mut recent = |name: &str| random.choice(seen.get(name)?.iter().rev().take(3)).cloned();
    match name {
        "link" => {
            let link = recent("file").unwrap_or(json!("/sandbox/files/none"));
            json!(
                link.as_str()
                    .and_then(|link| link.get(link.find("/sandbox/files")?..))
            )
        }
        "business" => json!(seller.business_id()),
        "day" => json!(moscow::time(now).date().to_string()),
        "time" => json!(now.to_string()),
        "store" => json!(random.choice([seller.fbs(), seller.dbs(), seller.fby()])),
        "offer" => json!(random.choice(OFFERS)),
        "count" => json!(random.u8(1..4)),
        "rarely" => json!(random.u8(..5) == 0),
        _ => recent(name).unwrap_or(json!(1)),
    }
}
