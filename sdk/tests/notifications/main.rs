//! Tests of receiving notifications. The bodies are made up, because we found no real one
//! published.

mod events;
mod senders;
mod service;
