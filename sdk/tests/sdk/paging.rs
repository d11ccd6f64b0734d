use futures_lite::{StreamExt, future};
use proptest::prelude::*;
use serde_json::json;
use yandex_market::ErrorKind;
use yandex_market::delivery::SearchRegionChildren;
use yandex_market::ids::RegionId;
use yandex_market::mock::{Mock, MockReply};
use yandex_market::offers::{GetCampaignOffers, GetOfferMappings};

use crate::{BUSINESS, CAMPAIGN, faults, in_turn, ok, seeded};

fn page(ids: impl IntoIterator<Item = usize>, token: Option<&str>) -> MockReply {
    let offers: Vec<_> = ids
        .into_iter()
        .map(|id| json!({ "offerId": id.to_string() }))
        .collect();
    ok(json!({ "offers": offers, "paging": { "nextPageToken": token } }))
}

fn scripted(pages: impl IntoIterator<Item = MockReply>) -> Mock {
    let mock = Mock::new();
    pages
        .into_iter()
        .for_each(|page| mock.script::<GetCampaignOffers>(page));
    mock
}

fn offers() -> GetCampaignOffers {
    GetCampaignOffers::new(CAMPAIGN)
}

#[test]
fn pages_are_fetched_lazily_with_the_filters_and_the_largest_size() {
    let mock = scripted([
        page([1, 2], Some("a+b=")),
        page([], Some("c")),
        page([3], Some("")),
    ]);
    let mut items = mock
        .client()
        .items(offers().tags(["new"]))
        .map(|item| item.unwrap().offer_id.0);
    assert_eq!(mock.requests().len(), 0);
    assert_eq!(items.by_ref().take(2).collect::<Vec<_>>(), ["1", "2"]);
    assert_eq!(mock.requests().len(), 1);
    assert_eq!(items.collect::<Vec<_>>(), ["3"]);

    let sent = mock.requests();
    let tokens: Vec<_> = sent
        .iter()
        .map(|request| request.query("pageToken"))
        .collect();
    assert_eq!(tokens, [None, Some("a+b=".into()), Some("c".into())]);
    for request in sent {
        assert_eq!(
            (request.query("limit").unwrap(), request.text()),
            ("200".into(), r#"{"tags":["new"]}"#.into())
        );
    }
}

#[test]
fn the_size_is_left_alone_when_it_is_set_or_forbidden() {
    let limit = |operation: GetOfferMappings| {
        let mock = Mock::new();
        mock.succeed::<GetOfferMappings>(&Default::default());
        assert_eq!(mock.client().items(operation).count(), 0);
        mock.requests()[0].query("limit")
    };
    assert_eq!(
        limit(GetOfferMappings::new(BUSINESS).limit(7)),
        Some("7".into())
    );
    assert_eq!(
        limit(GetOfferMappings::new(BUSINESS).offer_ids(["a"])),
        None
    );
}

#[test]
fn a_token_seen_before_is_an_error() {
    let mock = scripted([
        page([1], Some("a")),
        page([2], Some("b")),
        page([1], Some("a")),
    ]);
    let results: Vec<_> = mock.client().items(offers()).collect();
    let kinds: Vec<_> = results
        .iter()
        .map(|result| result.as_ref().err().map(|error| error.kind()))
        .collect();
    assert_eq!(kinds, [None, None, Some(ErrorKind::PagingLoop)]);
}

#[test]
fn the_stream_gives_the_same_and_can_cross_threads() {
    fn sendable<T: Send + 'static>(value: T) -> T {
        value
    }
    let mock = scripted([page([1], Some("a")), MockReply::dropped(), page([2], None)]);
    let items = sendable(mock.async_client().items(offers()));
    let ids: Vec<String> = future::block_on(items.map(|item| item.unwrap().offer_id.0).collect());
    assert_eq!(ids, ["1", "2"]);
}

#[test]
fn a_nested_list_is_paged() {
    let mock = Mock::new();
    let child = json!({ "id": 2, "name": "Town", "type": "CITY" });
    let body =
        json!({ "regions": { "id": 1, "name": "Land", "type": "COUNTRY", "children": [child] } });
    mock.script::<SearchRegionChildren>(MockReply::json(200, body.to_string()));
    let children = mock.client().items(SearchRegionChildren::new(RegionId(1)));
    assert_eq!(
        children
            .map(|child| child.unwrap().name)
            .collect::<Vec<_>>(),
        ["Town"]
    );
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn resuming_after_any_faults_gives_each_item_once_and_in_order(
        sizes in prop::collection::vec(0..4_usize, 1..12),
        faults in faults(),
    ) {
        let (total, most_runs) = (sizes.iter().sum::<usize>(), faults.len() + 1);
        let (mock, next_fault) = (Mock::new(), in_turn(faults));
        mock.handle::<GetCampaignOffers>(move |request| next_fault().reply().unwrap_or_else(|| {
            let index: usize = request.query("pageToken").map_or(0, |token| token.parse().unwrap());
            let start = sizes[..index].iter().sum();
            let next = (index + 1 < sizes.len()).then(|| (index + 1).to_string());
            page(start..start + sizes[index], next.as_deref())
        }));

        let (mut seen, mut runs, mut next_run) = (Vec::<usize>::new(), 0, Some(offers()));
        while let Some(operation) = next_run.take() {
            runs += 1;
            prop_assert!(runs <= most_runs);
            for item in mock.client().items(operation) {
                match item {
                    Ok(offer) => seen.push(offer.offer_id.0.parse().unwrap()),
                    Err(error) => next_run = Some(offers().page_token(error.page_token().unwrap_or(""))),
                }
            }
        }
        prop_assert_eq!(seen, (0..total).collect::<Vec<_>>());
    }
}
