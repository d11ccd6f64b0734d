//! Erases a service's types, so that the transport needs no type parameters.

use std::future::poll_fn;
use std::pin::Pin;
use std::sync::{Mutex, PoisonError};

use bytes::Bytes;
use http_body::Body;
use http_body_util::BodyExt;
use http_body_util::combinators::UnsyncBoxBody;
use tower_http::decompression::Decompression;
use tower_service::Service;

pub(crate) type BoxError = Box<dyn std::error::Error + Send + Sync>;
pub(crate) type ReplyBody = UnsyncBoxBody<Bytes, BoxError>;
type Pending<T> = Pin<Box<dyn Future<Output = Result<T, BoxError>> + Send>>;

/// A service that is ready for one request.
type Ready = Box<dyn FnOnce(http::Request<Vec<u8>>) -> Pending<http::Response<ReplyBody>> + Send>;

/// A function that clones the service, and waits until the clone is ready.
pub(crate) type GetReady = dyn Fn() -> Pending<Ready> + Send + Sync;

pub(crate) fn erase<S, In, Out>(service: S) -> Box<GetReady>
where
    S: Service<http::Request<In>, Response = http::Response<Out>> + Clone + Send + 'static,
    S::Future: Send + 'static,
    S::Error: Into<BoxError>,
    In: From<Vec<u8>> + 'static,
    Out: Body<Data: Send, Error: Into<BoxError> + Send> + Send + 'static,
{
    // The mutex makes the service `Sync`, which boxed services often are not.
    let service = Mutex::new(Decompression::new(service));
    Box::new(move || {
        let shared = service.lock().unwrap_or_else(PoisonError::into_inner);
        let mut service = shared.clone();
        Box::pin(async move {
            poll_fn(|context| service.poll_ready(context).map_err(Into::<BoxError>::into)).await?;
            let ready: Ready = Box::new(move |request| {
                let reply = service.call(request.map(In::from));
                Box::pin(async move {
                    let reply = reply.await.map_err(Into::<BoxError>::into)?;
                    Ok(reply.map(BodyExt::boxed_unsync))
                })
            });
            Ok(ready)
        })
    })
}
