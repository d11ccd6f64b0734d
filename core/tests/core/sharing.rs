//! Clients across tasks and threads.

use std::cell::Cell;
use std::future::{pending, ready};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::task::{Context, Waker};

use super::*;

fn poll(future: &mut (impl Future + Unpin)) -> bool {
    std::pin::Pin::new(future)
        .poll(&mut Context::from_waker(Waker::noop()))
        .is_ready()
}

#[test]
fn a_dropped_future_frees_its_slot_on_a_transport_that_is_not_send() {
    let started = Rc::new(Cell::new(0));
    let client = AsyncClient::new(protocol(), |_| {
        started.set(started.get() + 1);
        pending()
    });
    let write = campaign(1);
    let mut calls: Vec<_> = (0..6).map(|_| Box::pin(client.send(&write))).collect();
    assert!(!calls.iter_mut().any(poll));
    assert_eq!(started.get(), 4);

    // Drop a call that is still waiting, and then a call that is running.
    drop(calls.remove(4));
    drop(calls.remove(0));
    assert!(!calls.iter_mut().any(poll));
    assert_eq!(started.get(), 5);
}

#[test]
fn a_panic_frees_its_slot() {
    let calls = Cell::new(0);
    let client = AsyncClient::new(protocol(), |_| {
        assert!(
            calls.replace(calls.get() + 1) >= 4,
            "the transport's own bug"
        );
        ready(Ok(Response::new(200, TOKEN)))
    });
    let send = || poll(&mut Box::pin(client.send(&campaign(1))));
    for _ in 0..4 {
        assert!(catch_unwind(AssertUnwindSafe(send)).is_err());
    }
    assert!(send());
}

#[test]
fn futures_are_send_when_the_transports_are() {
    let client = AsyncClient::new(protocol(), |_| ready(Ok(Response::new(200, TOKEN))));
    let call = async move { client.send(&GetAuthTokenInfo::new()).await };
    let token = std::thread::spawn(|| futures_lite::future::block_on(call))
        .join()
        .unwrap();
    assert_eq!(token.unwrap().api_key.name, "shop");
}

#[test]
fn a_transport_that_quotes_the_key_does_not_leak_it() {
    let transport = |request: Request| {
        Err(TransportError::setup(format!(
            "{:?}",
            request.header("api-key")
        )))
    };
    let error = Client::new(protocol(), transport)
        .send(&campaign(1))
        .unwrap_err();
    assert_eq!(error.to_string(), "write: Some(\"[redacted]\")");
    assert!(std::error::Error::source(&error).is_none());
}
