//! Each async transport behind `BoxedTransport`, in a spawned task.

use std::time::Duration;

use transport_contract::{RawServer, reply};
use yandex_market_core::policy::{PollsReport, ReportState, StartsReport};
use yandex_market_core::*;
use yandex_market_reqwest::ReqwestTransport;
use yandex_market_ureq::UreqTransport;

use crate::cases::{Probe, protocol};
use crate::{Settings, on_hyper};

const PATIENCE: Duration = Duration::from_secs(60);
const DEADLINE: Duration = Duration::from_secs(1);

/// A fake operation that both starts and polls a report. Each of its replies is the file's link.
struct Link;

impl Operation for Link {
    type Output = String;
    const INFO: &'static OperationInfo = &OperationInfo::new("link", Method::Get, "/link");

    fn write(&self, _: &mut RequestWriter<'_>) -> Result<(), Error> {
        Ok(())
    }

    fn read(reply: ReplyReader<'_>) -> Result<String, Error> {
        reply.result()
    }
}

impl StartsReport for Link {
    type Poll = Self;

    fn started(&self, _: &String) -> Option<(Self, Duration)> {
        Some((Self, Duration::ZERO))
    }
}

impl PollsReport for Link {
    fn report_id(&self) -> &str {
        "report-1"
    }

    fn state(link: &String) -> ReportState<'_> {
        ReportState::Ready(link)
    }
}

fn clients(server: &RawServer) -> [AsyncClient<BoxedTransport>; 2] {
    let reqwest = BoxedTransport::new(ReqwestTransport::new());
    let tower = BoxedTransport::new(on_hyper::transport(&Settings::default()));
    [reqwest, tower].map(|transport| AsyncClient::new(protocol(&server.url), transport))
}

fn spawn<T: Send + 'static>(task: impl Future<Output = T> + Send + 'static) -> T {
    let runtime = tokio::runtime::Runtime::new().unwrap();
    runtime.block_on(async { tokio::spawn(task).await.unwrap() })
}

#[test]
fn a_report_over_the_reply_limit_arrives_whole() {
    // The pattern's length is prime, so a lost or repeated chunk changes the content.
    let content = (0..251).collect::<Vec<u8>>().repeat((33 << 20) / 251);
    let hosted = content.clone();
    let host = RawServer::plain(move |socket| reply(socket, 200, "", &hosted));
    let link = format!(r#"{{"status":"OK","result":"{}/file"}}"#, host.url);
    let api = RawServer::plain(move |socket| reply(socket, 200, "", link.as_bytes()));
    for client in clients(&api) {
        let files = spawn(async move {
            let (mut blocking, mut asynchronous) = (Vec::new(), Vec::new());
            let first = client.report(&Link, PATIENCE, &mut blocking).await;
            let second = client
                .report_to_async(&Link, PATIENCE, &mut asynchronous)
                .await;
            [(first.unwrap(), blocking), (second.unwrap(), asynchronous)]
        });
        for (report, file) in files {
            assert_eq!(report.bytes, content.len() as u64);
            assert!(file == content);
        }
    }
}

#[test]
fn a_stalled_write_has_an_unknown_outcome_after_its_deadline() {
    // The server answers long before the transport's own time-out, so only the deadline can fail
    // the call.
    let server = RawServer::plain(|socket| {
        std::thread::sleep(DEADLINE * 8);
        reply(socket, 200, "", br#"{"status":"OK"}"#)
    });
    let blocking = Client::new(protocol(&server.url), UreqTransport::new());
    let mut results = vec![blocking.with_deadline(DEADLINE).send(&Probe::<true>)];
    for client in clients(&server) {
        let client = client.with_deadline(DEADLINE);
        results.push(spawn(async move { client.send(&Probe::<true>).await }));
    }
    for error in results.into_iter().map(Result::unwrap_err) {
        assert_eq!(error.kind(), ErrorKind::Timeout);
        assert!(
            error.to_string().contains("may have been applied"),
            "{error}"
        );
    }
    assert_eq!(server.received().len(), 3);
}
