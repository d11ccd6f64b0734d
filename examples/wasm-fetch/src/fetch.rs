//! A transport that uses JavaScript's `fetch`. Its futures are not `Send`, which the client allows.

use gloo_timers::callback::Timeout;
use js_sys::{Array, Promise, Uint8Array};
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::JsFuture;
use web_sys::{
    AbortController, AbortSignal, Headers, ReadableStream, ReadableStreamDefaultReader,
    ReadableStreamReadResult, RequestInit, RequestRedirect, ResponseType,
};
use yandex_market::{Request, Response, TransportError};

const TIMEOUT_MS: u32 = 15_000;
const REPLY_LIMIT: usize = 32 * 1024 * 1024;

#[wasm_bindgen]
extern "C" {
    /// The global `fetch`, which exists in Node, in web workers and in web pages.
    fn fetch(url: &str, options: &RequestInit) -> Promise;
}

/// Aborts the request when dropped. The client drops the future at a deadline, and `fetch` would
/// otherwise keep running.
struct AbortOnDrop(AbortController);

impl Drop for AbortOnDrop {
    fn drop(&mut self) {
        self.0.abort();
    }
}

pub async fn exchange(request: Request) -> Result<Response, TransportError> {
    let controller = AbortController::new().map_err(unsendable)?;
    let signal = controller.signal();
    let _on_drop = AbortOnDrop(controller.clone());
    let _on_time = Timeout::new(TIMEOUT_MS, move || controller.abort());
    let result = send(&request, &signal).await;
    result.map_err(|failure| match signal.aborted() {
        true => failure.timed_out(),
        false => failure,
    })
}

async fn send(request: &Request, signal: &AbortSignal) -> Result<Response, TransportError> {
    let options = options(request, signal).map_err(unsendable)?;
    let reply = JsFuture::from(fetch(request.url(), &options)).await;
    let reply: web_sys::Response = reply.map_err(broken)?.unchecked_into();
    if reply.type_() == ResponseType::Opaqueredirect {
        let problem = "the server redirected, and the browser hides its reply";
        return Err(TransportError::maybe_sent(problem));
    }
    let body = match reply.body() {
        Some(stream) => read(&stream).await?,
        None => Vec::new(),
    };
    let mut response = Response::new(reply.status(), body);
    for pair in Array::from(&reply.headers()) {
        let pair: Array = pair.unchecked_into();
        let text = |index| pair.get(index).as_string().unwrap_or_default();
        response = response.with_header(text(0), text(1));
    }
    Ok(response)
}

fn options(request: &Request, signal: &AbortSignal) -> Result<RequestInit, JsValue> {
    let headers = Headers::new()?;
    for (name, value) in request.headers() {
        headers.append(name, value)?;
    }
    // Use a new connection for each request. If a reused connection turned out to be closed, we
    // could not tell whether a write was applied. Browsers ignore this header.
    headers.set("connection", "close")?;
    let options = RequestInit::new();
    options.set_method(request.method().as_str());
    options.set_headers(&headers);
    // Don't follow redirects. `fetch` would send the API key to the new host.
    options.set_redirect(RequestRedirect::Manual);
    options.set_signal(Some(signal));
    if !request.body().is_empty() {
        options.set_body(&Uint8Array::from(request.body()));
    }
    Ok(options)
}

async fn read(stream: &ReadableStream) -> Result<Vec<u8>, TransportError> {
    let reader = ReadableStreamDefaultReader::new(stream).map_err(broken)?;
    let mut body = Vec::new();
    loop {
        let step = JsFuture::from(reader.read()).await.map_err(broken)?;
        let step: ReadableStreamReadResult = step.unchecked_into();
        if step.get_done() == Some(true) {
            return Ok(body);
        }
        let chunk = step.get_value().unchecked_into::<Uint8Array>().to_vec();
        if chunk.len() > REPLY_LIMIT - body.len() {
            return Err(TransportError::too_large(REPLY_LIMIT));
        }
        body.extend(chunk);
    }
}

fn unsendable(error: JsValue) -> TransportError {
    TransportError::setup(message(&error))
}

/// Reports a failure as "maybe sent", because `fetch` does not tell whether the server got the
/// request.
fn broken(error: JsValue) -> TransportError {
    TransportError::maybe_sent(message(&error))
}

fn message(error: &JsValue) -> String {
    let known = error.dyn_ref::<js_sys::Error>();
    known.map_or_else(|| format!("{error:?}"), |error| error.message().into())
}
