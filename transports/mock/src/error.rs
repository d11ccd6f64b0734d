use std::error::Error;
use std::fmt;

/// Why a check of the mock failed, or why a request is not the operation that a test expected.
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
