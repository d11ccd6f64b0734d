//! Who is calling, and what they may do.

pub(crate) mod credentials;
pub(crate) mod scope;
pub(crate) mod scope_set;
pub(crate) mod secret;
pub(crate) mod token;
