//! Decides whether a 2xx reply is recognisably the answer to its call.
//!
//! A proxy or a gateway can answer 200 with `{}`, a message of its own or a web page. Taken for a
//! success, such a reply would end an export early, or confirm a write that never arrived. Typed
//! calls, raw calls, pages and downloads therefore all ask this module.
//!
//! It looks only for evidence, and stops at the first key that gives it. Whether the values fit
//! their types is the reader's question.

use alloc::format;

use serde::de::IgnoredAny;

use super::failure::Failure;
use super::malformed::{as_text, missing, unreadable};
use super::text::without_bom;
use crate::raw::json;
use crate::{Error, ErrorKind, OperationInfo, ReplyShape, Response};

/// Judges a reply that no type reads. Returns its JSON, or `None` for a file or an empty body.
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

/// Judges text that must be JSON, and that no type reads.
pub(crate) fn check_raw_json(text: &str, operation: &OperationInfo) -> Result<(), Error> {
    serde_json::from_str::<IgnoredAny>(text).map_err(|cause| unreadable(text, &cause))?;
    // The search for errors is slow, and a large reply rarely has these words.
    let may_fail = text.contains("ERROR") || text.contains("\"error") || text.contains("\\u00");
    if may_fail && Failure::scan(text.as_bytes()).is_rejection() {
        return Err(Error::answered(ErrorKind::Rejected, ""));
    }
    match operation.reply_shape {
        ReplyShape::Unknown => check_undescribed(text, operation),
        _ => check_json(text, operation),
    }
}

/// Judges valid JSON that reports no failure, by the shape in the operation's description.
pub(crate) fn check_json(text: &str, operation: &OperationInfo) -> Result<(), Error> {
    // Only `"status":"OK"` confirms a write. A read can also be recognised by its data.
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
                // It would be read as the last page, with no items.
                Some(result) if is_page && !has_data && has_fields(result) => {
                    Err(lacks_all("its result", result, fields))
                }
                _ => Ok(()),
            }
        }
    }
}

/// Judges the JSON of a user's own route, by what little its description says.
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

/// Judges the reply to an operation that gives a file. The API sends JSON there only to report a
/// failure.
pub(crate) fn check_file(response: &Response, operation: &OperationInfo) -> Result<(), Error> {
    let body = without_bom(response.body()).trim_ascii();
    let is_json = || serde_json::from_slice::<IgnoredAny>(body).is_ok();
    let is_json_reply = match body {
        // An operation that is not described may give a JSON list as its file.
        _ if operation.reply_shape != ReplyShape::File => body.starts_with(b"{") && is_json(),
        [b'{', b'"', ..] | b"null" => true,
        _ => starts_like_json(body) && is_json(),
    };
    if is_json_reply {
        return Err(Error::malformed("expected a file".into(), false));
    }
    check_download(response, response.body(), true)
}

/// Judges a file by its reply's head and its first bytes. `is_whole` says that there are no more.
/// Any bytes can be a file, except a web page.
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

/// The file exists, so another attempt may get it.
pub(crate) fn not_a_file(found: &str) -> Error {
    Error::malformed(format!("expected a file, but got {found}"), true)
}

/// Whether a 206 has `Content-Range: bytes 0-99/100`, which leaves nothing out.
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

/// XML, such as an invoice, is not a web page.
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

/// Ignores case.
fn starts_with(text: &[u8], prefix: &str) -> bool {
    let start = text.get(..prefix.len());
    start.is_some_and(|start| start.eq_ignore_ascii_case(prefix.as_bytes()))
}

fn says_ok(text: &str) -> bool {
    value_of(text, "status").is_some_and(|status| json::starts_with_string(status, "OK"))
}

/// The text from the value of a field onwards. Absent and null are `None`.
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

/// For an object the error has no path, so its text shows the start of the body.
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
