//! Runs jobs. A job is a batch or an export: work that takes many calls, which may run in parallel.

use alloc::boxed::Box;
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::future::poll_fn;
use core::pin::Pin;
use core::task::Poll;

use futures_lite::{Stream, StreamExt, stream};

use super::throttle::Throttle;
use super::{AsyncClient, Progress};
use crate::policy::{Batch, BatchOutcome, Batched, ItemStatus, Job};
use crate::{AsyncTransport, Error};

/// Before a parallel export yields any page, it fetches this many pages for each call that may run
/// at once. A larger number would need more memory. With a smaller number, the export would more
/// often have to wait for its slowest call.
const PAGES_AHEAD: usize = 8;

impl<T> AsyncClient<T> {
    /// Sends a bulk write of any length, split into as many calls as the API's limits require. The
    /// calls go one at a time, unless the client runs [`in_parallel`](Self::in_parallel).
    ///
    /// An error means that a check failed and nothing was sent. `Ok` does not mean that every item
    /// was applied: the outcome has the status of each item.
    ///
    /// If you drop the future, the outcome is lost. Use [`run_batch`](Self::run_batch) to keep it.
    pub async fn batch<O: Batched>(&self, operation: O) -> Result<BatchOutcome<O>, Error>
    where
        T: AsyncTransport,
    {
        let mut batch = self.plan_batch(operation)?;
        self.run_batch(&mut batch).await;
        Ok(batch.finish())
    }

    /// Checks a bulk write and splits it into calls, for [`run_batch`](Self::run_batch). It sends
    /// nothing.
    pub fn plan_batch<O: Batched>(&self, operation: O) -> Result<Batch<O>, Error> {
        Batch::plan(&self.protocol, operation, self.keeps_going)
    }

    /// Sends a batch that you own, so you still have its outcome after a time-out or a shutdown.
    ///
    /// If you drop the future, the items in flight keep the status `Unknown`. If you then run the
    /// batch again, it sends only the calls that had not started.
    pub async fn run_batch<O: Batched>(&self, batch: &mut Batch<O>)
    where
        T: AsyncTransport,
    {
        let notify_progress = |batch: &Batch<O>, ()| {
            if let Some(listener) = &self.on_progress {
                let total = batch.outcome().items().len();
                let sent = total - batch.outcome().count(ItemStatus::NotSent);
                listener(Progress::Batch { sent, total });
            }
        };
        // `run` never fails for a batch, because a batch records each error in its outcome.
        let throttle = self.throttle_for(batch);
        let _ = self
            .run(batch, &throttle, usize::MAX, notify_progress)
            .await;
    }

    /// Runs an export, such as `yandex_market::export::Export`, and yields its pages. It ends after
    /// an error, and the error has the [token to resume from](Error::page_token).
    ///
    /// No call is in flight while your code handles a page. Your code can therefore take a long
    /// time, and can make its own calls.
    ///
    /// Use [`batch`](Self::batch) for a bulk write, because it reports the status of each item.
    /// This method also accepts a [`Batch`] and sends it. But if any item is not applied, you get
    /// only one error at the end.
    pub fn export<J: Job>(
        &self,
        job: J,
    ) -> impl Stream<Item = Result<J::Step, Error>> + Unpin + use<T, J>
    where
        T: AsyncTransport,
    {
        let throttle = self.throttle_for(&job);
        let start = (self.clone(), Some((job, throttle)), VecDeque::new());
        let steps = stream::unfold(start, |(client, mut running, mut ready)| async move {
            if let (true, Some((job, throttle))) = (ready.is_empty(), &mut running) {
                if let Err(error) = client.fetch_ahead(job, throttle, &mut ready).await {
                    ready.push_back(Err(error));
                    running = None;
                }
            }
            Some((ready.pop_front()?, (client, running, ready)))
        });
        Box::pin(steps.fuse())
    }
}

impl<T: AsyncTransport> AsyncClient<T> {
    /// Fetches the next pages of an export into `ready`. It returns only when no call is in flight.
    /// A call that stayed in flight could time out, because nobody polls it while the user handles
    /// a page.
    async fn fetch_ahead<J: Job>(
        &self,
        job: &mut J,
        throttle: &Throttle,
        ready: &mut VecDeque<Result<J::Step, Error>>,
    ) -> Result<(), Error> {
        let pages = if self.is_parallel { PAGES_AHEAD } else { 1 };
        self.run(job, throttle, pages, |_, step| ready.push_back(Ok(step)))
            .await?;
        if job.unreported_failure().is_none() {
            return Ok(());
        }
        // The user passed a batch, and some item has failed. The steps in `ready` would look like
        // successes, so we finish the batch and return one error instead.
        ready.clear();
        self.run(job, throttle, usize::MAX, |_, _| ()).await?;
        job.unreported_failure().map_or(Ok(()), Err)
    }

    fn throttle_for(&self, job: &impl Job) -> Throttle {
        let limit = job.operation().parallel_limit.max(1) as usize;
        Throttle::new(if self.is_parallel { limit } else { 1 })
    }

    /// Makes the job's next calls: at most `calls_per_slot * throttle.width()` of them. It returns
    /// only when no call is in flight.
    async fn run<J: Job>(
        &self,
        job: &mut J,
        throttle: &Throttle,
        calls_per_slot: usize,
        mut on_step: impl FnMut(&J, J::Step),
    ) -> Result<(), Error> {
        let (mut in_flight, mut started) = (Vec::new(), 0);
        loop {
            let width = throttle.width();
            // A call that got HTTP 420 stays in `in_flight`, so it is retried before a new call
            // starts.
            while in_flight.len() < throttle.capacity() && started / width < calls_per_slot {
                let Some((part, call)) = job.next_part(width) else {
                    break;
                };
                in_flight.push(Box::pin(async move {
                    (part, self.send_call(&call, None, Some(throttle)).await)
                }));
                started += 1;
            }
            if in_flight.is_empty() {
                return Ok(());
            }
            let (part, result) = first_to_end(&mut in_flight).await;
            if let Err(error) = job.record_part(part, result).map(|step| on_step(job, step)) {
                // Wait for the other calls. If we dropped them, the server would still count them
                // as in flight, and a resumed run could exceed the parallel limit. Their results
                // are discarded, because a resumed run fetches those pages again.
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
