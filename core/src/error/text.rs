//! The text of an [`Error`].

use alloc::string::String;
use core::fmt::{self, Write};

use crate::auth::secret::REDACTED;
use crate::reply::http_date::Utc;
use crate::reply::text::without_bom;
use crate::{ApiError, Error, ErrorKind, RateLimit};

const SHOWN_API_ERRORS: usize = 5;
const MESSAGE_CHARS: usize = 400;
const EXCERPT_CHARS: usize = 160;

/// As a `link_cut`, this hides everything after a link's host. It is used for a reply's data, where
/// a link may contain a secret signature.
const KEEP_HOST: char = '/';
/// As a `link_cut`, this hides only a link's query. It is used for error messages, because the user
/// needs to see which link is invalid, such as the link to a picture.
const KEEP_PATH: char = '?';

impl ErrorKind {
    fn words(self) -> &'static str {
        match self {
            Self::InvalidInput => "",
            Self::InvalidRequest | Self::ReadOnly => "not sent",
            Self::Connection => "connection failed",
            Self::Timeout => "timed out",
            Self::ReplyTooLarge => "reply too large",
            Self::BadRequest => "bad request",
            Self::Unauthorized => "unauthorized",
            Self::Forbidden => "forbidden",
            Self::ApiDisabled => "API access is disabled",
            Self::Deprecated => "deprecated",
            Self::NotFound => "not found",
            Self::RateLimited => "rate limit hit",
            Self::Locked => "locked",
            Self::Server => "server error",
            Self::Redirect => "redirect, not followed",
            Self::UnexpectedStatus => "unexpected status",
            Self::Rejected => "rejected",
            Self::MalformedReply => "malformed reply",
            Self::PagingLoop => "the server repeated a page token",
            Self::ReportFailed => "the report failed",
            Self::ReportNoData => "there is no data for the report",
            Self::ReportTooLarge => "the report is too large",
            Self::ReportDeadline => "the report was not ready by the deadline",
            Self::Write => "could not write the download",
            Self::PartlyApplied => "some items failed, and the rest were saved",
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let details = &*self.0;
        if let Some(operation) = details.operation {
            write!(f, "{}: ", operation.id)?;
        }
        if let Some(status) = self.status() {
            write!(f, "HTTP {}, ", u32::from(status))?;
        }
        let words = match details.rate_limit {
            Some(RateLimit::Parallel) => "too many parallel calls",
            Some(RateLimit::Quota) => "quota spent",
            Some(RateLimit::ActiveReports) => "too many reports in progress",
            None => details.kind.words(),
        };
        f.write_str(words)?;
        let mut separator = if words.is_empty() { "" } else { ": " };
        let of_reply = details.kind == ErrorKind::MalformedReply;
        if let Some(path) = self.path() {
            write_clipped(f, if of_reply { " at " } else { ": " }, path, MESSAGE_CHARS)?;
            separator = if of_reply { ": " } else { " " };
        }
        let link_cut = if of_reply { KEEP_HOST } else { KEEP_PATH };
        write_safely(f, separator, &details.message, MESSAGE_CHARS, link_cut)?;
        write_server_words(self, f)?;
        write_notes(self, f)
    }
}

fn write_server_words(error: &Error, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let listed = error.api_errors();
    for (index, entry) in listed.iter().take(SHOWN_API_ERRORS).enumerate() {
        f.write_str(if index == 0 { ": " } else { "; " })?;
        fmt::Display::fmt(entry, f)?;
    }
    if listed.len() > SHOWN_API_ERRORS {
        write!(f, "; and {} more", listed.len() - SHOWN_API_ERRORS)?;
    }
    if !listed.is_empty() || error.status().is_none() || error.path().is_some() {
        return Ok(());
    }
    let body = without_bom(error.body()).trim_ascii();
    if body.is_empty() && error.0.message.is_empty() {
        return f.write_str("; the body is empty");
    }
    let start = body.get(..EXCERPT_CHARS * 4 + 4).unwrap_or(body);
    write_safely(
        f,
        "; body: ",
        &String::from_utf8_lossy(start),
        EXCERPT_CHARS,
        KEEP_HOST,
    )
}

