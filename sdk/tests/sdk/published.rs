//! Replies that integrators have published. They are not ours to ship, so this runs only on request.

use std::fs;

use serde_json::Value;
use yandex_market::ids::{OrderId, ShipmentId};
use yandex_market::jiff::civil::date;
use yandex_market::mock::{Mock, MockReply};
use yandex_market::policy::Paged;
use yandex_market::rust_decimal::Decimal;
use yandex_market::*;

use crate::{BUSINESS, CAMPAIGN, protocol};

struct Case(Value);

impl Case {
    fn response<O: Operation>(&self) -> Response {
        assert_eq!(self.0["operation"], O::INFO.id);
        Response::new(
            self.0["status"].as_u64().unwrap() as u16,
            self.0["body"].to_string(),
        )
    }

    /// The items of a reply that is the last page.
    fn items<O: Paged>(&self) -> Vec<O::Item> {
        let page = protocol()
            .decode::<O>(self.response::<O>())
            .unwrap()
            .into_inner();
        assert_eq!(O::next_page_token(&page), None);
        O::into_items(page)
    }

    /// The error, which must be final, and keep and show what the body lists.
    fn fails(&self, operation: impl Operation, kind: ErrorKind, entries: usize) -> Error {
        fn send<O: Operation>(case: &Case, operation: O) -> Error {
            let (mock, reply) = (Mock::new(), MockReply::from(case.response::<O>()));
            mock.handle::<O>(move |_| reply.clone());
            let client = Client::new(protocol().without_limit_checks(), mock);
            client
                .with_clock(mock::MockClock::new())
                .send(&operation)
                .err()
                .unwrap()
        }
        let error = send(self, operation);
        assert_eq!(
            (error.kind(), error.api_errors().len()),
            (kind, entries),
            "{error}"
        );
        assert_eq!(self.0["status"], error.status().unwrap());
        assert_eq!(error.attempts() > 1, kind == ErrorKind::RateLimited);
        let body = &self.0["body"];
        let listed = body["errors"]
            .as_array()
            .cloned()
            .unwrap_or(vec![body["error"].clone()]);
        for (ours, theirs) in error.api_errors().iter().zip(listed) {
            assert_eq!(ours.message(), theirs["message"].as_str());
            assert_eq!(ours.code(), theirs["code"].to_string().trim_matches('"'));
            assert!(
                error.to_string().contains(&format!(
                    "{}: {}",
                    ours.code(),
                    ours.message().unwrap()
                )),
                "{error}"
            );
        }
        error
    }
}

fn check(name: &str, case: &Case) {
    use ErrorKind::*;
    let status = || {
        orders::UpdateOrderStatus::new(
            CAMPAIGN,
            OrderId(1),
            models::OrderStatusChange::new("X".into()),
        )
    };
    match name {
        "400-boxes-wrong-status" => {
            case.fails(
                orders::SetOrderShipmentBoxes::new(CAMPAIGN, OrderId(1), ShipmentId(1), []),
                BadRequest,
                1,
            );
        }
        "400-code-other-real-code-in-message" => {
            let error = case.fails(
                offers::UpdateOfferMappings::new(BUSINESS, []),
                BadRequest,
                1,
            );
            assert_eq!(error.api_errors()[0].code(), "OTHER");
        }
        "400-legacy-error-and-errors" | "400-legacy-error-only" => {
            drop(case.fails(status(), BadRequest, 1))
        }
        "400-two-errors-prices" => {
            drop(case.fails(prices::UpdatePrices::new(CAMPAIGN, []), BadRequest, 2))
        }
        "401-api-key-prefix-invalid" => {
            drop(case.fails(campaigns::GetCampaigns::new(), Unauthorized, 1))
        }
        "403-access-denied-foreign-campaign" => {
            drop(case.fails(stocks::GetStocks::new(CAMPAIGN), Forbidden, 1))
        }
        "405-method-not-allowed" => {
            case.fails(
                promotion::PutBidsForBusiness::new(BUSINESS, []),
                UnexpectedStatus,
                1,
            );
        }
        "420-points-per-1-minute" => {
            let error = case.fails(
                reports::GenerateUnitedNettingReport::new(BUSINESS),
                RateLimited,
                1,
            );
            assert_eq!(error.rate_limit(), Some(RateLimit::Quota));
        }
        "auth-token-403-api-disabled" => drop(case.fails(GetAuthTokenInfo::new(), ApiDisabled, 1)),
        "campaigns-empty" => assert!(case.items::<campaigns::GetCampaigns>().is_empty()),
        "offer-mappings-empty-manufacturer-countries" => {
            let [only] = case.items::<offers::GetOfferMappings>().try_into().unwrap();
            assert!(only.offer.unwrap().manufacturer_countries.is_empty());
        }
        "orders-2024-courier-delivery" => {
            let page = protocol()
                .decode::<orders::GetOrders>(case.response::<orders::GetOrders>())
                .unwrap();
            let [only] = page.into_inner().orders.try_into().unwrap();
            assert_eq!(only.creation_date.date(), date(2024, 5, 12));
            assert!(
                only.delivery.dates.from_time.is_some() && only.delivery.dates.to_time.is_some()
            );
        }
        "returns-2026-refunded-with-decision" => {
            let [only] = case.items::<returns::GetReturns>().try_into().unwrap();
            let instants = [only.creation_date, only.update_date];
            assert!(
                instants
                    .iter()
                    .flatten()
                    .any(|instant| instant.subsec_millisecond() == 220)
            );
            assert_eq!(
                Decimal::new(only.refund_amount.unwrap(), 2),
                only.amount.unwrap().value
            );
        }
        "returns-2026-unredeemed-in-transit" => {
            let [only] = case.items::<returns::GetReturns>().try_into().unwrap();
            assert_eq!(only.refund_status, None);
        }
        _ => panic!("{name} has no check yet: {}", case.0["expect"]),
    }
}

#[test]
#[ignore = "needs the folder that PUBLISHED_REPLIES names"]
fn each_gives_what_it_expects() {
    let files: Vec<_> = fs::read_dir(std::env::var("PUBLISHED_REPLIES").unwrap())
        .unwrap()
        .collect();
    assert!(!files.is_empty());
    for path in files.iter().map(|file| file.as_ref().unwrap().path()) {
        let case = Case(serde_json::from_slice(&fs::read(&path).unwrap()).unwrap());
        check(path.file_stem().unwrap().to_str().unwrap(), &case);
    }
    println!("{} published replies give what they expect", files.len());
}
