#![allow(
    deprecated,
    reason = "the Market still serves its deprecated operations"
)]

mod conversations;
mod notifications;
mod orders;
mod property;
mod reports;
mod returns;
