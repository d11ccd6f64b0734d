//! For each operation, the client decodes the mock's sample output back into the same value.

use std::fmt::Debug;

use serde::Serialize;
use yandex_market::mock::{Mock, Sample, sample};
use yandex_market::models::BusinessOrdersPage;
use yandex_market::orders::{GenerateOrderLabel, GetBusinessOrders};
use yandex_market::raw::Route;
use yandex_market::{
    Error, File, GetAuthTokenInfo, Operation, OperationInfo, Response, Transport, registry,
};

use crate::operations::DECODERS;
use crate::{BUSINESS, encode, protocol};

/// A row of the generated table of operations, which the fuzz targets share.
pub struct Decoder {
    pub operation: &'static OperationInfo,
    pub decode: fn(Response) -> Result<(), Error>,
    check_sample: fn(),
}

pub fn all_decoders() -> impl Iterator<Item = &'static Decoder> {
    static TOKEN: Decoder = Decoder::json::<GetAuthTokenInfo>();
    DECODERS.iter().chain([&TOKEN])
}

impl Decoder {
    pub const fn json<O: Operation<Output: Sample + Serialize + PartialEq + Debug>>() -> Self {
        Self {
            operation: O::INFO,
            decode: |response| {
                protocol().decode::<O>(response)?;
                Ok(())
            },
            check_sample: || {
                let (mock, output) = (Mock::new(), sample::<O::Output>());
                mock.succeed::<O>(&output);
                let reply = protocol().decode::<O>(response(&mock, O::INFO)).unwrap();
                assert_eq!(*reply, output, "{}", O::INFO.id);
            },
        }
    }

    pub const fn file<O: Operation<Output = File>>() -> Self {
        Self::json::<O>()
    }
}

/// A call with nothing but its path filled in.
pub fn blank_call(operation: &'static OperationInfo) -> Route {
    let names = operation.path.split(['{', '}']).skip(1).step_by(2);
    names.fold(Route::new(operation), |route, name| route.path(name, 1))
}

/// Returns the mock's reply, and checks that a raw call accepts it too. It is not generic, so that
/// it is compiled only once.
fn response(mock: &Mock, operation: &'static OperationInfo) -> Response {
    let call = blank_call(operation);
    let response = mock.send(encode(&call)).unwrap();
    protocol().decode_for(&call, response.clone()).unwrap();
    response
}

#[test]
fn every_operations_sample_comes_back_whole() {
    assert_eq!(all_decoders().count(), registry::all().len());
    all_decoders().for_each(|row| (row.check_sample)());
}

#[test]
fn a_sample_page_has_one_item_to_adjust_and_is_the_last() {
    let (mock, mut page) = (Mock::new(), sample::<BusinessOrdersPage>());
    page.orders[0].items[0].offer_id = "ours".into();
    mock.succeed::<GetBusinessOrders>(&page);
    let orders: Vec<_> = mock
        .client()
        .items(GetBusinessOrders::new(BUSINESS))
        .map(Result::unwrap)
        .collect();
    assert_eq!((orders, mock.requests().len()), (page.orders, 1));
}

#[test]
fn a_file_succeeds_with_its_bytes_and_its_type() {
    let (mock, mut file) = (Mock::new(), File::new("image/png", [0x89, 0, 0xff]));
    for _ in 0..2 {
        mock.succeed::<GenerateOrderLabel>(&file);
        assert_eq!(
            *mock.client().send(&sample::<GenerateOrderLabel>()).unwrap(),
            file
        );
        file.content_type = None;
    }
}
