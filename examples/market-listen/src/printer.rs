//! Events on stdout, from a thread of their own, so that a blocked stdout does not delay `PING`.

use std::io::{self, Write};
use std::thread;
use std::time::Duration;

use program_common::output::{self, Layout};
use tokio::sync::{mpsc, oneshot};
use yandex_market::notifications::Event;

/// Under the 10 seconds that the Market waits, so that it gets a reply.
const PATIENCE: Duration = Duration::from_secs(8);

struct Job {
    event: Event,
    flushed: oneshot::Sender<()>,
}

#[derive(Clone)]
pub struct Printer(mpsc::Sender<Job>);

/// Stdout is blocked or closed.
pub struct NotPrinted;

impl Printer {
    /// The future tells why printing has stopped for good.
    pub fn start() -> (Self, impl Future<Output = io::Error>) {
        let (sender, mut jobs) = mpsc::channel::<Job>(32);
        let (report, broken) = oneshot::channel();
        thread::spawn(move || {
            while let Some(job) = jobs.blocking_recv() {
                if let Err(error) = job.run() {
                    let _ = report.send(error);
                    return;
                }
            }
        });
        (Self(sender), async {
            broken.await.unwrap_or_else(io::Error::other)
        })
    }

    /// Succeeds once the line is flushed.
    pub async fn print(self, event: Event) -> Result<(), NotPrinted> {
        let (flushed, done) = oneshot::channel();
        let printed = async {
            self.0.send(Job { event, flushed }).await.ok()?;
            done.await.ok()
        };
        let in_time = tokio::time::timeout(PATIENCE, printed).await;
        in_time.ok().flatten().ok_or(NotPrinted)
    }
}

impl Job {
    fn run(self) -> io::Result<()> {
        // Nobody waits for it any more, so it got no 200 and will come again.
        if self.flushed.is_closed() {
            return Ok(());
        }
        output::json_text(&mut io::stdout(), self.event.json(), Layout::OneLine)?;
        io::stdout().flush()?;
        let _ = self.flushed.send(());
        Ok(())
    }
}
