//! Credentials, and the scopes that say which operations a key may call.

pub(crate) mod credentials;
pub(crate) mod scope;
pub(crate) mod scope_set;
pub(crate) mod secret;
pub(crate) mod token;
