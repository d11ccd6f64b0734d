//! Tests on replies and requests that integrators have published. We may not distribute those
//! files, so these tests run only on request.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde_json::Value;
use yandex_market::ids::{OrderId, ShipmentId};
use yandex_market::jiff::civil::date;
use yandex_market::mock::{Mock, MockReply};
use yandex_market::policy::{Paged, RetryPolicy};
use yandex_market::raw::{Raw, RawReply, Route};
use yandex_market::rust_decimal::Decimal;
use yandex_market::*;

use crate::reports::{Scene, done, started};
use crate::{BUSINESS, CAMPAIGN, body_of, encode, protocol};

struct Case(Value);

impl Case {
    fn response<O: Operation>(&self) -> Response {
        assert_eq!(self.0["operation"], O::INFO.id);
        Response::new(
            self.0["status"].as_u64().unwrap() as u16,
            self.0["body"].to_string(),
        )
    }

    fn raw<O: Operation>(&self) -> RawReply<O> {
        protocol()
            .decode::<Raw<O>>(self.response::<O>())
            .unwrap()
            .into_inner()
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

    /// Checks that the call fails without a retry, and that the error holds and prints the errors
    /// from the body. Returns the error.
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
        let is_reset_soon = error
            .quota()
            .resets_in(Duration::ZERO)
            .is_some_and(|wait| wait <= RetryPolicy::new().longest_wait);
        assert_eq!(error.attempts() > 1, is_reset_soon);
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

fn assert_has_every_field(ours: &Value, theirs: &Value) {
    for (key, inner) in theirs.as_object().into_iter().flatten() {
        assert!(!ours[key].is_null(), "{key} is lost");
        assert_has_every_field(&ours[key], inner);
    }
    for (index, inner) in theirs.as_array().into_iter().flatten().enumerate() {
        assert_has_every_field(&ours[index], inner);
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
        "business-orders-null-status" => {
            let [only] = case
                .items::<orders::GetBusinessOrders>()
                .try_into()
                .unwrap();
            assert_has_every_field(&serde_json::json!(only), &case.0["body"]["orders"][0]);
            assert_eq!(case.items::<Raw<orders::GetBusinessOrders>>().len(), 1);
        }
        "stocks-2026" => {
            let [only] = case.items::<stocks::GetStocks>().try_into().unwrap();
            let [first, second] = only.offers.try_into().unwrap();
            assert_eq!(first.offer_id, "03900000001");
            assert_eq!(first.updated_at.unwrap().subsec_microsecond(), 792_274);
            let kinds: Vec<&str> = second
                .stocks
                .iter()
                .map(|stock| stock.r#type.as_str())
                .collect();
            assert_eq!(kinds, ["FIT", "FREEZE"]);
            assert_eq!(second.stocks[0].count - second.stocks[1].count, 0);
        }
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
        "403-campaign-inactive" => {
            drop(case.fails(orders::GetOrder::new(CAMPAIGN, OrderId(1)), ApiDisabled, 1))
        }
        "420-report-2-minutes" => {
            type Generate = reports::GenerateUnitedNettingReport;
            let error = case.fails(Generate::new(BUSINESS), RateLimited, 1);
            assert_eq!(
                (error.rate_limit(), error.attempts()),
                (Some(RateLimit::Quota), 1)
            );

            let scene = Scene::new([done()]);
            scene
                .0
                .script::<Generate>(case.response::<Generate>().into());
            scene.0.script::<Generate>(started());
            scene
                .client()
                .report(
                    &Generate::new(BUSINESS),
                    Duration::from_secs(600),
                    Vec::new(),
                )
                .unwrap();
            assert_eq!(scene.1.waits()[0], Duration::from_secs(120));
        }
        "423-only-default-price" => {
            drop(case.fails(prices::UpdatePrices::new(CAMPAIGN, []), Locked, 1))
        }
        "offer-mappings-2026" => {
            let [only] = case
                .items::<Raw<offers::GetOfferMappings>>()
                .try_into()
                .unwrap();
            assert_eq!(
                only.typed().unwrap().offer.unwrap().marking_declared,
                Some(false)
            );
            for path in [
                "offer.ugc.rating",
                "offer.mediaFiles.pictures[0].marketUrl",
                "mapping.marketModelId",
            ] {
                let pointer = format!(
                    "/result/offerMappings/0/{}",
                    path.replace(['.', '['], "/").replace(']', "")
                );
                assert_eq!(
                    &only.field::<Value>(path).unwrap().unwrap(),
                    case.0["body"].pointer(&pointer).unwrap()
                );
            }
        }
        "order-2026-digital" => {
            let reply = case.raw::<orders::GetOrder>();
            reply.typed().unwrap();
            for path in [
                "order.buyer.email",
                "order.buyer.phone",
                "order.sourcePlatform",
            ] {
                let theirs = path
                    .split('.')
                    .fold(&case.0["body"], |value, key| &value[key]);
                assert_eq!(reply.field::<String>(path).unwrap().unwrap(), *theirs);
            }
        }
        "region-2025-list-only" => {
            let reply = case.raw::<delivery::SearchRegionsById>();
            let error = reply.typed().unwrap_err();
            assert_eq!(
                (error.kind(), error.path()),
                (MalformedReply, Some("region"))
            );
            assert_eq!(reply.json(), case.0["body"].to_string());
        }
        _ => panic!("{name} has no check yet: {}", case.0["expect"]),
    }
}

fn check_request(name: &str, case: &Case) {
    let body = &case.0["body"];
    match name {
        "empty-videos" => {
            let offers: Vec<models::OfferMappingUpdate> =
                serde_json::from_value(body["offerMappings"].clone()).unwrap();
            let error = protocol()
                .encode(&offers::UpdateOfferMappings::new(BUSINESS, offers))
                .unwrap_err();
            assert_eq!(error.path(), Some("offerMappings[0].offer.videos"));
            assert!(error.to_string().contains("deleteParameters"), "{error}");
        }
        "limit-200" => {
            let limit = case.0["query"]["limit"].as_i64().unwrap() as i32;
            let request = encode(&offers::GetOfferMappings::new(BUSINESS).limit(limit));
            assert!(request.url().ends_with(&format!("?limit={limit}")));
        }
        // The library sends these fields as they are. Only `market-call` reads a body from JSON, so
        // only that program refuses them by default.
        "stocks-retired-fields" => {
            let call = Route::new(stocks::UpdateStocks::INFO)
                .path("campaignId", CAMPAIGN)
                .body(body);
            assert_eq!(body_of(&call), body.to_string());
        }
        _ => panic!("{name} has no check yet: {}", case.0["expect"]),
    }
}

fn replies_folder() -> PathBuf {
    std::env::var_os("PUBLISHED_REPLIES").unwrap().into()
}

/// Gives the number of cases.
fn check_each(folder: &Path, check: fn(&str, &Case)) -> usize {
    let files: Vec<_> = fs::read_dir(folder).unwrap().collect();
    assert!(!files.is_empty());
    for path in files.iter().map(|file| file.as_ref().unwrap().path()) {
        let case = Case(serde_json::from_slice(&fs::read(&path).unwrap()).unwrap());
        check(path.file_stem().unwrap().to_str().unwrap(), &case);
    }
    files.len()
}

#[test]
#[ignore = "needs the folder that PUBLISHED_REPLIES names"]
fn each_reply_gives_what_it_expects() {
    let count = check_each(&replies_folder(), check);
    println!("{count} published replies give what they expect");
}

#[test]
#[ignore = "needs the folder `requests` beside the one that PUBLISHED_REPLIES names"]
fn each_request_gives_what_it_expects() {
    let count = check_each(&replies_folder().with_file_name("requests"), check_request);
    println!("{count} published requests give what they expect");
}
