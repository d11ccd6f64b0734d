//! The invariants that the fuzz targets share.

mod generated;

pub use generated::DECODERS;
use serde::Serialize;
use serde::de::DeserializeOwned;
use yandex_market::{ApiKey, Error, File, Operation, Protocol, Reply, Response};

pub const KEY: &str = "ACMA:fake-fuzz-key";

pub fn protocol() -> Protocol {
    Protocol::new(ApiKey::new(KEY).expect("a well-formed key"))
}

/// Checks that the error's message has no control characters, and that no part of the error
/// contains `secret`.
pub fn check_error(error: &Error, secret: &str) {
    assert!(!error.to_string().contains(char::is_control));
    let body = String::from_utf8_lossy(error.body());
    let all = format!(
        "{error} {error:?} {:?} {:?} {body}",
        error.api_errors(),
        error.trace_id()
    );
    assert!(!all.contains(secret), "{all}");
}

/// Decodes a reply, and checks the invariants that apply to every operation.
pub fn decode<O: Operation>(response: Response) -> Option<Reply<O::Output>> {
    let status = response.status();
    match protocol().decode::<O>(response) {
        Ok(reply) => {
            assert!((200..300).contains(&status));
            assert!(!reply.trace_id().unwrap_or("").contains(KEY));
            Some(reply)
        }
        Err(error) => {
            assert_eq!(error.status(), Some(status));
            check_error(&error, KEY);
            error.output::<O>();
            None
        }
    }
}

/// Checks that a decoded value can be written as JSON and read back. Returns the copy.
pub fn check_storable<T: Serialize + DeserializeOwned>(value: &T) -> T {
    let stored = serde_json::to_string(value).expect("a reply can be stored");
    serde_json::from_str(&stored).expect("a stored reply opens")
}

/// One operation's decoder.
pub struct Decoder {
    pub id: &'static str,
    pub run: fn(&[u8]),
}

impl Decoder {
    const fn json<O: Operation<Output: Serialize + DeserializeOwned>>() -> Self {
        let run = |body: &[u8]| {
            if let Some(reply) = decode::<O>(Response::new(200, body)) {
                check_storable(&*reply);
            }
        };
        Self {
            id: O::INFO.id,
            run,
        }
    }

    const fn file<O: Operation<Output = File>>() -> Self {
        let run = |body: &[u8]| {
            if let Some(file) = decode::<O>(Response::new(200, body)) {
                assert_eq!(file.bytes, body);
            }
        };
        Self {
            id: O::INFO.id,
            run,
        }
    }
}
