//! The small part of URL syntax that we need. The parser is strict, so that this crate and the HTTP
//! library always agree on the host of a URL.

use alloc::string::String;
use alloc::vec::Vec;
use core::net::{Ipv4Addr, Ipv6Addr};

/// The scheme and authority that a URL starts with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Origin {
    /// Its length in bytes.
    pub(crate) len: usize,
    pub(crate) loopback: bool,
}

impl Origin {
    /// Parses the start of `url`. An error is a phrase such as "must start with https://", and the
    /// caller puts a subject before it. The phrase never contains the URL.
    pub(crate) fn parse(url: &str) -> Result<Self, &'static str> {
        let (scheme, rest) = url.split_once("://").unwrap_or(("", url));
        let secure = scheme.eq_ignore_ascii_case("https");
        if !secure && !scheme.eq_ignore_ascii_case("http") {
            return Err("must start with https://");
        }
        let authority = rest.split(['/', '?', '#']).next().unwrap_or(rest);
        if authority.contains('@') {
            return Err("must not hold a user name or a password");
        }
        let loopback = is_loopback(without_port(authority)?)?;
        if !secure && !loopback {
            return Err("must use https://, since plain http:// is for loopback only");
        }
        Ok(Self {
            len: url.len() - rest.len() + authority.len(),
            loopback,
        })
    }
}

fn without_port(authority: &str) -> Result<&str, &'static str> {
    match authority.rsplit_once(':') {
        Some((host, port)) if !port.contains(']') => {
            let digits = port.bytes().all(|byte| byte.is_ascii_digit());
            match port.parse::<u16>() {
                Ok(1..) if digits => Ok(host),
                _ => Err("has a port that is not a number from 1 to 65535"),
            }
        }
        _ => Ok(authority),
    }
}

fn is_loopback(host: &str) -> Result<bool, &'static str> {
    const BAD_HOST: &str = "has no valid host (write a non-ASCII name in Punycode)";
    if let Some(address) = host.strip_prefix('[').and_then(|h| h.strip_suffix(']')) {
        let address: Ipv6Addr = address.parse().map_err(|_| BAD_HOST)?;
        return Ok(address.is_loopback());
    }
    let allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-._".contains(&byte);
    if host.is_empty() || !host.bytes().all(allowed) {
        return Err(BAD_HOST);
    }
    let address = host.parse::<Ipv4Addr>();
    Ok(host.eq_ignore_ascii_case("localhost") || address.is_ok_and(|ip| ip.is_loopback()))
}

pub(crate) fn is_unreserved(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b"-._~".contains(&byte)
}

pub(crate) fn push_encoded(output: &mut String, text: &str) {
    for byte in text.bytes() {
        if is_unreserved(byte) {
            output.push(char::from(byte));
        } else {
            push_escape(output, byte);
        }
    }
}

pub(crate) fn push_escape(output: &mut String, byte: u8) {
    const HEX: &[u8; 16] = b"0123456789ABCDEF";
    output.push('%');
    output.push(char::from(HEX[usize::from(byte >> 4)]));
    output.push(char::from(HEX[usize::from(byte & 15)]));
}

/// Undoes [`push_encoded`].
pub(crate) fn decoded(text: &str) -> Option<String> {
    let mut pieces = text.split('%');
    let mut bytes: Vec<u8> = pieces.next()?.into();
    for piece in pieces {
        let (hex, rest) = piece.split_at_checked(2)?;
        bytes.push(u8::from_str_radix(hex, 16).ok()?);
        bytes.extend_from_slice(rest.as_bytes());
    }
    String::from_utf8(bytes).ok()
}
