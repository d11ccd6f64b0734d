//! Decides whether a 2xx reply really is the API's answer to the call.
//!
//! A proxy or a gateway can answer 200 with `{}`, with its own message or with a web page. If we
//! counted such a reply as a success, an export would end early, or a write that never arrived
//! would be confirmed. So typed calls, raw calls, pages and downloads all use the checks in this
//! module.
//!
//! The checks only look for an expected key, and stop as soon as they find one. They do not check
//! the types of the values. `ReplyReader` does that when it decodes the reply.

use alloc::format;

use serde::de::IgnoredAny;

use super::failure::Failure;
use super::malformed::{as_text, missing, unreadable};
use super::text::without_bom;
use crate::auth::secret::find;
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
        ReplyShape::Object(fields) | ReplyShape::OptionalObject(fields) => {
            check_object(text, fields, operation)
        }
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

/// Checks a reply that needs no `status`. The reply must have an expected field. For a write, a
/// null field is not enough. For a page, a null field is enough only if it is the list of items,
/// and the page is then empty.
fn check_object(text: &str, fields: &[&str], operation: &OperationInfo) -> Result<(), Error> {
    if !has_any(text, fields) {
        return Err(lacks_all("it", text, fields));
    }
    let is_null_enough = match list_key(operation) {
        "" => operation.safe_to_repeat,
        list => has_any(text, &[list]),
    };
    let has_value = |field: &&str| value_of(text, field).is_some();
    if is_null_enough || fields.iter().any(has_value) || says_ok(text) {
        return Ok(());
    }
    let problem = format!("it has no value for any of {}", fields.join(", "));
    Err(Error::malformed(problem, false))
}

/// Refuses the reply to a write if it says `OK` and also lists errors. The API's specification
/// describes no such reply, so we can't tell whether the write was applied.
pub(crate) fn check_write(response: &Response, operation: &OperationInfo) -> Result<(), Error> {
    let may_list_errors = match operation.reply_shape {
        ReplyShape::Unknown => true,
        ReplyShape::Fields(fields) | ReplyShape::Object(fields) => fields.contains(&"errors"),
        _ => false,
    };
    if operation.safe_to_repeat || may_list_errors {
        return Ok(());
    }
    let text = as_text(response.body()).unwrap_or("");
    let lists_errors = || Failure::scan(text.as_bytes()).has_errors();
    if has_any(text, &["errors", "error"]) && says_ok(text) && lists_errors() {
        let problem = "it says OK, but it lists errors";
        return Err(Error::malformed(problem.into(), false));
    }
    Ok(())
}

/// Whether the reply to a paged operation has no page. An example is `{"status":"OK"}` with no
/// other field. Such a reply can mean an empty list, so `Pager` decides whether it is an error.
pub(crate) fn lacks_page(response: &Response, operation: &OperationInfo) -> bool {
    // Most pages start with these bytes. Checking them first avoids a second pass over a large
    // body.
    const USUAL_START: &[u8] = br#"{"status":"OK","result":{"#;
    let body = response.body();
    match (list_key(operation), operation.result_envelope) {
        ("", _) => false,
        (_, true) if body.starts_with(USUAL_START) => false,
        (_, true) => as_text(body).is_ok_and(|text| value_of(text, "result").is_none()),
        (list, false) => {
            operation.reply_shape == ReplyShape::Unknown
                && as_text(body).is_ok_and(|text| !has_any(text, &[list, "paging"]))
        }
    }
}

/// The output's field that holds a page's list. It is empty if the operation has no pages.
fn list_key(operation: &OperationInfo) -> &'static str {
    operation.page_items.split(['.', '[']).next().unwrap_or("")
}

/// Checks the JSON of an operation that has no [`ReplyShape`], such as a user's own route. We know
/// only whether its output is inside `result`, and which field holds a page's list.
fn check_undescribed(text: &str, operation: &OperationInfo) -> Result<(), Error> {
    let list = list_key(operation);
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
    check_whole_download(response)
}

/// Like [`check_download`], for a response that has its whole body.
pub(crate) fn check_whole_download(response: &Response) -> Result<(), Error> {
    let body = response.body();
    check_download(response, body, Some(body.len() as u64))
}

/// Checks that a download is a complete file. `head` has the status and the headers. `start` is the
/// first bytes of the body. `length` is the length of the whole body, if the body has ended.
///
/// An empty body, an HTTP 202, a partial reply and a web page are errors. Any other bytes count as
/// a file.
pub(crate) fn check_download(
    head: &Response,
    start: &[u8],
    length: Option<u64>,
) -> Result<(), Error> {
    let is_empty = length == Some(start.len() as u64) && is_blank(start);
    let is_partial = match head.header("content-range") {
        Some(range) => size_if_whole(range).is_none_or(|size| length.is_some_and(|got| got < size)),
        None => head.status() == 206,
    };
    // `Content-Type` is ignored for a real ZIP or PDF, because a host may send the wrong type.
    let is_labelled_html = !start.starts_with(b"PK")
        && !start.starts_with(b"%PDF")
        && starts_with(
            head.header("content-type").unwrap_or("").as_bytes(),
            "text/html",
        );
    if is_empty {
        Err(not_a_file(EMPTY_BODY))
    } else if head.status() == 202 {
        Err(not_a_file("a reply that it is not ready"))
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

/// The file's size, if a `Content-Range` covers the whole file, as `bytes 0-99/100` does.
fn size_if_whole(range: &str) -> Option<u64> {
    let (last, size) = range.strip_prefix("bytes 0-")?.split_once('/')?;
    let size = size.parse::<u64>().ok()?;
    (last.parse::<u64>().ok()?.checked_add(1)? == size).then_some(size)
}

/// Whether the bytes start with an HTML tag. Other XML, such as an invoice, does not count.
pub(crate) fn starts_like_html(start: &[u8]) -> bool {
    const TAGS: [&str; 12] = [
        "<!doctype html",
        "<html",
        "<head",
        "<meta",
        "<title",
        "<style",
        "<script",
        "<body",
        "<h1",
        "<div",
        "<center",
        "<iframe",
    ];
    let mut text = without_bom(start).trim_ascii_start();
    // Comments and an XML declaration may come before the first tag.
    while text.starts_with(b"<!--") || text.starts_with(b"<?") {
        let closing: &[u8] = if text[1] == b'!' { b"-->" } else { b">" };
        let end = find(text, closing).map_or(text.len(), |at| at + closing.len());
        text = text[end..].trim_ascii_start();
    }
    // A longer name, such as `<header>` or `<metadata>`, is another tag.
    let ends_name = |byte: &u8| byte.is_ascii_whitespace() || b"/>".contains(byte);
    let is_first = |tag: &str| starts_with(text, tag) && text.get(tag.len()).is_none_or(ends_name);
    TAGS.into_iter().any(is_first)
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
