//! Posts notifications to the seller's URL.

use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread;
use std::time::Duration;

use program_common::output;
use yandex_market::ureq::Agent;
use yandex_market::ureq::http::Uri;

/// The Market waits this long for an answer.
const TIME_TO_ANSWER: Duration = Duration::from_secs(10);

pub struct Notifier {
    agent: Agent,
    url: Uri,
    notes: SyncSender<String>,
}

impl Notifier {
    pub fn new(url: Uri) -> Self {
        let config = Agent::config_builder()
            .proxy(None)
            .max_redirects(0)
            .max_idle_connections(0)
            .http_status_as_error(false)
            .timeout_global(Some(TIME_TO_ANSWER));
        // Write to stderr from a separate thread. If a test does not read our stderr, the pipe
        // fills up, and a direct write would block the deliveries.
        let (notes, waiting) = sync_channel::<String>(256);
        thread::spawn(move || waiting.iter().for_each(|text| output::note(&text)));
        let agent = config.build().into();
        Self { agent, url, notes }
    }

    /// Returns the status of the answer, or `None` if there was none.
    pub fn post(&self, body: &[u8]) -> Option<u16> {
        let request = self.agent.post(&self.url).content_type("application/json");
        let status = request.send(body).map(|answer| answer.status().as_u16());
        // The notes leave out the URL, since its path may hold a secret.
        let note = match &status {
            Ok(200) => return Some(200),
            _ if is_ping(body) => "a PING did not get HTTP 200, so its business gets no more \
                notifications until you call /sandbox/notifications/connect again"
                .into(),
            Ok(400) => "a notification got HTTP 400, so it is dropped".into(),
            Ok(other) => format!("a notification got HTTP {other}, so it will be repeated later"),
            Err(error) => {
                format!("a notification got no answer, so it will be repeated later: {error}")
            }
        };
        let _ = self.notes.try_send(note);
        status.ok()
    }
}

fn is_ping(body: &[u8]) -> bool {
    String::from_utf8_lossy(body).contains(r#""notificationType":"PING""#)
}
