use alloc::format;
use alloc::string::String;
use core::fmt;

use super::secret::{self, REDACTED};
use crate::{Error, ErrorKind};

/// An Api-Key token from the seller's account. `Debug` does not show it.
///
/// ```
/// use yandex_market_core::ApiKey;
///
/// assert!(ApiKey::new("Api-Key: \"ACMA:fake-key\"\r\n").is_ok());
/// let error = ApiKey::new("ACMA:fake key").unwrap_err();
/// assert_eq!(error.to_string(), "the API key has a space at position 10");
/// ```
#[derive(Clone)]
pub struct ApiKey(String);

impl ApiKey {
    /// Creates a key from text that a person has pasted or saved. It removes surrounding white
    /// space, quotes, a byte order mark and a `Bearer ` or `Api-Key:` prefix.
    ///
    /// It fails if the key is empty, or contains a space, a control character or a non-ASCII
    /// character. The error gives the cause and the position.
    pub fn new(key: impl AsRef<str>) -> Result<Self, Error> {
        clean("the API key", key.as_ref()).map(Self)
    }

    /// Reads the key from `YANDEX_MARKET_API_KEY`. Needs the feature `std`.
    #[cfg(feature = "std")]
    pub fn from_env() -> Result<Self, Error> {
        const VARIABLE: &str = "YANDEX_MARKET_API_KEY";
        // `env::var` is avoided, because its error would contain the key.
        let value = std::env::var_os(VARIABLE)
            .ok_or_else(|| Error::new(ErrorKind::InvalidInput, format!("{VARIABLE} is not set")))?;
        clean(
            &format!("the API key in {VARIABLE}"),
            &value.to_string_lossy(),
        )
        .map(Self)
    }
}

impl fmt::Debug for ApiKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "ApiKey({REDACTED})")
    }
}

/// A legacy OAuth token. `Debug` does not show it.
///
/// ```
/// use yandex_market_core::{OAuthToken, Protocol};
///
/// let protocol = Protocol::new(OAuthToken::new("fake-token")?.with_business_id(42));
/// # Ok::<(), yandex_market_core::Error>(())
/// ```
#[derive(Clone)]
pub struct OAuthToken {
    token: String,
    business_id: Option<i64>,
}

impl OAuthToken {
    /// Cleans and checks the token as [`ApiKey::new`] does.
    pub fn new(token: impl AsRef<str>) -> Result<Self, Error> {
        Ok(Self {
            token: clean("the OAuth token", token.as_ref())?,
            business_id: None,
        })
    }

    /// Sends the header `X-Business-Id`. Without this header, an OAuth call can't use the features
    /// of the seller's subscription.
    #[must_use]
    pub fn with_business_id(mut self, business_id: i64) -> Self {
        self.business_id = Some(business_id);
        self
    }

    pub(crate) fn business_id(&self) -> Option<i64> {
        self.business_id
    }
}

impl fmt::Debug for OAuthToken {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "OAuthToken({REDACTED})")
    }
}

/// An Api-Key or an OAuth token, for code that chooses between them at run time.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Credentials {
    /// Sent as `Api-Key`.
    ApiKey(ApiKey),
    /// Sent as `Authorization: Bearer`.
    OAuth(OAuthToken),
}

impl Credentials {
    pub(crate) fn secret(&self) -> &str {
        match self {
            Self::ApiKey(key) => &key.0,
            Self::OAuth(oauth) => &oauth.token,
        }
    }
}

impl From<ApiKey> for Credentials {
    fn from(key: ApiKey) -> Self {
        Self::ApiKey(key)
    }
}

impl From<OAuthToken> for Credentials {
    fn from(token: OAuthToken) -> Self {
        Self::OAuth(token)
    }
}

fn clean(subject: &str, pasted: &str) -> Result<String, Error> {
    secret::clean(pasted)
        .map(String::from)
        .map_err(|flaw| Error::new(ErrorKind::InvalidInput, format!("{subject} {flaw}")))
}
