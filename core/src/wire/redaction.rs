//! Makes copies of requests and responses that are safe to log.

use alloc::vec::Vec;

use super::request::{API_KEY, AUTHORIZATION};
use crate::Request;
use crate::auth::secret::{REDACTED, find, redact, redact_string};

/// The placeholder path of a download. The real URL is a signed link: it works without the key, so
/// it must stay secret.
pub(crate) const SIGNED_LINK: &str = "{signedLink}";

/// Whether a header's name suggests a secret. This covers our own credentials, and the usual
/// headers that a user adds for a gateway.
pub(crate) fn is_secret_header(name: &str) -> bool {
    let has = |word: &str| {
        let mut parts = name.as_bytes().windows(word.len());
        parts.any(|part| part.eq_ignore_ascii_case(word.as_bytes()))
    };
    ["key", "auth", "token", "secret", "cookie", "password"]
        .into_iter()
        .any(has)
}

impl Request {
    /// Returns a copy that is safe to log. The key is redacted, and so is any header whose name
    /// suggests a secret. Links keep only their host, because they may be signed.
    ///
    /// ```
    /// use yandex_market_core::{ApiKey, GetAuthTokenInfo, Protocol};
    ///
    /// let request = Protocol::new(ApiKey::new("ACMA:fake-key")?).encode(&GetAuthTokenInfo::new())?;
    /// assert_eq!(request.redacted().header("Api-Key"), Some("[redacted]"));
    /// # Ok::<(), yandex_market_core::Error>(())
    /// ```
    #[must_use]
    pub fn redacted(&self) -> Self {
        let mut copy = self.without_key();
        copy.body = without_links(&copy.body);
        copy
    }

    /// Like [`redacted`](Self::redacted), but links in the body are left unchanged.
    #[must_use]
    pub fn without_key(&self) -> Self {
        let bearer = self
            .header(AUTHORIZATION)
            .and_then(|value| value.strip_prefix("Bearer "));
        let secret = self.header(API_KEY).or(bearer).unwrap_or("");
        let mut copy = self.clone();
        for (name, value) in &mut copy.headers {
            if is_secret_header(name) {
                *value = REDACTED.into();
            } else {
                redact_string(value.to_mut(), secret);
            }
        }
        let mut target = copy.url.split_off(copy.origin.len);
        if self.operation.path == SIGNED_LINK {
            target = ["/", REDACTED].concat();
        }
        redact_string(&mut target, secret);
        copy.url.push_str(&target);
        if let Some(body) = redact(&copy.body, secret) {
            copy.body = body;
        }
        copy
    }
}

#[cfg(feature = "std")]
impl crate::Response {
    pub(crate) fn redacted(&self, secret: &str) -> Self {
        let mut copy = self.clone();
        copy.redact(secret);
        copy.body = without_links(&copy.body);
        for (name, value) in &mut copy.headers {
            // A `Location` header is always redacted, because it may hold a relative link, which
            // has no `://`.
            let names_place = name.to_ascii_lowercase().ends_with("location");
            if names_place || is_secret_header(name) || value.contains("://") {
                *value = REDACTED.into();
            }
        }
        copy
    }
}

/// Redacts everything in each link except its scheme and host. Note that JSON may write a slash as
/// `\/`.
fn without_links(mut text: &[u8]) -> Vec<u8> {
    let mut redacted: Vec<u8> = Vec::with_capacity(text.len());
    while let Some(colon) = find(text, b":") {
        let (before, rest) = text.split_at(colon + 1);
        redacted.extend_from_slice(before);
        text = rest;
        let Some(slashes) = [&b"//"[..], br"\/\/"]
            .into_iter()
            .find(|s| rest.starts_with(s))
        else {
            continue;
        };
        let link = &rest[slashes.len()..];
        let end = link_end(link);
        let is_in_host = |byte: &&u8| byte.is_ascii_alphanumeric() || b"-._:[]".contains(byte);
        let mut host = link[..end].iter().take_while(is_in_host).count();
        if link.get(host) == Some(&b'@') {
            // The text before `@` is a user name and a password, so it is hidden too.
            host = 0;
        }
        redacted.extend_from_slice(slashes);
        redacted.extend_from_slice(&link[..host]);
        if host < end {
            redacted.push(b'/');
            redacted.extend_from_slice(REDACTED.as_bytes());
        }
        text = &link[end..];
    }
    redacted.extend_from_slice(text);
    redacted
}

/// Returns the length of a link. A link may contain spaces, so it ends only at a quote, a tag or a
/// line break.
fn link_end(link: &[u8]) -> usize {
    let mut at = 0;
    while let Some(byte) = link.get(at) {
        match byte {
            b'"' | b'<' | b'\n' => return at,
            b'\\' => at += 2,
            _ => at += 1,
        }
    }
    link.len()
}
