//! Converts the value of a proxy variable into a valid URL. People often omit the scheme, or don't
//! escape the password.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::net::Ipv6Addr;

const SCHEMES: [&str; 6] = ["http", "https", "socks4", "socks4a", "socks5", "socks5h"];

/// Accepts `[scheme://][user[:password]@]host[:port][/]`. The user and the password may have any
/// characters, percent-encoded or not. An error quotes no part of the value.
pub(super) fn normalize(value: &str) -> Result<String, &'static str> {
    let (scheme, rest) = value.split_once("://").unwrap_or(("http", value));
    let scheme = match scheme.to_ascii_lowercase().as_str() {
        "socks" => "socks5",
        scheme => SCHEMES.into_iter().find(|known| *known == scheme).ok_or(
            "its scheme must be http, https, or for SOCKS one of socks4, socks4a, socks5 and socks5h",
        )?,
    };
    // The last `@` ends the credentials, since a password may contain that character too.
    let (credentials, address) = match rest.rsplit_once('@') {
        Some((credentials, address)) => (encode_credentials(credentials), address),
        None => (String::new(), rest),
    };
    let address = address.split('/').next().unwrap_or_default();
    check_address(address)?;
    Ok(format!("{scheme}://{credentials}{address}"))
}

fn check_address(address: &str) -> Result<(), &'static str> {
    let host = match address.rsplit_once(':') {
        Some((host, port)) if !address.ends_with(']') => {
            if port.starts_with('+') || !matches!(port.parse::<u16>(), Ok(1..)) {
                return Err("its port must be a number from 1 to 65535");
            }
            host
        }
        _ => address,
    };
    let in_brackets = host.strip_prefix('[').and_then(|ip| ip.strip_suffix(']'));
    let is_name_byte = |byte: u8| byte.is_ascii_alphanumeric() || b"-._".contains(&byte);
    let is_valid = match in_brackets {
        Some(ip) => ip.parse::<Ipv6Addr>().is_ok(),
        None => !host.is_empty() && host.bytes().all(is_name_byte),
    };
    is_valid
        .then_some(())
        .ok_or("its host must be an ASCII name, an IPv4 address, or an IPv6 address in brackets")
}

fn encode_credentials(credentials: &str) -> String {
    match credentials.split_once(':') {
        Some((user, password)) => format!("{}:{}@", encode(user), encode(password)),
        None if credentials.is_empty() => String::new(),
        None => format!("{}@", encode(credentials)),
    }
}

/// Percent-encodes `text`, without encoding twice what is already encoded.
fn encode(text: &str) -> String {
    let decoded = decode(text);
    let escape = |byte: u8| match byte.is_ascii_alphanumeric() {
        true => String::from(char::from(byte)),
        false => format!("%{byte:02X}"),
    };
    let plain = decoded.as_deref().unwrap_or(text);
    plain.bytes().map(escape).collect()
}

/// Decodes percent escapes. Returns `None` if the result is not UTF-8. The caller then treats the
/// percent signs as ordinary characters.
fn decode(text: &str) -> Option<String> {
    let digit = |byte: &u8| u8::try_from(char::from(*byte).to_digit(16)?).ok();
    let mut bytes = Vec::new();
    let mut rest = text.as_bytes();
    while let [first, after_first @ ..] = rest {
        let escaped = match rest {
            [b'%', high, low, after @ ..] => {
                (digit(high).zip(digit(low))).map(|(high, low)| (high * 16 + low, after))
            }
            _ => None,
        };
        let (byte, after) = escaped.unwrap_or((*first, after_first));
        bytes.push(byte);
        rest = after;
    }
    String::from_utf8(bytes).ok()
}

#[cfg(test)]
mod tests {
    use super::normalize;

    #[test]
    fn a_value_becomes_a_strict_url() {
        for (value, expected) in [
            ("proxy:3128", "http://proxy:3128"),
            ("HTTPS://proxy/", "https://proxy"),
            ("socks://[::1]:1080", "socks5://[::1]:1080"),
            ("socks5h://@[::1]", "socks5h://[::1]"),
            (r"CORP\user:a^ b@proxy", "http://CORP%5Cuser:a%5E%20b@proxy"),
            ("http://u:a@b/c:#@proxy", "http://u:a%40b%2Fc%3A%23@proxy"),
            ("http://я:%d1%8F@proxy", "http://%D1%8F:%D1%8F@proxy"),
            ("http://5%:100%ab@proxy", "http://5%25:100%25ab@proxy"),
        ] {
            assert_eq!(normalize(value).as_deref(), Ok(expected));
        }
    }

    #[test]
    fn a_value_that_names_no_usable_proxy_is_refused() {
        for (value, fault) in [
            ("ftp://proxy", "scheme"),
            ("\"http://proxy\"", "scheme"),
            ("http://proxy:65536", "port"),
            ("http://proxy:0", "port"),
            ("http://user:password", "port"),
            ("http://user:password@", "host"),
            ("http://my proxy", "host"),
            ("http://::1:3128", "host"),
            ("http://[proxy]", "host"),
        ] {
            let problem = normalize(value).unwrap_err();
            assert!(problem.contains(fault), "{value}: {problem}");
        }
    }
}
