//! Decides whether a 2xx reply really is the API's answer to the call.
//!
//! A proxy or a gateway can answer 200 with `{}`, with its own message or with a web page. If we
//! counted such a reply as a success, an export would end early, or a write that never arrived
//! would be confirmed. So typed calls, raw calls, pages and downloads all use the checks in this
//! module.
//!
//! The checks only look for an expected key, and stop at the first one. They do not check the types
//! of the values. `ReplyReader` does that when it decodes the reply.

use alloc::format;

use serde::de::IgnoredAny;

use super::failure::Failure;
use super::malformed::{as_text, missing, unreadable};
use super::text::without_bom;
use crate::raw::json;
use crate::{Error, ErrorKind, OperationInfo, ReplyShape, Response};

/// Checks a reply that will not be decoded into a type. Returns its JSON, or `None` for a file or
/// an empty body.
pub(crate) fn check_raw<'a>(
    response: &'a Response,
    operation: &OperationInfo,
) -> Result<Option<&'a str>, Error> {
    let (body, shape) = (response.body(), operation.reply_shape);
    let may_be_anything = shape == ReplyShape::Unknown
        && !operation.result_envelope
        && operation.page_items.is_empty();
    if is_blank(body) && (may_be_anything || shape == ReplyShape::Nothing) {
        return Ok(None);
    }
    if shape == ReplyShape::File || (may_be_anything && !starts_like_json(body)) {
        return check_file(response, operation).map(|()| None);
    }
    let text = as_text(body)?;
    check_raw_json(text, operation).map(|()| Some(text))
}

/// Like [`check_raw`], for a body that must be JSON.
pub(crate) fn check_raw_json(text: &str, operation: &OperationInfo) -> Result<(), Error> {
    serde_json::from_str::<IgnoredAny>(text).map_err(|cause| unreadable(text, &cause))?;
    // `Failure::scan` is slow, so it runs only if the text may contain an error. `\u00` covers a
    // word that is spelled with escapes.
    let may_fail = text.contains("ERROR") || text.contains("\"error") || text.contains("\\u00");
    if may_fail && Failure::scan(text.as_bytes()).is_rejection() {
        return Err(Error::answered(ErrorKind::Rejected, ""));
    }
    match operation.reply_shape {
        ReplyShape::Unknown => check_undescribed(text, operation),
        _ => check_json(text, operation),
    }
}

/// Checks that `text` has the operation's [`ReplyShape`]. The caller has already checked that it is
/// valid JSON and reports no error.
pub(crate) fn check_json(text: &str, operation: &OperationInfo) -> Result<(), Error> {
    // A write must be confirmed by `"status":"OK"`. For a read, an expected field is enough.
    let check_status = |has_data: bool| {
        let is_answer = (has_data && operation.safe_to_repeat) || says_ok(text);
        is_answer.then_some(()).ok_or_else(|| missing("status"))
    };
    match operation.reply_shape {
        ReplyShape::Unknown | ReplyShape::File => Ok(()),
        ReplyShape::Nothing | ReplyShape::OptionalObject(_) if is_empty_object(text) => Ok(()),
        ReplyShape::Nothing | ReplyShape::Status => check_status(false),
        ReplyShape::Fields(fields) => check_status(has_any(text, fields)),
        ReplyShape::Object(fields) | ReplyShape::OptionalObject(fields) => has_any(text, fields)
            .then_some(())
            .ok_or_else(|| lacks_all("it", text, fields)),
        shape @ (ReplyShape::Result(fields) | ReplyShape::OptionalResult(fields)) => {
            let result = value_of(text, "result");
            let has_data = result.is_some_and(|result| has_any(result, fields));
            check_status(has_data)?;
            let is_page = !operation.page_items.is_empty();
            match result {
                None if matches!(shape, ReplyShape::Result(_)) => Err(missing("result")),
                // Without this check, a result with only unknown fields would count as an empty
                // last page.
                Some(result) if is_page && !has_data && has_fields(result) => {
                    Err(lacks_all("its result", result, fields))
                }
                _ => Ok(()),
            }
        }
    }
}

/// Checks the JSON of an operation that has no [`ReplyShape`], such as a user's own route. We know
/// only whether it has a `result` envelope, and where its pages have their list.
fn check_undescribed(text: &str, operation: &OperationInfo) -> Result<(), Error> {
    let list = operation.page_items.split(['.', '[']).next().unwrap_or("");
    let page_fields = [list, "paging"];
    let is_output = |output: &str| match list {
        "" => !is_empty_object(output),
        _ => has_any(output, &page_fields),
    };
    if operation.result_envelope {
        let is_answer = says_ok(text) || value_of(text, "result").is_some_and(is_output);
        return is_answer.then_some(()).ok_or_else(|| missing("status"));
    }
    if list.is_empty() || is_output(text) || says_ok(text) {
        return Ok(());
    }
    Err(lacks_all("it", text, &page_fields))
}

