use alloc::format;
use alloc::string::ToString;
use core::error::Error as StdError;
#[cfg(feature = "std")]
use std::io;

use crate::error::Source;
use crate::{Delivery, Error, ErrorKind};

/// Why a transport got no response. The constructor that you choose says whether the request may
/// have reached the server. A client uses only this information to decide whether a write is safe
/// to retry. If you are not sure, use [`maybe_sent`](Self::maybe_sent).
///
/// ```
/// use yandex_market_core::{Delivery, Error, ErrorKind, TransportError};
///
/// let error = Error::from(TransportError::maybe_sent("no answer in 15 s").timed_out());
/// assert_eq!((error.kind(), error.delivery()), (ErrorKind::Timeout, Delivery::MaybeSent));
/// ```
#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
pub struct TransportError {
    kind: ErrorKind,
    delivery: Delivery,
    #[source]
    cause: Source,
}

impl TransportError {
    /// No byte of the request was sent, because the DNS look-up, the connection or the TLS
    /// handshake failed.
    pub fn not_sent(cause: impl Into<Source>) -> Self {
        Self::new(ErrorKind::Connection, Delivery::NotSent, cause.into())
    }

    /// The server may have seen the request.
    pub fn maybe_sent(cause: impl Into<Source>) -> Self {
        Self::new(ErrorKind::Connection, Delivery::MaybeSent, cause.into())
    }

    /// The transport's settings don't allow it to send this request, so a retry would fail too.
    pub fn setup(cause: impl Into<Source>) -> Self {
        Self::new(ErrorKind::InvalidInput, Delivery::NotSent, cause.into())
    }

    /// The reply, once decompressed, is over `limit` bytes.
    pub fn too_large(limit: usize) -> Self {
        let cause = format!("the limit is {limit} bytes");
        Self::new(ErrorKind::ReplyTooLarge, Delivery::MaybeSent, cause.into())
    }

    /// Marks the failure as a time-out.
    #[must_use]
    pub fn timed_out(mut self) -> Self {
        self.kind = ErrorKind::Timeout;
        self
    }

    fn new(kind: ErrorKind, delivery: Delivery, cause: Source) -> Self {
        Self {
            kind,
            delivery,
            cause,
        }
    }
}

/// Treats an I/O error as "maybe sent". Needs the feature `std`.
#[cfg(feature = "std")]
impl From<io::Error> for TransportError {
    fn from(cause: io::Error) -> Self {
        match cause.kind() {
            io::ErrorKind::TimedOut | io::ErrorKind::WouldBlock => {
                Self::maybe_sent(cause).timed_out()
            }
            _ => Self::maybe_sent(cause),
        }
    }
}

impl From<TransportError> for Error {
    fn from(failure: TransportError) -> Self {
        // HTTP libraries put the most useful message in the last source of the chain.
        let mut root: &dyn StdError = &*failure.cause;
        while let Some(deeper) = root.source() {
            root = deeper;
        }
        Self::attempted(failure.kind, failure.delivery, root.to_string()).caused_by(failure.cause)
    }
}
