//! Exports whose resume tokens are recorded. `.ci/record-json` compiles this file against a release
//! to write the tokens, and the test compiles it against today's code to resume from them.

use yandex_market::export::{By, Export};
use yandex_market::feedback::{GetGoodsFeedbacks, GetGoodsQuestions};
use yandex_market::ids::{BusinessId, CampaignId};
use yandex_market::jiff::civil::{Date, date};
use yandex_market::jiff::{Timestamp, ToSpan};
use yandex_market::models::OrderStatus;
use yandex_market::orders::{GetBusinessOrders, GetOrders};
use yandex_market::policy::{Job, Paged};
use yandex_market::{ApiKey, Protocol, Request, Response, moscow};

/// The server has one item a day, at noon, with the ids `0..ITEM_COUNT`.
pub const ITEM_COUNT: i64 = 100;
const FIRST_DAY: Date = date(2025, 1, 1);
const PAGE_SIZE: usize = 20;
/// This item has no time, and two windows of questions list it. The token must remember it.
const UNDATED_ITEM: i64 = 25;

pub struct Case {
    pub operation: &'static str,
    pub by: By,
    /// The names of the start and the end of the range in a request.
    range: [&'static str; 2],
}

const fn case(operation: &'static str, by: By, range: [&'static str; 2]) -> Case {
    Case {
        operation,
        by,
        range,
    }
}

#[rustfmt::skip]
pub const CASES: [Case; 8] = [
    case("getBusinessOrders", By::Creation, ["creationDateFrom", "creationDateTo"]),
    case("getBusinessOrders", By::Shipment, ["shipmentDateFrom", "shipmentDateTo"]),
    case("getBusinessOrders", By::Update, ["updateDateFrom", "updateDateTo"]),
    case("getOrders", By::Creation, ["fromDate", "toDate"]),
    case("getOrders", By::Shipment, ["supplierShipmentDateFrom", "supplierShipmentDateTo"]),
    case("getOrders", By::Update, ["updatedAtFrom", "updatedAtTo"]),
    case("getGoodsFeedbacks", By::Creation, ["dateTimeFrom", "dateTimeTo"]),
    case("getGoodsQuestions", By::Creation, ["dateFrom", "dateTo"]),
];

pub struct Page {
    pub ids: Vec<i64>,
    #[allow(dead_code, reason = "only the recorder reads it")]
    pub resume_token: String,
}

impl Case {
    pub fn name(&self) -> String {
        format!("{} by {:?}", self.operation, self.by)
    }

    /// Runs the export to its end, with `width` calls at a time. A token resumes it.
    pub fn run(&self, token: Option<&str>, width: usize) -> Vec<Page> {
        let business = BusinessId(7);
        match self.operation {
            "getBusinessOrders" => {
                let orders = GetBusinessOrders::new(business).statuses([OrderStatus::Delivered]);
                self.export(orders.fake(false), token, width)
            }
            "getOrders" => self.export(GetOrders::new(CampaignId(8)).fake(true), token, width),
            "getGoodsFeedbacks" => {
                self.export(GetGoodsFeedbacks::new(business).paid(true), token, width)
            }
            _ => self.export(GetGoodsQuestions::new(business), token, width),
        }
    }

    fn export(&self, filter: impl Paged + Clone, token: Option<&str>, width: usize) -> Vec<Page> {
        let export = match token {
            Some(token) => Export::resume(filter, token),
            None => Export::new(filter, self.by, FIRST_DAY..FIRST_DAY + ITEM_COUNT.days()),
        };
        let mut export = export.unwrap_or_else(|error| panic!("{}: {error}", self.name()));
        let protocol = Protocol::new(ApiKey::new("ACMA:fake-key").unwrap());
        let mut pages = Vec::new();
        loop {
            let calls: Vec<_> = (0..width).map_while(|_| export.next_part(width)).collect();
            if calls.is_empty() {
                return pages;
            }
            for (part, call) in calls {
                let response = self.answer(&protocol.encode(&call).unwrap());
                let reply = decode(&protocol, &call, response);
                let page = export.record_part(part, reply).unwrap();
                let ids = page.items.iter().map(|item| item.field("id").unwrap());
                pages.push(Page {
                    ids: ids.map(Option::unwrap).collect(),
                    resume_token: page.resume_token,
                });
            }
        }
    }

    fn answer(&self, request: &Request) -> Response {
        let [from, to] = self.range.map(|name| {
            let text = parameter(request, name).unwrap();
            text.parse()
                .unwrap_or_else(|_| at(text.parse().unwrap(), 0))
        });
        let skipped = parameter(request, "pageToken").map_or(0, |token| token.parse().unwrap());
        let noon = |id: i64| at(FIRST_DAY + id.days(), 12);
        let listed = (0..ITEM_COUNT).filter(|&id| (from..to).contains(&noon(id)));
        let mut items: Vec<String> = listed.skip(skipped).map(|id| item(id, noon(id))).collect();
        let paging = match items.len() > PAGE_SIZE {
            true => format!(r#"{{"nextPageToken":"{}"}}"#, skipped + PAGE_SIZE),
            false => "{}".into(),
        };
        items.truncate(PAGE_SIZE);
        let page = |list: &str| format!(r#"{{"{list}":[{}],"paging":{paging}}}"#, items.join(","));
        let in_envelope = |list: &str| format!(r#"{{"status":"OK","result":{}}}"#, page(list));
        let body = match self.operation {
            "getGoodsFeedbacks" => in_envelope("feedbacks"),
            "getGoodsQuestions" => in_envelope("questions"),
            _ => page("orders"),
        };
        Response::new(200, body)
    }
}

fn decode<O: yandex_market::Operation>(
    protocol: &Protocol,
    _call: &O,
    response: Response,
) -> Result<yandex_market::Reply<O::Output>, yandex_market::Error> {
    protocol.decode::<O>(response)
}

fn at(day: Date, hour: i8) -> Timestamp {
    moscow::instant(day.at(hour, 0, 0, 0)).unwrap()
}

/// It has its time under the name that each operation uses.
fn item(id: i64, time: Timestamp) -> String {
    if id == UNDATED_ITEM {
        return format!(r#"{{"id":{id}}}"#);
    }
    let times = ["creationDate", "createdAt", "updateDate", "updatedAt"];
    let times = times.map(|name| format!(r#""{name}":"{time}""#)).join(",");
    format!(r#"{{"id":{id},{times}}}"#)
}

/// The text of a query parameter, or of a field anywhere in the body.
fn parameter(request: &Request, name: &str) -> Option<String> {
    let body = String::from_utf8_lossy(request.body());
    let in_query = request.path_and_query().split_once(&format!("{name}="));
    let (_, rest) = in_query.or_else(|| body.split_once(&format!(r#""{name}":""#)))?;
    let text = rest.split(['&', '"']).next()?;
    Some(text.replace("%3A", ":").replace("%2B", "+"))
}
