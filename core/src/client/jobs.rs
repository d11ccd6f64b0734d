//! Batches and exports, one call at a time or side by side.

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

/// How many pages a parallel export fetches for each slot before it hands them out. More would
/// cost memory. Fewer would more often leave slots idle while the slowest call ends.
const PAGES_AHEAD: usize = 8;

impl<T> AsyncClient<T> {
    /// Sends a bulk write of any length, in as many calls as its limits need: one at a time,
    /// unless the client runs [`in_parallel`](Self::in_parallel).
    ///
    /// An error means that a check failed and nothing was sent. Otherwise the outcome tells
    /// what became of each item, and must be looked at.
    ///
    /// Dropping the future loses that account: [`run_batch`](Self::run_batch) does not.
    pub async fn batch<O: Batched>(&self, operation: O) -> Result<BatchOutcome<O>, Error>
    where
        T: AsyncTransport,
    {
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
    pub async fn run_batch<O: Batched>(&self, batch: &mut Batch<O>)
    where
        T: AsyncTransport,
    {
        let show_progress = |batch: &Batch<O>, ()| {
            if let Some(listener) = &self.on_progress {
                let total = batch.outcome().items().len();
                let sent = total - batch.outcome().count(ItemStatus::NotSent);
                listener(Progress::Batch { sent, total });
            }
        };
        // A batch keeps its errors in its account.
        let throttle = self.throttle_for(batch);
        let _ = self.run(batch, &throttle, usize::MAX, show_progress).await;
    }

    /// Runs an export, such as `yandex_market::export::Export`, and gives its pages as you ask for
    /// them. It ends after an error, which has the [token to resume from](Error::page_token).
    ///
    /// No call is in flight while you hold a page, so you may take your time, and make calls.
    ///
    /// A bulk write belongs in [`batch`](Self::batch), which tells what became of each item. Here
    /// it is sent too, but you get only one error at the end if some item was not applied.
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
    /// Adds the next steps of an export to `ready`. All calls end before a step is handed out,
    /// because nobody polls them while the user holds that step, and they could time out.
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
        // The job is a batch. Its steps would read as successes, so one error replaces them.
        ready.clear();
        self.run(job, throttle, usize::MAX, |_, _| ()).await?;
        job.unreported_failure().map_or(Ok(()), Err)
    }

    fn throttle_for(&self, job: &impl Job) -> Throttle {
        let limit = job.operation().parallel_limit.max(1) as usize;
        Throttle::new(if self.is_parallel { limit } else { 1 })
    }

    /// Makes up to `calls_per_slot` of the job's calls for each slot, and leaves none in flight.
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
            // A refused call stays in `in_flight`, so it is sent again before a new one starts.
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
                // The server counts a dropped call until it ends, and a resumed run would then be
                // over the limit. So we wait, but drop the results: the error's token refetches them.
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
