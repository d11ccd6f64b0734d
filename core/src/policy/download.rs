//! Downloads a link that the API has returned. No request in this module has credentials.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use crate::protocol::USER_AGENT;
use crate::reply::{failure, judge};
use crate::wire::redaction::SIGNED_LINK;
use crate::wire::request::LimitOwner;
use crate::wire::url::{Origin, push_escape};
use crate::{Error, ErrorKind, File, Method, OperationInfo, Request, Response};

const MOST_HOPS: u32 = 5;

pub(super) const DOWNLOAD_REPORT: &OperationInfo =
    &OperationInfo::new("downloadReport", Method::Get, SIGNED_LINK).safe_to_repeat();
const DOWNLOAD_FILE: &OperationInfo =
    &OperationInfo::new("downloadFile", Method::Get, SIGNED_LINK).safe_to_repeat();

/// Downloads a link that the API has returned. Use this type if you work without a client.
///
/// Send the [`request`](Self::request), and pass the response to [`accept`](Self::accept). Repeat
/// this until `accept` returns the file. After an error, a [`Retry`](super::Retry) can tell you
/// whether to send the request again.
///
/// - The requests have no credentials, and the errors never show the link.
/// - Up to five redirects are followed. A redirect from a remote host to plain HTTP, or to this
///   machine, is an error.
/// - An empty body, an HTTP 202, a part of a file and a web page are errors. Any other body counts
///   as the file.
#[derive(Clone, Debug)]
pub struct FileDownload {
    request: Request,
    hops: u32,
}

impl FileDownload {
    /// Prepares to download `link`. The link must use HTTPS, unless its host is this machine.
    pub fn new(link: &str) -> Result<Self, Error> {
        request(link, DOWNLOAD_FILE).map(Self::of).map_err(|why| {
            Error::new(ErrorKind::InvalidInput, format!("the link {why}"))
                .in_operation(DOWNLOAD_FILE)
        })
    }

    pub(crate) fn of(request: Request) -> Self {
        Self { request, hops: 0 }
    }

    /// The request to send next.
    pub fn request(&self) -> &Request {
        &self.request
    }

    /// Takes the complete response to [`request`](Self::request). Returns `None` after a redirect:
    /// call `request` again and send the new request.
    pub fn accept(&mut self, response: Response) -> Result<Option<File>, Error> {
        if !response.is_success() {
            return self.follow_redirect(&response).map(|()| None);
        }
        judge::check_whole_download(&response)
            .map_err(|refusal| self.error(&response, Some(refusal)))?;
        Ok(Some(File {
            content_type: response.header("content-type").map(String::from),
            bytes: response.into_body(),
        }))
    }

    /// Handles a response whose status is not 2xx. Returns an error unless the response is a
    /// redirect that may be followed.
    pub(crate) fn follow_redirect(&mut self, response: &Response) -> Result<(), Error> {
        let next = redirect(&self.request, response, &mut self.hops)?;
        self.request = next.ok_or_else(|| self.error(response, None))?;
        Ok(())
    }

    /// Builds the error for a failed download. For a 2xx response, `refusal` says why the body is
    /// not the file. The error keeps only the response's status, because a storage host's error
    /// page contains the link, which is secret.
    pub(crate) fn error(&self, response: &Response, refusal: Option<Error>) -> Error {
        let status_only = Response::new(response.status(), []);
        let error = failure::to_error(self.request.operation, status_only, refusal, "");
        if response.is_success() {
            return error;
        }
        error.prefaced("the download host refused the link")
    }
}

/// Builds the request for a link. An error is a phrase that the caller prints after the words "the
/// link". The phrase never contains the link itself.
pub(super) fn request(
    link: &str,
    operation: &'static OperationInfo,
) -> Result<Request, &'static str> {
    let origin = Origin::parse(link)?;
    let (start, rest) = link.split_at(origin.len);
    let mut url = String::from(start);
    if !rest.starts_with('/') {
        url.push('/');
    }
    // Escape only the bytes that a URL can't contain. Any other change would break the link's
    // signature.
    for byte in rest.bytes().take_while(|byte| *byte != b'#') {
        if byte.is_ascii_graphic() && !b"\"<>\\`".contains(&byte) {
            url.push(char::from(byte));
        } else {
            push_escape(&mut url, byte);
        }
    }
    Ok(Request {
        operation,
        url,
        origin,
        headers: [("User-Agent".into(), USER_AGENT.into())].into(),
        body: Vec::new(),
        owner: LimitOwner::OwnBusiness,
        repeatable: true,
        time_limit: None,
    })
}

/// Returns the next request if `response` is a redirect, and `None` if it is not.
pub(super) fn redirect(
    from: &Request,
    response: &Response,
    hops: &mut u32,
) -> Result<Option<Request>, Error> {
    let (301..=303 | 307 | 308, Some(target)) = (response.status(), response.header("location"))
    else {
        return Ok(None);
    };
    let refuse = |why: &str| {
        let problem = format!("the download was sent to a link that {why}");
        Error::answered(ErrorKind::Redirect, problem).in_operation(from.operation)
    };
    *hops += 1;
    if *hops > MOST_HOPS {
        return Err(refuse("redirects too many times"));
    }
    let next = request(&resolve(from, target), from.operation).map_err(refuse)?;
    // Without this check, any host could make us send a request to a service on this machine.
    if next.is_loopback() && !from.is_loopback() {
        return Err(refuse("is on this machine"));
    }
    Ok(Some(next))
}

/// Turns a redirect's `target` into an absolute URL. Segments such as `..` are sent unchanged, and
/// the server resolves them. The original link is treated in the same way.
fn resolve(from: &Request, target: &str) -> String {
    let origin = &from.url()[..from.origin.len];
    let path = from.path_and_query().split('?').next().unwrap_or("/");
    let has_scheme = target
        .split(['/', '?', '#'])
        .next()
        .is_some_and(|start| start.contains(':'));
    let base: [&str; 2] = match target.as_bytes() {
        _ if has_scheme => ["", ""],
        [b'/', b'/', ..] => [origin.split('/').next().unwrap_or(""), ""],
        [b'/', ..] => [origin, ""],
        [b'?', ..] => [origin, path],
        _ => [origin, path.trim_end_matches(|c| c != '/')],
    };
    [base[0], base[1], target].concat()
}