fn write_notes(error: &Error, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    if let (Some(RateLimit::Quota), Some(time)) = (error.rate_limit(), error.quota().resets_at) {
        write!(f, "; it resets at {}", Utc(time))?;
    }
    let says_so = error.kind() == ErrorKind::PartlyApplied;
    if error.operation().is_some() && error.is_outcome_unknown() && !says_so {
        f.write_str("; the outcome is unknown: it may have been applied")?;
    }
    if error.attempts() > 1 {
        write!(f, "; after {} attempts", error.attempts())?;
    }
    write_clipped(
        f,
        "; report id ",
        error.report_id().unwrap_or(""),
        EXCERPT_CHARS,
    )?;
    write_clipped(
        f,
        "; trace id ",
        error.trace_id().unwrap_or(""),
        EXCERPT_CHARS,
    )
}

fn write_clipped(f: &mut fmt::Formatter<'_>, lead: &str, text: &str, most: usize) -> fmt::Result {
    write_safely(f, lead, text, most, KEEP_PATH)
}

/// Writes `lead` and then up to `most` characters of `text`, or nothing if `text` is empty. The
/// output is one line, and is safe to print in a terminal. In each link, everything after the first
/// `link_cut` or `?` that follows the host is hidden.
fn write_safely(
    f: &mut fmt::Formatter<'_>,
    lead: &str,
    text: &str,
    most: usize,
    link_cut: char,
) -> fmt::Result {
    if text.is_empty() {
        return Ok(());
    }
    f.write_str(lead)?;
    let mut link = Link::Outside;
    let mut after_blank = false;
    for (index, character) in text.chars().enumerate() {
        if index == most {
            return f.write_str("...");
        }
        let blank = matches!(character, ' ' | '\t' | '\r' | '\n');
        link = link.after(character, link_cut);
        match character {
            _ if link == Link::FirstHidden => f.write_str(REDACTED)?,
            _ if link == Link::Hidden => {}
            _ if blank && after_blank => {}
            _ if blank => f.write_char(' ')?,
            // Control characters, line separators, and marks that reorder text.
            '\0'..='\u{1f}'
            | '\u{7f}'..='\u{9f}'
            | '\u{2028}'..='\u{202e}'
            | '\u{2066}'..='\u{2069}' => write!(f, "\\u{{{:x}}}", u32::from(character))?,
            _ => f.write_char(character)?,
        }
        after_blank = blank;
    }
    Ok(())
}

/// The position of a character relative to a link. A link is recognised by `:/`.
#[derive(Clone, Copy, PartialEq)]
enum Link {
    Outside,
    Colon,
    FirstSlash,
    Shown,
    LastShown,
    FirstHidden,
    Hidden,
}

impl Link {
    fn after(self, character: char, cut: char) -> Self {
        match (self, character) {
            // A link's path may contain spaces. So a link ends only at a quote, a tag or a line
            // break.
            (_, '"' | '<' | '\n') => Self::Outside,
            // A host or a query can't contain spaces, so a space in either of them also ends the
            // link.
            (Self::Shown, ' ') if cut == KEEP_HOST => Self::Outside,
            (Self::LastShown | Self::FirstHidden | Self::Hidden, ' ') if cut == KEEP_PATH => {
                Self::Outside
            }
            (Self::Outside, ':') => Self::Colon,
            // JSON may spell a slash as `\/`.
            (Self::Colon | Self::FirstSlash, '\\') => self,
            (Self::Colon, '/') => Self::FirstSlash,
            (Self::Outside | Self::Colon, _) => Self::Outside,
            (Self::Shown, _) if character == cut || character == '?' => Self::LastShown,
            (Self::FirstSlash | Self::Shown, _) => Self::Shown,
            (Self::LastShown, _) => Self::FirstHidden,
            (Self::FirstHidden | Self::Hidden, _) => Self::Hidden,
        }
    }
}

/// Prints `CODE: message` on one line. Long text is shortened, and control characters are escaped.
impl fmt::Display for ApiError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_clipped(f, "", self.code(), EXCERPT_CHARS)?;
        let lead = if self.code().is_empty() { "" } else { ": " };
        write_clipped(f, lead, self.message().unwrap_or(""), MESSAGE_CHARS)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Error")
            .field("kind", &self.kind())
            .field("delivery", &self.delivery())
            .field("message", &format_args!("{self}"))
            .finish_non_exhaustive()
    }
}
