//! A mock server that applies the API's documented rules for date ranges. It does not use the
//! export's own table of rules, so it can catch a mistake in that table. Times are milliseconds
//! since the Unix epoch.

use std::sync::{Arc, Mutex};

use serde_json::{Value, json};
use yandex_market::export::By;
use yandex_market::jiff::civil::Date;
use yandex_market::jiff::{Timestamp, ToSpan};
use yandex_market::mock::{Mock, MockReply, SentRequest, sample};
use yandex_market::models::{BusinessOrder, GoodsFeedback, GoodsFeedbackUrbanads, Order, Question};
use yandex_market::{Operation, moscow};

use crate::{Fault, in_turn, json_of};

pub const DAY: i64 = 86_400_000;
const PAGE: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Listing {
    BusinessOrders,
    StoreOrders,
    Reviews,
    AdvertiserReviews,
    Questions,
}

pub const FILTERS: [(Listing, By); 9] = [
    (Listing::BusinessOrders, By::Creation),
    (Listing::BusinessOrders, By::Shipment),
    (Listing::BusinessOrders, By::Update),
    (Listing::StoreOrders, By::Creation),
    (Listing::StoreOrders, By::Shipment),
    (Listing::StoreOrders, By::Update),
    (Listing::Reviews, By::Creation),
    (Listing::AdvertiserReviews, By::Creation),
    (Listing::Questions, By::Creation),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Oddity {
    None,
    LacksField,
    LacksTime,
}

#[derive(Clone, Copy, Debug)]
pub struct Rules {
    pub listing: Listing,
    pub by: By,
    /// Whether a range includes its start and its end. It is used where the documentation does not
    /// say.
    pub guess: (bool, bool),
}

pub fn instant(time: i64) -> Timestamp {
    Timestamp::from_millisecond(time).unwrap()
}

pub fn day(time: i64) -> Date {
    moscow::time(instant(time)).date()
}

pub fn midnight(day: Date) -> i64 {
    moscow::instant(day).unwrap().as_millisecond()
}

impl Rules {
    fn is_orders(self) -> bool {
        matches!(self.listing, Listing::BusinessOrders | Listing::StoreOrders)
    }

    pub fn takes_days(self) -> bool {
        self.listing == Listing::Questions || (self.is_orders() && self.by != By::Update)
    }

    fn includes(self) -> (bool, bool) {
        match (self.listing, self.by) {
            (Listing::BusinessOrders, By::Update) | (Listing::Questions, _) => self.guess,
            (Listing::BusinessOrders | Listing::StoreOrders, _) => (true, false),
            _ => (false, false),
        }
    }

    /// Whether an item with this time is inside the range. The limit on the range's length is not
    /// checked.
    pub fn lists(self, (from, to): (i64, i64), time: i64) -> bool {
        let time = if self.takes_days() {
            midnight(day(time))
        } else {
            time
        };
        let to = if self.is_orders() && self.takes_days() {
            to.max(from + DAY)
        } else {
            to
        };
        let (has_start, has_end) = self.includes();
        (from < time || (has_start && from == time)) && (time < to || (has_end && time == to))
    }

    /// Whether the range is short enough. A limit in months must hold when counted from either end.
    /// An included last day adds to the length.
    fn allows(self, (from, to): (i64, i64)) -> bool {
        let longest = match self.listing {
            Listing::BusinessOrders | Listing::StoreOrders => 30.days(),
            Listing::Reviews | Listing::AdvertiserReviews => 6.months(),
            Listing::Questions => 1.month(),
        };
        let last_day = if self.takes_days() && self.includes().1 {
            DAY
        } else {
            0
        };
        let (start, end) = (
            moscow::time(instant(from)),
            moscow::time(instant(to + last_day)),
        );
        from <= to && end <= start + longest && end - longest <= start
    }

    pub fn range(self, request: &SentRequest) -> (i64, i64) {
        let names = match (self.listing, self.by) {
            (Listing::BusinessOrders, By::Creation) => {
                ["/dates/creationDateFrom", "/dates/creationDateTo"]
            }
            (Listing::BusinessOrders, By::Shipment) => {
                ["/dates/shipmentDateFrom", "/dates/shipmentDateTo"]
            }
            (Listing::BusinessOrders, _) => ["/dates/updateDateFrom", "/dates/updateDateTo"],
            (Listing::StoreOrders, By::Creation) => ["fromDate", "toDate"],
            (Listing::StoreOrders, By::Shipment) => {
                ["supplierShipmentDateFrom", "supplierShipmentDateTo"]
            }
            (Listing::StoreOrders, _) => ["updatedAtFrom", "updatedAtTo"],
            (Listing::Questions, _) => ["/dateFrom", "/dateTo"],
            _ => ["/dateTimeFrom", "/dateTimeTo"],
        };
        let read = |name: &str| {
            let in_body = || {
                json_of(request)
                    .pointer(name)
                    .unwrap()
                    .as_str()
                    .unwrap()
                    .into()
            };
            let text = request.query(name).unwrap_or_else(in_body);
            if self.takes_days() {
                assert_eq!(text.len(), "2026-01-01".len());
                midnight(text.parse().unwrap())
            } else {
                text.parse::<Timestamp>().unwrap().as_millisecond()
            }
        };
        (read(names[0]), read(names[1]))
    }

    /// The time as the server stores it. A store's orders have whole seconds only.
    pub fn stored(self, time: i64) -> i64 {
        if self.listing == Listing::StoreOrders {
            time - time % 1000
        } else {
            time
        }
    }

    /// The JSON of one item. Its `number` is in an extra field, so that a test can identify the
    /// item.
    fn item(self, number: usize, time: i64, oddity: Oddity) -> String {
        let (mut item, required, stamp): (Value, _, _) = match (self.listing, self.by) {
            (Listing::BusinessOrders, By::Update) => {
                (json!(sample::<BusinessOrder>()), "status", "updateDate")
            }
            (Listing::BusinessOrders, _) => {
                (json!(sample::<BusinessOrder>()), "status", "creationDate")
            }
            (Listing::StoreOrders, By::Update) => (json!(sample::<Order>()), "status", "updatedAt"),
            (Listing::StoreOrders, _) => (json!(sample::<Order>()), "status", "creationDate"),
            (Listing::Reviews, _) => (json!(sample::<GoodsFeedback>()), "feedbackId", "createdAt"),
            (Listing::AdvertiserReviews, _) => (
                json!(sample::<GoodsFeedbackUrbanads>()),
                "feedbackId",
                "createdAt",
            ),
            (Listing::Questions, _) => (json!(sample::<Question>()), "text", "createdAt"),
        };
        // An order is placed some days before it ships.
        let time = instant(if self.by == By::Shipment {
            time - 2 * DAY
        } else {
            time
        });
        item["number"] = number.into();
        item[stamp] = match self.listing {
            Listing::StoreOrders => moscow::time(time).strftime("%d-%m-%Y %H:%M:%S").to_string(),
            _ if number % 2 == 1 => time.to_string(),
            _ => moscow::show(time).to_string(),
        }
        .into();
        let fields = item.as_object_mut().unwrap();
        match oddity {
            Oddity::None => {}
            Oddity::LacksField => drop(fields.remove(required).unwrap()),
            Oddity::LacksTime => drop(fields.remove(stamp).unwrap()),
        }
        item.to_string()
    }

    /// Returns a mock that answers `O` with `items`, and a list of the requests that it refused as
    /// invalid.
    pub fn serve<O: Operation>(
        self,
        items: &[(i64, Oddity)],
        faults: Vec<Fault>,
    ) -> (Mock, Arc<Mutex<Vec<SentRequest>>>) {
        let written = |(number, &(time, oddity)): (usize, &(i64, Oddity))| {
            (time, self.item(number, time, oddity))
        };
        let items: Vec<(i64, String)> = items.iter().enumerate().map(written).collect();
        let (mock, next_fault, refused) = (
            Mock::new(),
            in_turn(faults),
            Arc::new(Mutex::new(Vec::new())),
        );
        let record = refused.clone();
        mock.handle::<O>(move |request| {
            let range = self.range(request);
            // A page token is valid only with the date range for which it was issued.
            let mark = format!("{range:?}:+/=");
            let skipped = match request.query("pageToken") {
                Some(token) => token
                    .strip_prefix(&mark)
                    .map(|count| count.parse::<usize>().unwrap()),
                None => Some(0),
            };
            let Some(skipped) = skipped.filter(|_| self.allows(range)) else {
                record.lock().unwrap().push(request.clone());
                return MockReply::error(400, "BAD_REQUEST", "bad range or token");
            };
            let listed = items.iter().filter(|(time, _)| self.lists(range, *time));
            let mut rest = listed.skip(skipped).map(|(_, json)| json.as_str());
            let page: Vec<&str> = rest.by_ref().take(PAGE).collect();
            let token = rest.next().map(|_| format!("{mark}{}", skipped + PAGE));
            next_fault()
                .reply()
                .unwrap_or_else(|| self.page(&page.join(","), token))
        });
        (mock, refused)
    }

    fn page(self, items: &str, token: Option<String>) -> MockReply {
        let paging = token.map_or(json!({}), |token| json!({ "nextPageToken": token }));
        let page = |list: &str| format!(r#"{{"{list}":[{items}],"paging":{paging}}}"#);
        let result = |list: &str| format!(r#"{{"status":"OK","result":{}}}"#, page(list));
        MockReply::json(
            200,
            match self.listing {
                Listing::BusinessOrders | Listing::StoreOrders => page("orders"),
                Listing::Reviews | Listing::AdvertiserReviews => result("feedbacks"),
                Listing::Questions => result("questions"),
            },
        )
    }
}