/// Checks the reply to an operation that returns a file. Such an operation sends JSON only to
/// report a failure.
pub(crate) fn check_file(response: &Response, operation: &OperationInfo) -> Result<(), Error> {
    let body = without_bom(response.body()).trim_ascii();
    let is_json = || serde_json::from_slice::<IgnoredAny>(body).is_ok();
    let is_json_reply = match body {
        // If the operation has no `ReplyShape`, its file may be a JSON list.
        _ if operation.reply_shape != ReplyShape::File => body.starts_with(b"{") && is_json(),
        [b'{', b'"', ..] | b"null" => true,
        _ => starts_like_json(body) && is_json(),
    };
    if is_json_reply {
        return Err(Error::malformed("expected a file".into(), false));
    }
    check_download(response, response.body(), true)
}

/// Checks that a download is a complete file. `head` has the status and the headers. `start` is the
/// first bytes of the body, and `is_whole` says that they are the whole body.
///
/// An empty body, a partial reply and a web page are errors. Any other bytes count as a file.
pub(crate) fn check_download(head: &Response, start: &[u8], is_whole: bool) -> Result<(), Error> {
    let is_empty = is_whole && is_blank(start);
    let is_partial = head.status() == 206 && !has_whole_range(head);
    // A host may label a real ZIP or PDF with the wrong type.
    let is_labelled_html = !start.starts_with(b"PK")
        && !start.starts_with(b"%PDF")
        && starts_with(
            head.header("content-type").unwrap_or("").as_bytes(),
            "text/html",
        );
    if is_empty {
        Err(not_a_file(EMPTY_BODY))
    } else if is_partial {
        Err(not_a_file("only a part of one"))
    } else if is_labelled_html || starts_like_html(start) {
        Err(not_a_file("a web page"))
    } else {
        Ok(())
    }
}

pub(crate) const EMPTY_BODY: &str = "an empty body";

/// The error for a download that is not a file. It allows a retry, because the file exists and
/// another attempt may get it.
pub(crate) fn not_a_file(found: &str) -> Error {
    Error::malformed(format!("expected a file, but got {found}"), true)
}

/// Whether a 206 reply covers the whole file, as `Content-Range: bytes 0-99/100` does.
fn has_whole_range(head: &Response) -> bool {
    let range = head.header("content-range").unwrap_or("");
    let ends = range
        .strip_prefix("bytes 0-")
        .and_then(|ends| ends.split_once('/'));
    ends.is_some_and(|(last, size)| {
        let after_last = last
            .parse::<u64>()
            .ok()
            .and_then(|last| last.checked_add(1));
        after_last.is_some() && after_last == size.parse().ok()
    })
}

/// Whether the bytes start with an HTML tag. Other XML, such as an invoice, does not count.
pub(crate) fn starts_like_html(start: &[u8]) -> bool {
    const TAGS: [&str; 7] = [
        "<!doctype html",
        "<html",
        "<head>",
        "<body",
        "<title>",
        "<h1",
        "<script",
    ];
    let mut text = without_bom(start).trim_ascii_start();
    // Comments and an XML declaration may stand before the first tag.
    while text.starts_with(b"<!--") || text.starts_with(b"<?") {
        let end = text.iter().position(|byte| *byte == b'>');
        text = end.map_or(&[], |end| text[end + 1..].trim_ascii_start());
    }
    TAGS.into_iter().any(|tag| starts_with(text, tag))
}

pub(crate) fn starts_like_json(body: &[u8]) -> bool {
    matches!(without_bom(body).trim_ascii_start(), [b'{' | b'[', ..])
}

pub(crate) fn is_blank(body: &[u8]) -> bool {
    without_bom(body).trim_ascii_start().is_empty()
}

/// Whether `text` starts with `prefix`, ignoring ASCII case.
fn starts_with(text: &[u8], prefix: &str) -> bool {
    let start = text.get(..prefix.len());
    start.is_some_and(|start| start.eq_ignore_ascii_case(prefix.as_bytes()))
}

fn says_ok(text: &str) -> bool {
    value_of(text, "status").is_some_and(|status| json::starts_with_string(status, "OK"))
}

/// Returns the text from the start of a field's value to the end of `object`, or `None` if the
/// value is absent or null.
fn value_of<'a>(object: &'a str, name: &str) -> Option<&'a str> {
    json::first_field(object, &[name]).filter(|value| !value.starts_with("null"))
}

fn has_any(object: &str, names: &[&str]) -> bool {
    json::first_field(object, names).is_some()
}

fn has_fields(value: &str) -> bool {
    value.starts_with('{') && !is_empty_object(value)
}

fn is_empty_object(value: &str) -> bool {
    let inside = value.trim_ascii_start().strip_prefix('{');
    inside.is_some_and(|inside| inside.trim_ascii_start().starts_with('}'))
}

/// The error for a `value` that has none of the expected `fields`. If `value` is an object, the
/// error gets no path, because only an error without a path prints the start of the body.
#[cold]
fn lacks_all(subject: &str, value: &str, fields: &[&str]) -> Error {
    match fields.first() {
        Some(first) if !value.trim_ascii_start().starts_with('{') => missing(first),
        _ => {
            let fields = fields.join(", ");
            let problem = format!("{subject} has none of the expected fields ({fields})");
            Error::malformed(problem, false)
        }
    }
}
