use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Mutex};
use std::{fmt, io};

use serde::Serialize;
use yandex_market_core::{
    ApiKey, AsyncClient, AsyncTransport, Client, Operation, OperationInfo, Request, Response,
    SendTransport, Transport, TransportError, forward_transport,
};

use crate::{MockClock, MockReply, MockServer, SentRequest, lock};

type Handler = Arc<dyn Fn(&SentRequest) -> MockReply + Send + Sync>;

/// A scripted API that is a [`Transport`], an [`AsyncTransport`] and a [`SendTransport`]. Clones share the
/// script and the record of requests.
///
/// A request takes its operation's next scripted reply, or else goes to its handler. With
/// neither, it gets a 404 whose code is `NOT_SCRIPTED`.
#[derive(Clone, Default)]
pub struct Mock(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    routes: BTreeMap<&'static str, Route>,
    files: BTreeMap<String, MockReply>,
    requests: Vec<SentRequest>,
}

struct Route {
    operation: &'static OperationInfo,
    script: VecDeque<MockReply>,
    handler: Option<Handler>,
}

impl Mock {
    /// A mock with nothing scripted.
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

    /// Answers the operation whenever nothing is queued for it. Calls may run at the same time.
    pub fn handle<O: Operation>(
        &self,
        handler: impl Fn(&SentRequest) -> MockReply + Send + Sync + 'static,
    ) {
        lock(&self.0).route(O::INFO).handler = Some(Arc::new(handler));
    }

    /// Answers every request for `path`, whatever its query: a report's link, or a
    /// [`Route`](yandex_market_core::raw::Route) that has no type to script it by.
    pub fn host(&self, path: &str, reply: MockReply) {
        lock(&self.0).files.insert(path.into(), reply);
    }

    /// Every request so far, in order, those that were failed included.
    pub fn requests(&self) -> Vec<SentRequest> {
        lock(&self.0).requests.clone()
    }

    /// The requests for one operation.
    pub fn requests_for<O: Operation>(&self) -> Vec<SentRequest> {
        let mut requests = self.requests();
        requests.retain(|request| request.operation == Some(O::INFO.id));
        requests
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
        MockReply::error(404, "NOT_SCRIPTED", &message)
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

    /// The route with the fewest parameters wins: `outlets/licenses` over `outlets/{outletId}`.
    fn recognize(&self, request: &SentRequest) -> Option<&'static str> {
        let fits = |operation: &&OperationInfo| {
            let (template, path) = (operation.path.split('/'), request.path().split('/'));
            operation.method.as_str() == request.method
                && template.clone().count() == path.clone().count()
                && template
                    .zip(path)
                    .all(|(want, got)| want == got || want.starts_with('{'))
        };
        let fitting = self
            .routes
            .values()
            .map(|route| route.operation)
            .filter(fits);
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
