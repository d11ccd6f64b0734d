//! Receiving notifications. The bodies are our own, since no captured one is published.

mod events;
mod senders;
mod service;
