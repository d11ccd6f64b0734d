//! The requests that fetch a report's file. None has credentials.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use crate::protocol::USER_AGENT;
use crate::wire::blanking::SIGNED_LINK;
use crate::wire::request::Lane;
use crate::wire::url::{Origin, push_escape};
use crate::{Error, ErrorKind, Method, OperationInfo, Request, Response};

const MOST_HOPS: u32 = 5;

const DOWNLOAD: &OperationInfo =
    &OperationInfo::new("downloadReport", Method::Get, SIGNED_LINK).safe_to_repeat();

/// The error completes a sentence about the link, and never quotes it.
pub(super) fn request(link: &str) -> Result<Request, &'static str> {
    let origin = Origin::parse(link)?;
    let (start, rest) = link.split_at(origin.len);
    let mut url = String::from(start);
    if !rest.starts_with('/') {
        url.push('/');
    }
    // Escape only what can't stand in a URL: any other change would break the signature.
    for byte in rest.bytes().take_while(|byte| *byte != b'#') {
        if byte.is_ascii_graphic() && !b"\"<>\\`".contains(&byte) {
            url.push(char::from(byte));
        } else {
            push_escape(&mut url, byte);
        }
    }
    Ok(Request {
        operation: DOWNLOAD,
        url,
        origin,
        headers: [("User-Agent".into(), USER_AGENT.into())].into(),
        body: Vec::new(),
        lane: Lane::OwnBusiness,
        repeatable: true,
        time_limit: None,
    })
}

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
        Error::answered(ErrorKind::Redirect, problem).in_operation(DOWNLOAD)
    };
    *hops += 1;
    if *hops > MOST_HOPS {
        return Err(refuse("redirects too many times"));
    }
    let next = request(&resolve(from, target)).map_err(refuse)?;
    // Otherwise any host could aim us at the services on this machine.
    if next.is_loopback() && !from.is_loopback() {
        return Err(refuse("is on this machine"));
    }
    Ok(Some(next))
}

/// Dot segments are left for the server, as they are in the first link.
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
