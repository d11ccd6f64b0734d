//! Batches and exports, one call at a time or side by side.

use alloc::boxed::Box;
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::future::poll_fn;
use core::pin::Pin;
use core::task::Poll;

use futures_lite::{Stream, StreamExt, stream};

use super::{AsyncClient, Progress};
use crate::policy::{Batch, BatchOutcome, Batched, ItemStatus, Job};
use crate::{AsyncTransport, Error};

/// How many pages a parallel export fetches in each lane before it hands them out. More would
/// cost memory, and fewer would leave lanes idle while the slowest ends.
const PAGES_AHEAD: usize = 8;

impl<T: AsyncTransport> AsyncClient<T> {
    /// Sends a bulk write of any length, in as many calls as its limits need: one at a time,
    /// unless the client runs [`in_parallel`](Self::in_parallel).
    ///
    /// An error means that a check failed and nothing was sent. Otherwise the outcome tells
    /// what became of each item, and must be looked at.
    ///
    /// Dropping the future loses that account: [`run_batch`](Self::run_batch) does not.
    pub async fn batch<O: Batched>(&self, operation: O) -> Result<BatchOutcome<O>, Error> {
        let mut batch = self.plan_batch(operation)?;
        self.run_batch(&mut batch).await;
        Ok(batch.finish())
    }

    /// Checks and splits a bulk write for [`run_batch`](Self::run_batch), and sends nothing.
    pub fn plan_batch<O: Batched>(&self, operation: O) -> Result<Batch<O>, Error> {
        Batch::plan(&self.protocol, operation, self.keeps_going)
    }

    /// Sends the parts of a batch that you keep, so that its account outlives a time-out or a
    /// shutdown. If you drop the future, the parts in flight stay unknown, and another run sends
    /// only those that had not started.
    pub async fn run_batch<O: Batched>(&self, batch: &mut Batch<O>) {
        let show_progress = |batch: &Batch<O>, ()| {
            if let Some(listener) = &self.on_progress {
                let total = batch.outcome().items().len();
                let sent = total - batch.outcome().count(ItemStatus::NotSent);
                listener(Progress::Batch { sent, total });
            }
        };
        // A batch keeps its errors in its account.
        let _ = self.run(batch, usize::MAX, show_progress).await;
    }

    /// Runs an export, such as `yandex_market::export::Export`, and gives its pages as you ask for
    /// them. It ends after an error, which has the [token to resume from](Error::page_token).
    ///
    /// No call is in flight while you hold a page, so you may take your time, and make calls.
    pub fn export<J: Job>(
        &self,
        job: J,
    ) -> impl Stream<Item = Result<J::Step, Error>> + Unpin + use<T, J> {
        let start = (self.clone(), Some(job), VecDeque::new());
        let steps = stream::unfold(start, |(client, mut job, mut ready)| async move {
            if let (true, Some(running)) = (ready.is_empty(), &mut job) {
                // A call that nobody polls would hold its slot and run out of time, so all have
                // ended before a page is handed out.
                let calls = if client.is_parallel {
                    client.width(running) * PAGES_AHEAD
                } else {
                    1
                };
                if let Err(error) = client
                    .run(running, calls, |_, step| ready.push_back(Ok(step)))
                    .await
                {
                    ready.push_back(Err(error));
                    job = None;
                }
            }
            Some((ready.pop_front()?, (client, job, ready)))
        });
        Box::pin(steps.fuse())
    }

    fn width(&self, job: &impl Job) -> usize {
        if self.is_parallel {
            job.operation().parallel_limit.max(1) as usize
        } else {
            1
        }
    }

    /// Makes up to `calls` of the job's calls, and leaves none in flight.
    async fn run<J: Job>(
        &self,
        job: &mut J,
        mut calls: usize,
        mut on_step: impl FnMut(&J, J::Step),
    ) -> Result<(), Error> {
        let width = self.width(job);
        let mut in_flight = Vec::with_capacity(width);
        loop {
            while in_flight.len() < width && calls > 0 {
                let Some((part, call)) = job.next_part(width) else {
                    break;
                };
                in_flight.push(Box::pin(async move { (part, self.send(&call).await) }));
                calls -= 1;
            }
            if in_flight.is_empty() {
                return Ok(());
            }
            let (part, result) = first_to_end(&mut in_flight).await;
            if let Err(error) = job.record_part(part, result).map(|step| on_step(job, step)) {
                // The server counts a dropped call until it ends, so a resumed run would be over
                // its limit. The results are left out, as the error's token leaves them out.
                while !in_flight.is_empty() {
                    let _ = first_to_end(&mut in_flight).await;
                }
                return Err(error);
            }
        }
    }
}

async fn first_to_end<F: Future>(futures: &mut Vec<Pin<Box<F>>>) -> F::Output {
    poll_fn(|context| {
        for index in 0..futures.len() {
            if let Poll::Ready(output) = futures[index].as_mut().poll(context) {
                drop(futures.remove(index));
                return Poll::Ready(output);
            }
        }
        Poll::Pending
    })
    .await
}
