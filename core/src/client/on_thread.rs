//! Adapts a blocking transport to the async client's code.

use alloc::boxed::Box;
use alloc::sync::Arc;
use core::pin::Pin;
use core::task::{Context, Poll, Waker};
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;

use crate::{AsyncTransport, Request, Response, Transport, TransportError};

type Exchanged = Result<Response, TransportError>;

/// Wraps a blocking transport. Without `spawn`, a request blocks inside the first poll of its
/// future. With `spawn`, each request runs on its own thread.
pub(super) struct Blocking<T> {
    transport: Arc<T>,
    spawn: Option<fn(Arc<T>, Request) -> OnThread>,
}

impl<T: Transport> Blocking<T> {
    pub(super) fn new(transport: T) -> Self {
        Self {
            transport: Arc::new(transport),
            spawn: None,
        }
    }

    /// Returns the same transport, set to send each request on a new thread. A transport opens a
    /// new connection for each request, and a thread costs little compared with that connection.
    pub(super) fn with_threads(&self) -> Self
    where
        T: Send + Sync + 'static,
    {
        Self {
            transport: self.transport.clone(),
            spawn: Some(OnThread::start),
        }
    }

    pub(super) fn boxed(&self) -> Blocking<Box<dyn Transport + Send + Sync>>
    where
        T: Send + Sync + 'static,
    {
        let boxed =
            Blocking::<Box<dyn Transport + Send + Sync>>::new(Box::new(self.transport.clone()));
        match self.spawn {
            Some(_) => boxed.with_threads(),
            None => boxed,
        }
    }
}

impl<T: Transport> AsyncTransport for Blocking<T> {
    async fn send(&self, request: Request) -> Exchanged {
        match self.spawn {
            Some(spawn) => spawn(self.transport.clone(), request).await,
            None => T::send(&self.transport, request),
        }
    }

    async fn download<W: Write>(&self, request: Request, file: &mut W) -> Exchanged {
        T::download(&self.transport, request, file)
    }
}

/// The future of a request that runs on another thread. It wakes its task only once, when the
/// request has ended. `gate::Slot::run` relies on this single wake-up.
#[derive(Clone, Default)]
struct OnThread(Arc<Mutex<Mailbox>>);

#[derive(Default)]
struct Mailbox {
    result: Option<thread::Result<Exchanged>>,
    waker: Option<Waker>,
}

impl OnThread {
    fn start<T: Transport + Send + Sync + 'static>(transport: Arc<T>, request: Request) -> Self {
        let (ours, theirs) = {
            let mailbox = Self::default();
            (mailbox.clone(), mailbox)
        };
        let spawned = thread::Builder::new().spawn(move || {
            theirs.deliver(catch_unwind(AssertUnwindSafe(|| {
                T::send(&transport, request)
            })));
        });
        if let Err(cause) = spawned {
            ours.deliver(Ok(Err(TransportError::not_sent(cause))));
        }
        ours
    }

    fn deliver(&self, result: thread::Result<Exchanged>) {
        let mut mailbox = self.lock();
        mailbox.result = Some(result);
        let waker = mailbox.waker.take();
        drop(mailbox);
        waker.into_iter().for_each(Waker::wake);
    }

    fn lock(&self) -> MutexGuard<'_, Mailbox> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Future for OnThread {
    type Output = Exchanged;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Exchanged> {
        let mut mailbox = self.lock();
        match mailbox.result.take() {
            // Pass a transport's panic on to the caller, as would happen without threads.
            Some(result) => Poll::Ready(result.unwrap_or_else(|panic| resume_unwind(panic))),
            None => {
                mailbox.waker = Some(context.waker().clone());
                Poll::Pending
            }
        }
    }
}
