use yandex_market_core::{ApiKeyInfo, File, Scope, TokenInfo};

/// A type that [`sample`] can make. The request and reply types of `yandex-market` implement it.
pub trait Sample {
    /// A realistic example value. It is the same each time.
    fn sample() -> Self;
}

/// Returns a realistic example value of any reply type. Change its public fields to suit your test.
///
/// Required fields are filled, and a required list has one item. Optional fields are unset, unless
/// the type has only optional fields.
///
/// A sample page has no next page, and a sample result of a write lists no failures. The values may
/// change in a later version, so set the fields that your test checks.
///
/// ```
/// use yandex_market_core::{GetAuthTokenInfo, TokenInfo};
/// use yandex_market_mock::{Mock, sample};
///
/// let mut token: TokenInfo = sample();
/// token.api_key.name = "stock sync".into();
/// Mock::new().succeed::<GetAuthTokenInfo>(&token);
/// ```
pub fn sample<T: Sample>() -> T {
    T::sample()
}

impl Sample for () {
    fn sample() {}
}

impl<T: Sample> Sample for Option<T> {
    fn sample() -> Self {
        Some(T::sample())
    }
}

impl Sample for File {
    fn sample() -> Self {
        Self::new("application/pdf", "%PDF-1.4 sample")
    }
}

impl Sample for ApiKeyInfo {
    fn sample() -> Self {
        Self::new("sample key", [Scope::AllMethods])
    }
}

impl Sample for TokenInfo {
    fn sample() -> Self {
        Self::new(sample())
    }
}
