#![doc = include_str!("../README.md")]
#![no_std]
#![cfg_attr(docsrs, feature(doc_cfg))]
#![warn(missing_docs, missing_debug_implementations)]
#![warn(clippy::exhaustive_enums, clippy::exhaustive_structs)]

extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

mod auth;
#[cfg(feature = "std")]
mod client;
mod error;
mod info;
mod operation;
pub mod policy;
mod protocol;
#[cfg(feature = "http")]
#[doc(hidden)]
pub mod proxy;
pub mod raw;
mod reply;
mod transport;
mod wire;

pub use auth::credentials::{ApiKey, Credentials, OAuthToken};
pub use auth::scope::Scope;
pub use auth::scope_set::ScopeSet;
pub use auth::token::{ApiKeyInfo, GetAuthTokenInfo, TokenInfo};
#[cfg(feature = "std")]
pub use client::{AsyncClient, Attempt, Client, Clock, Progress};
pub use error::{ApiError, Delivery, Error, ErrorKind, RateLimit};
pub use info::{Allowance, Method, OperationInfo, QuotaRule, SellingModel};
pub use operation::{Operation, Repeatable};
pub use protocol::Protocol;
pub use reply::quota::Quota;
pub use reply::reader::ReplyReader;
pub use reply::{File, Reply, ReplyShape};
pub use transport::{AsyncTransport, Transport, TransportError};
#[cfg(feature = "std")]
pub use transport::{BoxedTransport, Download, SendTransport};
pub use wire::base_url::BaseUrl;
pub use wire::request::Request;
pub use wire::response::Response;
pub use wire::upload::Upload;
pub use wire::writer::RequestWriter;
