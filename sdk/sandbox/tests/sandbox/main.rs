#![allow(
    deprecated,
    reason = "the Market still serves its deprecated operations"
)]

mod bad_rows;
mod calling;
mod conversations;
mod every_call;
mod goods;
mod notifications;
mod orders;
mod property;
mod reports;
mod returns;
mod transports;
