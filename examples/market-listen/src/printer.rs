//! Prints events from a separate thread, so that a blocked stdout does not delay the reply to a
//! `PING`, which is the Market's health check.

use std::io;
use std::thread;
use std::time::Duration;

use program_common::Stdout;
use program_common::output::{self, Layout};
use tokio::sync::{mpsc, oneshot};
use yandex_market::notifications::Event;

/// The longest wait for stdout. The Market waits 10 seconds for a reply, so we must answer sooner.
const PATIENCE: Duration = Duration::from_secs(8);

struct Job {
    event: Event,
    flushed: oneshot::Sender<()>,
}

#[derive(Clone)]
pub struct Printer(mpsc::Sender<Job>);

/// The error for an event that was not printed, because stdout is blocked or closed.
pub struct NotPrinted;

impl Printer {
    /// Starts the printing thread. The returned future resolves if a write fails, and nothing is
    /// printed after that.
    pub fn start(mut stdout: Stdout) -> (Self, impl Future<Output = io::Error>) {
        let (sender, mut jobs) = mpsc::channel::<Job>(32);
        let (report, broken) = oneshot::channel();
        thread::spawn(move || {
            while let Some(job) = jobs.blocking_recv() {
                if let Err(error) = job.run(&mut stdout) {
                    let _ = report.send(error);
                    return;
                }
            }
        });
        (Self(sender), async {
            broken.await.unwrap_or_else(io::Error::other)
        })
    }

    /// Prints the event as one line. Succeeds only after the whole line has been written.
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
    fn run(self, stdout: &mut Stdout) -> io::Result<()> {
        // Skip the event if its request has already ended without a 200. The Market will send the
        // event again.
        if self.flushed.is_closed() {
            return Ok(());
        }
        let mut line = Vec::new();
        output::json_text(&mut line, self.event.json(), Layout::OneLine)?;
        stdout.write_lines(&line)?;
        let _ = self.flushed.send(());
        Ok(())
    }
}
