use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Mutex};
use std::{fmt, io};

use serde::Serialize;
use serde::de::DeserializeOwned;
use yandex_market_core::{
    ApiKey, AsyncClient, AsyncTransport, Client, Operation, OperationInfo, Request, Response,
    SendTransport, Transport, TransportError, forward_transport,
};

use crate::{MockClock, MockError, MockReply, MockServer, SentRequest, lock};

type Handler = Arc<dyn Fn(&SentRequest) -> MockReply + Send + Sync>;

/// A fake API that gives the replies which your test has prepared. It implements [`Transport`],
/// [`AsyncTransport`] and [`SendTransport`]. Clones share the replies and the record of requests.
///
/// A request gets the next reply that is queued for its operation. If no reply is queued, the
/// operation's handler answers. If there is no handler, the request gets a 404 whose code is
/// `NOT_SCRIPTED`.
/// End a test with [`verify`](Self::verify) to check that the calls matched the prepared replies.
#[derive(Clone, Default)]
pub struct Mock(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    routes: BTreeMap<&'static str, Route>,
    files: BTreeMap<String, MockReply>,
    requests: Vec<SentRequest>,
    /// A message for each request that had no reply.
    unscripted: Vec<String>,
}

struct Route {
    operation: &'static OperationInfo,
    script: VecDeque<MockReply>,
    handler: Option<Handler>,
}

impl Mock {
    /// A mock with no prepared replies.
    pub fn new() -> Self {
        Self::default()
    }

    /// Queues one reply or failure for the operation.
    pub fn script<O: Operation>(&self, reply: MockReply) {
        lock(&self.0).route(O::INFO).script.push_back(reply);
    }

    /// Queues one success for the operation. See [`MockReply::output`].
    pub fn succeed<O: Operation<Output: Serialize>>(&self, output: &O::Output) {
        self.script::<O>(MockReply::output::<O>(output));
    }

    /// Sets a handler that answers the operation whenever no reply is queued for it. The handler
    /// may be called from several threads at once.
    pub fn handle<O: Operation>(
        &self,
        handler: impl Fn(&SentRequest) -> MockReply + Send + Sync + 'static,
    ) {
        lock(&self.0).route(O::INFO).handler = Some(Arc::new(handler));
    }

    /// Gives `reply` to every request for `path`, whatever its query. Use it for a report's
    /// download link. Also use it for a call through a [`Route`](yandex_market_core::raw::Route),
    /// because that call has no operation type to pass to `script`.
    pub fn host(&self, path: &str, reply: MockReply) {
        lock(&self.0).files.insert(path.into(), reply);
    }

    /// Every request so far, in order. Requests that got a simulated network failure are included.
    pub fn requests(&self) -> Vec<SentRequest> {
        lock(&self.0).requests.clone()
    }

    /// The requests for one operation.
    pub fn requests_for<O: Operation>(&self) -> Vec<SentRequest> {
        let mut requests = self.requests();
        requests.retain(|request| request.operation == Some(O::INFO.id));
        requests
    }

    /// The requests for one operation, each [decoded](SentRequest::typed) into that operation's
    /// type.
    pub fn sent<O: Operation + DeserializeOwned>(&self) -> Result<Vec<O>, MockError> {
        let requests = self.requests_for::<O>();
        requests.iter().map(SentRequest::typed).collect()
    }

    /// Checks that every queued reply was used, and that no request got `NOT_SCRIPTED`. The error
    /// lists each problem. Replies set with `handle` or `host` may be used any number of times, or
    /// never.
    pub fn verify(&self) -> Result<(), MockError> {
        let state = lock(&self.0);
        let mut problems: Vec<String> = state.unscripted.clone();
        for (id, route) in &state.routes {
            match route.script.len() {
                0 => {}
                1 => problems.push(format!("1 reply for {id} was never used")),
                left => problems.push(format!("{left} replies for {id} were never used")),
            }
        }
        if problems.is_empty() {
            return Ok(());
        }
        Err(MockError(problems.join("; ")))
    }

    /// A blocking client on this mock, with a fake key and a [`MockClock`].
    pub fn client(&self) -> Client<Self> {
        Client::new(fake_key(), self.clone()).with_clock(MockClock::new())
    }

    /// An async client on this mock, with a fake key and a [`MockClock`].
    pub fn async_client(&self) -> AsyncClient<Self> {
        AsyncClient::new(fake_key(), self.clone()).with_clock(MockClock::new())
    }

    /// Serves this mock over HTTP on a free loopback port, until the server is dropped.
    pub fn serve(&self) -> io::Result<MockServer> {
        MockServer::start(self.clone())
    }

    pub(crate) fn answer(&self, mut request: SentRequest) -> MockReply {
        let mut state = lock(&self.0);
        request.operation = request.operation.or_else(|| state.recognize(&request));
        state.requests.push(request.clone());
        if let Some(file) = state.files.get(request.path()) {
            return file.clone();
        }
        if let Some(route) = request.operation.and_then(|id| state.routes.get_mut(id)) {
            if let Some(reply) = route.script.pop_front() {
                return reply;
            }
            if let Some(handler) = route.handler.clone() {
                drop(state);
                return handler(&request);
            }
        }
        let message = format!("no reply is left for {} {}", request.method, request.path());
        let reply = MockReply::error(404, "NOT_SCRIPTED", &message);
        state.unscripted.push(message);
        reply
    }
}

impl State {
    fn route(&mut self, operation: &'static OperationInfo) -> &mut Route {
        self.routes.entry(operation.id).or_insert(Route {
            operation,
            script: VecDeque::new(),
            handler: None,
        })
    }

    /// Finds the operation for a request that came over HTTP. If several routes match, the route
    /// with the fewest parameters is chosen, so `outlets/licenses` is not mistaken for
    /// `outlets/{outletId}`.
    fn recognize(&self, request: &SentRequest) -> Option<&'static str> {
        let operations = self.routes.values().map(|route| route.operation);
        let fitting = operations.filter(|operation| request.has_route_of(operation));
        let best = fitting.min_by_key(|operation| operation.path.matches('{').count());
        best.map(|operation| operation.id)
    }
}

fn fake_key() -> ApiKey {
    ApiKey::new("ACMA:fake-key-of-the-mock").expect("the fake key is well formed")
}

impl Transport for Mock {
    fn send(&self, request: Request) -> Result<Response, TransportError> {
        self.answer(SentRequest::new(request)).into_result()
    }
}

impl AsyncTransport for Mock {
    async fn send(&self, request: Request) -> Result<Response, TransportError> {
        Transport::send(self, request)
    }
}

impl SendTransport for Mock {
    async fn exchange(&self, request: Request) -> Result<Response, TransportError> {
        Transport::send(self, request)
    }
}

forward_transport!(Transport, AsyncTransport, SendTransport for Mock);

impl fmt::Debug for Mock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Mock")
            .field("requests", &self.requests())
            .finish_non_exhaustive()
    }
}
