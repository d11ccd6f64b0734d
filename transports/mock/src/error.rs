use std::error::Error;
use std::fmt;

/// An error from the mock. Either the calls did not match the prepared replies, or a request could
/// not be decoded as the expected operation.
///
/// `Debug` gives the same text as `Display`, so `unwrap` prints a readable message.
#[derive(Clone)]
pub struct MockError(pub(crate) String);

impl fmt::Display for MockError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl fmt::Debug for MockError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl Error for MockError {}
