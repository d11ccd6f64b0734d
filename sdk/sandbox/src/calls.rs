//! The record of the calls that the sandbox has received.

use std::fmt;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use yandex_market::jiff::Timestamp;
use yandex_market::{Operation, OperationInfo};

use crate::input::Input;
use crate::{Refusal, Sandbox};

/// One call of the API, whether it was accepted or refused. Headers are not recorded, so it never
/// contains an API key.
#[derive(Clone)]
pub struct Call {
    pub(crate) operation: &'static OperationInfo,
    pub(crate) target: String,
    pub(crate) body: Arc<[u8]>,
    pub(crate) time: Timestamp,
    pub(crate) status: Option<u16>,
}

impl Call {
    /// The operation that was called.
    pub fn operation(&self) -> &'static OperationInfo {
        self.operation
    }

    /// The time of the call, on the sandbox's clock.
    pub fn time(&self) -> Timestamp {
        self.time
    }

    /// The HTTP status of the reply, or `None` if the caller has received no reply.
    pub fn status(&self) -> Option<u16> {
        self.status
    }

    /// The body as it was sent.
    pub fn body(&self) -> &[u8] {
        &self.body
    }

    /// Parses the call as the operation `O`. It fails if the call is malformed, or if it was made
    /// to another operation.
    pub fn read<O: Operation + DeserializeOwned>(&self) -> Result<O, Refusal> {
        let id = self.operation.id;
        require!(id == O::INFO.id, "The call is {id}, not {}", O::INFO.id);
        Input::new(self.operation, &self.target, None, &self.body).typed()
    }
}

impl fmt::Debug for Call {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (method, body) = (self.operation.method, String::from_utf8_lossy(&self.body));
        write!(f, "{method} {} {body} -> {:?}", self.target, self.status)
    }
}

impl Sandbox {
    /// Every call of the API so far, in the order in which they ended.
    pub fn calls(&self) -> Vec<Call> {
        self.lock().calls.clone()
    }

    /// Returns the same as [`calls`](Self::calls), and then empties the record.
    pub fn take_calls(&self) -> Vec<Call> {
        std::mem::take(&mut self.lock().calls)
    }

    /// The calls of one operation as typed values, including refused calls. It fails if any of the
    /// calls is malformed.
    pub fn calls_to<O: Operation + DeserializeOwned>(&self) -> Result<Vec<O>, Refusal> {
        let calls = self.calls();
        let wanted = calls.iter().filter(|call| call.operation.id == O::INFO.id);
        wanted.map(Call::read).collect()
    }
}
