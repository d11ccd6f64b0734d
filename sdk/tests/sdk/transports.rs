//! The types that can serve as a transport. Many of these tests only need to compile.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use futures_lite::future::block_on;
use futures_lite::{StreamExt, stream};
use tokio::runtime::Runtime;
use yandex_market::export::{By, Export};
use yandex_market::jiff::civil::date;
use yandex_market::mock::{Mock, MockClock, MockReply, sample};
use yandex_market::orders::GetBusinessOrders;
use yandex_market::raw::{Extended, Raw};
use yandex_market::reports::GetReportInfo;
use yandex_market::stocks::UpdateStocks;
use yandex_market::{
    AsyncClient, AsyncTransport, BoxedTransport, Client, Download, Request, Response,
    SendTransport, Transport, TransportError,
};

use crate::batches::{accepting, stocks};
use crate::reports::{Scene, done, january};
use crate::{BUSINESS, protocol};

const MINUTE: Duration = Duration::from_secs(60);

fn blocking(transport: impl Transport) {
    Client::new(protocol(), transport).send(&stocks(1)).unwrap();
}

fn asynchronous(transport: impl AsyncTransport) {
    block_on(AsyncClient::new(protocol(), transport).send(&stocks(1))).unwrap();
}

#[test]
fn pointers_to_transports_are_transports() {
    let mock = accepting::<UpdateStocks>();
    let (borrowed, boxed) = (&mock, BoxedTransport::new(Arc::new(Box::new(mock.clone()))));
    blocking(borrowed);
    blocking(borrowed as &dyn Transport);
    blocking(Box::new(mock.clone()));
    blocking(Box::new(mock.clone()) as Box<dyn Transport>);
    blocking(Box::new(mock.clone()) as Box<dyn Transport + Send + Sync>);
    blocking(Arc::new(mock.clone()) as Arc<dyn Transport + Send + Sync>);
    asynchronous(borrowed);
    asynchronous(Box::new(mock.clone()));
    asynchronous(Arc::new(mock.clone()));
    asynchronous(boxed);
    assert_eq!(mock.requests().len(), 10);
}

#[test]
fn a_transport_need_not_be_send() {
    let calls = Rc::new(Cell::new(0));
    let answer = |calls: &Cell<u32>| {
        calls.set(calls.get() + 1);
        Ok(Response::new(200, r#"{"status":"OK"}"#))
    };
    blocking(|_| answer(&calls));
    let client = AsyncClient::new(protocol(), |_| {
        let calls = calls.clone();
        async move {
            futures_lite::future::yield_now().await;
            answer(&calls)
        }
    });
    assert!(
        block_on(client.in_parallel().batch(stocks(2001)))
            .unwrap()
            .all_applied()
    );
    assert_eq!(calls.get(), 3);
}

fn boxed(transport: impl SendTransport + 'static) -> AsyncClient<BoxedTransport> {
    fn shareable<T: Send + Sync + Clone>(value: T) -> T {
        value
    }
    shareable(
        AsyncClient::new(protocol(), shareable(BoxedTransport::new(transport)))
            .with_clock(MockClock::new()),
    )
}

/// This function is generic over the transport, like the code of a library that is built on ours.
fn spawn_every_method<T: SendTransport + 'static>(transport: T) {
    let client = boxed(transport).in_parallel();
    let work = async move {
        client.send(&Raw(Extended::new(stocks(1)))).await.unwrap();
        assert!(client.batch(stocks(1)).await.unwrap().all_applied());
        let mut batch = client.plan_batch(stocks(1)).unwrap();
        client.run_batch(&mut batch).await;
        assert!(batch.finish().all_applied());

        let orders = || GetBusinessOrders::new(BUSINESS);
        client.pages(orders()).next().await.unwrap().unwrap();
        client.items(Raw(orders())).next().await.unwrap().unwrap();
        let export = Export::new(
            orders(),
            By::Creation,
            date(2026, 1, 15)..=date(2026, 1, 15),
        )
        .unwrap();
        client.export(export).next().await.unwrap().unwrap();

        let (poll, mut file) = (|| GetReportInfo::new("r-1"), Vec::new());
        client.report(&january(), MINUTE, &mut file).await.unwrap();
        client
            .resume_report(poll(), MINUTE, &mut file)
            .await
            .unwrap();
        client
            .report_to_async(&january(), MINUTE, &mut file)
            .await
            .unwrap();
        client
            .resume_report_to_async(poll(), MINUTE, &mut file)
            .await
            .unwrap();
        assert_eq!(file, b"PK-report".repeat(4));
    };
    let runtime = Runtime::new().unwrap();
    runtime.block_on(runtime.spawn(work)).unwrap();
}

#[test]
fn every_method_of_a_boxed_client_can_be_spawned() {
    let Scene(mock, _) = Scene::new(vec![done(); 4]);
    mock.handle::<UpdateStocks>(|_| MockReply::output::<UpdateStocks>(&()));
    mock.handle::<GetBusinessOrders>(|_| MockReply::output::<GetBusinessOrders>(&sample()));
    spawn_every_method(mock);
}

/// A transport whose downloads fail after two chunks.
struct Breaking(Mock);

impl SendTransport for Breaking {
    async fn exchange(&self, request: Request) -> Result<Response, TransportError> {
        self.0.exchange(request).await
    }

    async fn open(&self, _: Request) -> Result<Download, TransportError> {
        let chunks = [
            Ok(b"ab".to_vec()),
            Ok(b"cd".to_vec()),
            Err(TransportError::maybe_sent("reset")),
        ];
        Ok(Download::new(Response::new(200, ""), stream::iter(chunks)))
    }
}

#[test]
fn a_boxed_download_is_written_as_it_comes_and_never_twice() {
    let client = boxed(Arc::new(Breaking(Scene::new([done(), done()]).0)));
    let (mut first, mut second) = (Vec::new(), Vec::new());
    for error in [
        block_on(client.report(&january(), MINUTE, &mut first)).unwrap_err(),
        block_on(client.report_to_async(&january(), MINUTE, &mut second)).unwrap_err(),
    ] {
        assert_eq!((error.attempts(), error.report_id()), (1, Some("r-1")));
    }
    assert_eq!([first, second], [b"abcd"; 2]);
}
