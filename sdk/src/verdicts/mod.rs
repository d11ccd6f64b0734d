//! Reads the reply to a bulk write, and finds the result (the verdict) for each item.
//!
//! Generated code calls these functions. `sdk/codegen/overlay/operations.toml` says which function
//! applies to which operation.

#[cfg(feature = "offers")]
pub(crate) mod offers;
#[cfg(feature = "orders")]
pub(crate) mod orders;
#[cfg(feature = "promotion")]
pub(crate) mod promotion;
