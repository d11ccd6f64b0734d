//! The in-memory transports, and the exchange that they share with the HTTP server.

use std::task::Poll;

use yandex_market::mock::{Mock, MockReply};
use yandex_market::{
    ApiKey, AsyncTransport, GetAuthTokenInfo, OperationInfo, Protocol, Request, Response,
    SendTransport, Transport, TransportError, forward_transport,
};

use crate::access::Caller;
use crate::market::Incoming;
use crate::trouble::Override;
use crate::{Call, Sandbox};

type Outcome = Result<Response, TransportError>;

/// A request that has arrived. It is either answered at once, or first takes a slot under the limit
/// on parallel calls.
pub(crate) enum Exchange<'a> {
    Answered(Response),
    InFlight(InFlight<'a>),
}

/// A call that holds a parallel slot. Dropping it releases the slot, and does not apply the call.
pub(crate) struct InFlight<'a> {
    sandbox: &'a Sandbox,
    request: Incoming,
    caller: Caller,
    call: Call,
}

impl Sandbox {
    /// Answers one HTTP request, for this project's own tests and fuzzing. `target` is the path with
    /// its query. The result is `None` if the test has made the connection break.
    #[doc(hidden)]
    pub fn respond(
        &self,
        method: &str,
        target: &str,
        headers: &[(&str, &str)],
        body: &[u8],
    ) -> Option<Response> {
        let request = Incoming {
            method: method.into(),
            base_url: "https://sandbox.invalid".into(),
            target: target.into(),
            headers: headers.iter().copied().map(owned).collect(),
            body: body.into(),
        };
        self.begin(request).finish().ok()
    }

    pub(crate) fn begin(&self, request: Incoming) -> Exchange<'_> {
        let shared = &mut *self.lock();
        shared.sleepers.note_event();
        let market = &mut shared.market;
        if let Some(response) = market.control(&request) {
            return Exchange::Answered(market.stamp(response));
        }
        let operation: &OperationInfo = match request.operation() {
            Ok(operation) => operation,
            Err(refusal) => return Exchange::Answered(market.stamp(refusal.to_response())),
        };
        let mut call = Call {
            operation,
            target: request.target.clone(),
            body: request.body[..].into(),
            time: market.state.now,
            status: None,
        };
        match market.admit(&request, operation) {
            Ok(caller) => Exchange::InFlight(InFlight {
                sandbox: self,
                request,
                caller,
                call,
            }),
            Err(refusal) => {
                call.status = Some(refusal.status());
                shared.calls.push(call);
                Exchange::Answered(market.stamp(refusal.to_response()))
            }
        }
    }
}

impl Exchange<'_> {
    pub(crate) fn finish(self) -> Outcome {
        match self {
            Self::Answered(response) => Ok(response),
            Self::InFlight(mut in_flight) => {
                let response = in_flight.outcome()?;
                in_flight.call.status = Some(response.status());
                let response = in_flight.sandbox.lock().market.stamp(response);
                Ok(response)
            }
        }
    }
}

impl InFlight<'_> {
    fn outcome(&self) -> Outcome {
        let (sandbox, operation) = (self.sandbox, self.call.operation);
        let answer = |uses_quota: bool| {
            sandbox
                .lock()
                .market
                .answer(&self.request, operation, &self.caller, uses_quota)
        };
        let next = sandbox.lock().market.troubles.next_for(operation.id);
        let reply = match next {
            None => return Ok(answer(true)),
            Some(Override::Reply(reply)) => reply,
            // The sandbox is not locked here, so the handler may use the sandbox.
            Some(Override::Handler(handler)) => handler(&self.call),
            Some(Override::Trouble(trouble)) => {
                if trouble.is_applied() {
                    answer(trouble.uses_quota());
                }
                trouble.reply()
            }
        };
        play(reply)
    }
}

/// The contents of a `MockReply` are private. To read them, this sends one request to a new `Mock`.
fn play(reply: MockReply) -> Outcome {
    let request = ApiKey::new("ACMA:never-sent")
        .and_then(|key| Protocol::new(key).encode(&GetAuthTokenInfo::new()))
        .map_err(TransportError::not_sent)?;
    let mock = Mock::new();
    mock.script::<GetAuthTokenInfo>(reply);
    Transport::send(&mock, request)
}

impl Drop for InFlight<'_> {
    fn drop(&mut self) {
        let mut shared = self.sandbox.lock();
        shared.market.slots.release(self.caller.owner);
        shared.sleepers.note_event();
        shared.calls.push(self.call.clone());
    }
}

fn owned((name, value): (&str, &str)) -> (String, String) {
    (name.into(), value.into())
}

impl From<Request> for Incoming {
    fn from(request: Request) -> Self {
        let target = request.path_and_query();
        Self {
            method: request.method().as_str().into(),
            base_url: request
                .url()
                .strip_suffix(target)
                .unwrap_or_default()
                .into(),
            target: target.into(),
            headers: request.headers().map(owned).collect(),
            body: request.into_body(),
        }
    }
}

impl Transport for Sandbox {
    fn send(&self, request: Request) -> Outcome {
        self.begin(request.into()).finish()
    }
}

impl SendTransport for Sandbox {
    async fn exchange(&self, request: Request) -> Outcome {
        let exchange = self.begin(request.into());
        // The call keeps its slot while other tasks run, so calls overlap as they do on a network.
        let mut turns = 0..2;
        std::future::poll_fn(|context| match turns.next() {
            Some(_) => {
                context.waker().wake_by_ref();
                Poll::Pending
            }
            None => Poll::Ready(()),
        })
        .await;
        exchange.finish()
    }
}

impl AsyncTransport for Sandbox {
    async fn send(&self, request: Request) -> Outcome {
        self.exchange(request).await
    }
}

forward_transport!(Transport, AsyncTransport, SendTransport for Sandbox);
