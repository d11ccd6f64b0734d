//! What the replies to bulk writes say about single items. The generator's overlay names the
//! function for each operation.

#[cfg(feature = "offers")]
pub(crate) mod offers;
#[cfg(feature = "orders")]
pub(crate) mod orders;
#[cfg(feature = "promotion")]
pub(crate) mod promotion;
