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

/// Random latencies in milliseconds. They differ, so that calls don't end in the order in which
/// they started.
pub fn latencies() -> impl Strategy<Value = Vec<u64>> {
    prop::collection::vec(1..300_u64, 1..8)
}

/// A simulated network, which serves as both the clock and the transport of a client. The mock gets
/// each request at the start of its latency.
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
    /// The time at which each async call ends. The server keeps working on a call that the client
    /// has dropped.
    ends: Vec<Duration>,
    on_threads: usize,
    calls: usize,
    peak: usize,
    neighbour: Option<Neighbour>,
    refusals: usize,
}

/// Another program that uses the same account. When one is set, the server answers 420 to calls
/// over its parallel limit.
#[derive(Clone, Copy, Debug)]
pub struct Neighbour {
    pub slots: usize,
    /// When the neighbour frees its slots. With the blocking client it never does, because that
    /// client does not advance the simulated time.
    pub until: Duration,
    /// If set, a refused call takes the whole latency and holds a slot during that time. Otherwise
    /// it takes a tenth of the latency.
    pub refuses_slowly: bool,
}

/// How the server treats a new call.
struct Arrival {
    latency: Duration,
    is_refused: bool,
    holds_slot: bool,
}

impl State {
    fn arrive(&mut self, request: &Request) -> Arrival {
        self.ends.retain(|end| *end > self.now);
        let ours = self.ends.len() + self.on_threads + 1;
        self.peak = self.peak.max(ours);
        self.calls += 1;
        let latency =
            Duration::from_millis(self.latencies[(self.calls - 1) % self.latencies.len()]);
        let refuser = self.neighbour.filter(|neighbour| {
            let theirs = if self.now < neighbour.until {
                neighbour.slots
            } else {
                0
            };
            ours + theirs > request.operation().parallel_limit as usize
        });
        self.refusals += usize::from(refuser.is_some());
        let holds_slot = refuser.is_none_or(|neighbour| neighbour.refuses_slowly);
        Arrival {
            latency: if holds_slot { latency } else { latency / 10 },
            is_refused: refuser.is_some(),
            holds_slot,
        }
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
    /// Each call takes the next of `latencies`, in milliseconds.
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

    pub fn with_neighbour(self, neighbour: Neighbour) -> Self {
        self.state.lock().unwrap().neighbour = Some(neighbour);
        self
    }

    /// How many calls were over the parallel limit. The mock does not see those.
    pub fn refusals(&self) -> usize {
        self.state.lock().unwrap().refusals
    }

    fn answer(&self, arrival: &Arrival, request: Request) -> Result<Response, TransportError> {
        if !arrival.is_refused {
            return Transport::send(&self.mock, request);
        }
        let body = r#"{"status":"ERROR","errors":[{"code":"LIMIT","message":"Hit rate limit of 4 parallel requests for campaignId 21"}]}"#;
        Ok(Response::new(420, body))
    }

    /// The most calls that the server had at once.
    pub fn peak(&self) -> usize {
        self.state.lock().unwrap().peak
    }

    /// Runs `work` to its end. Whenever it is blocked, the simulated time jumps to the next timer.
    pub fn run<F: Future>(&self, work: F) -> F::Output {
        let (mut work, woken) = (pin!(work), Arc::new(Woken::default()));
        let waker = Waker::from(woken.clone());
        loop {
            let before = self.now();
            if let Poll::Ready(output) = work.as_mut().poll(&mut Context::from_waker(&waker)) {
                return output;
            }
            // An observer that makes a call runs this loop too, and so moves the time.
            if !woken.0.swap(false, SeqCst) && self.now() == before {
                let mut state = self.state.lock().unwrap();
                let timer = state
                    .timers
                    .pop_first()
                    .expect("a deadlock: nothing is left to wait for");
                state.now = state.now.max(timer);
                assert!(
                    state.now.as_secs() < 24 * 60 * 60,
                    "a hang: a day has passed"
                );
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
        let arrival = {
            let mut state = self.state.lock().unwrap();
            let arrival = state.arrive(&request);
            let end = state.now + arrival.latency;
            state.ends.extend(arrival.holds_slot.then_some(end));
            arrival
        };
        let result = self.answer(&arrival, request);
        self.sleep(arrival.latency).await;
        result
    }
}

/// Threads can't run in simulated time, so a blocking call sleeps for a thousandth of its latency
/// in real time.
impl Transport for Network {
    fn send(&self, request: Request) -> Result<Response, TransportError> {
        let arrival = {
            let mut state = self.state.lock().unwrap();
            let arrival = state.arrive(&request);
            state.on_threads += usize::from(arrival.holds_slot);
            arrival
        };
        let result = self.answer(&arrival, request);
        thread::sleep(arrival.latency / 1000);
        self.state.lock().unwrap().on_threads -= usize::from(arrival.holds_slot);
        result
    }
}
