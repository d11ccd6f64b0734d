//! A network with latency in front of a mock, and an executor that steps simulated time.

use std::collections::BTreeSet;
use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Wake, Waker};
use std::time::Duration;
use std::{iter, thread};

use futures_lite::StreamExt;
use proptest::prelude::*;
use yandex_market::mock::{Mock, MockClock};
use yandex_market::policy::{BatchOutcome, Batched, Job};
use yandex_market::{
    AsyncClient, AsyncTransport, Client, Clock, Error, Request, Response, Transport, TransportError,
};

use crate::protocol;

#[derive(Clone, Copy, Debug)]
pub struct Mode {
    pub is_async: bool,
    pub is_parallel: bool,
}

pub fn modes() -> impl Strategy<Value = Mode> {
    any::<(bool, bool)>().prop_map(|(is_async, is_parallel)| Mode {
        is_async,
        is_parallel,
    })
}

/// In milliseconds. They differ, so that calls end in another order than they started.
pub fn latencies() -> impl Strategy<Value = Vec<u64>> {
    prop::collection::vec(1..300_u64, 1..8)
}

/// It is the clock and the transport of its clients. The mock sees a request as it arrives.
#[derive(Clone)]
pub struct Network {
    mock: Mock,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
struct State {
    now: Duration,
    timers: BTreeSet<Duration>,
    latencies: Vec<u64>,
    /// When each async call ends. The server goes on with one that the client has dropped.
    ends: Vec<Duration>,
    on_threads: usize,
    calls: usize,
    peak: usize,
}

impl State {
    fn arrive(&mut self) -> Duration {
        self.ends.retain(|end| *end > self.now);
        self.peak = self.peak.max(self.ends.len() + self.on_threads + 1);
        self.calls += 1;
        Duration::from_millis(self.latencies[(self.calls - 1) % self.latencies.len()])
    }
}

#[derive(Default)]
struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, SeqCst);
    }
}

impl Network {
    /// Calls take these milliseconds in turn.
    pub fn new(mock: &Mock, latencies: &[u64]) -> Self {
        let state = State {
            latencies: latencies.to_vec(),
            ..State::default()
        };
        Self {
            mock: mock.clone(),
            state: Arc::new(Mutex::new(state)),
        }
    }

    /// The most calls that the server had at once.
    pub fn peak(&self) -> usize {
        self.state.lock().unwrap().peak
    }

    /// Whenever `work` can't go on, moves the time to the next timer.
    pub fn run<F: Future>(&self, work: F) -> F::Output {
        let (mut work, woken) = (pin!(work), Arc::new(Woken::default()));
        let waker = Waker::from(woken.clone());
        loop {
            if let Poll::Ready(output) = work.as_mut().poll(&mut Context::from_waker(&waker)) {
                return output;
            }
            if !woken.0.swap(false, SeqCst) {
                let mut state = self.state.lock().unwrap();
                let timer = state
                    .timers
                    .pop_first()
                    .expect("a deadlock: nothing is left to wait for");
                state.now = state.now.max(timer);
            }
        }
    }

    pub fn async_client(&self, is_parallel: bool) -> AsyncClient<Self> {
        let client = AsyncClient::new(protocol(), self.clone()).with_clock(self.clone());
        if is_parallel {
            client.in_parallel()
        } else {
            client
        }
    }

    pub fn client(&self, is_parallel: bool) -> Client<Self> {
        let client = Client::new(protocol(), self.clone()).with_clock(MockClock::new());
        if is_parallel {
            client.in_parallel()
        } else {
            client
        }
    }

    pub fn export<'a, J: Job + 'a>(
        &'a self,
        mode: Mode,
        job: J,
    ) -> Box<dyn Iterator<Item = Result<J::Step, Error>> + 'a> {
        if !mode.is_async {
            return Box::new(self.client(mode.is_parallel).export(job));
        }
        let mut steps = self.async_client(mode.is_parallel).export(job);
        Box::new(iter::from_fn(move || self.run(steps.next())))
    }

    pub fn batch<O: Batched>(&self, mode: Mode, operation: O) -> BatchOutcome<O> {
        if mode.is_async {
            self.run(self.async_client(mode.is_parallel).batch(operation))
                .unwrap()
        } else {
            self.client(mode.is_parallel).batch(operation).unwrap()
        }
    }
}

impl Clock for Network {
    fn now(&self) -> Duration {
        self.state.lock().unwrap().now
    }

    fn sleep(&self, wait: Duration) -> Pin<Box<dyn Future<Output = ()> + Send + '_>> {
        let end = self.now() + wait;
        Box::pin(poll_fn(move |_| {
            let mut state = self.state.lock().unwrap();
            if state.now >= end {
                return Poll::Ready(());
            }
            state.timers.insert(end);
            Poll::Pending
        }))
    }
}

impl AsyncTransport for Network {
    async fn send(&self, request: Request) -> Result<Response, TransportError> {
        let latency = {
            let mut state = self.state.lock().unwrap();
            let latency = state.arrive();
            let end = state.now + latency;
            state.ends.push(end);
            latency
        };
        let result = Transport::send(&self.mock, request);
        self.sleep(latency).await;
        result
    }
}

/// Threads can't be stepped, so they take a thousandth of the latency in real time.
impl Transport for Network {
    fn send(&self, request: Request) -> Result<Response, TransportError> {
        let latency = {
            let mut state = self.state.lock().unwrap();
            let latency = state.arrive();
            state.on_threads += 1;
            latency
        };
        let result = Transport::send(&self.mock, request);
        thread::sleep(latency / 1000);
        self.state.lock().unwrap().on_threads -= 1;
        result
    }
}
