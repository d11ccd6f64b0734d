//! The errors for a body that can't be read.

use alloc::format;

use super::text::without_bom;
use super::walk::path_at;
use crate::Error;

/// Checks that the body is UTF-8. One fast check here lets serde_json skip its slower check of each
/// string.
pub(crate) fn as_text(body: &[u8]) -> Result<&str, Error> {
    simdutf8::compat::from_utf8(without_bom(body)).map_err(|error| {
        let problem = format!("not UTF-8 after byte {}", error.valid_up_to());
        Error::malformed(problem, error.error_len().is_none())
    })
}

#[cold]
pub(crate) fn unreadable(text: &str, cause: &serde_json::Error) -> Error {
    let message = format!("{cause}");
    let mut path = path_at(text, cause.line(), cause.column());
    // For a missing field, the parser's position gives only the path of the object. The field's
    // name is in the message.
    if let Some(rest) = message.strip_prefix("missing field `") {
        if !path.is_empty() {
            path.push('.');
        }
        path.extend(rest.chars().take_while(|character| *character != '`'));
    }
    Error::malformed(message, cause.is_eof()).at(path)
}

#[cold]
pub(crate) fn missing(field: &str) -> Error {
    Error::malformed(format!("missing field `{field}`"), false).at(field.into())
}
