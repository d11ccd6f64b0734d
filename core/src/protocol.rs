use alloc::borrow::Cow;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use crate::reply::{Meta, failure};
use crate::wire::request::{API_KEY, AUTHORIZATION};
use crate::{
    ApiKey, BaseUrl, Credentials, Error, ErrorKind, OAuthToken, Operation, Reply, ReplyReader,
    Request, RequestWriter, Response,
};

pub(crate) const USER_AGENT: &str = concat!("yandex-market-rs/", env!("CARGO_PKG_VERSION"));

/// The API as two pure functions, [`encode`](Self::encode) and [`decode`](Self::decode), with
/// the settings that they need.
///
/// ```
/// use yandex_market_core::{ApiKey, BaseUrl, GetAuthTokenInfo, Protocol};
///
/// let protocol = Protocol::new(ApiKey::new("ACMA:fake-key")?)
///     .with_base_url(BaseUrl::MARKET_YANDEX_GO)
///     .with_integration("StockSync/2.1")?;
/// let request = protocol.encode(&GetAuthTokenInfo::new())?;
/// assert_eq!(request.header("X-Market-Integration"), Some("StockSync/2.1"));
/// # Ok::<(), yandex_market_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Protocol {
    pub(crate) credentials: Credentials,
    pub(crate) base_url: BaseUrl,
    pub(crate) checks_limits: bool,
    user_agent: Cow<'static, str>,
    integration: Option<String>,
}

impl Protocol {
    /// Speaks to Yandex Market with an [`ApiKey`] or an [`OAuthToken`].
    pub fn new(credentials: impl Into<Credentials>) -> Self {
        Self {
            credentials: credentials.into(),
            base_url: BaseUrl::MARKET,
            checks_limits: true,
            user_agent: Cow::Borrowed(USER_AGENT),
            integration: None,
        }
    }

    /// Speaks to another host.
    #[must_use]
    pub fn with_base_url(mut self, base_url: BaseUrl) -> Self {
        self.base_url = base_url;
        self
    }

    /// Replaces the `User-Agent`, which must be printable ASCII.
    pub fn with_user_agent(mut self, user_agent: &str) -> Result<Self, Error> {
        self.user_agent = Cow::Owned(header_text("the user agent", user_agent)?.into());
        Ok(self)
    }

    /// Names your integration to the Market, as `name` or `name/version` in printable ASCII.
    /// The name has at most 100 characters.
    pub fn with_integration(mut self, integration: &str) -> Result<Self, Error> {
        let integration = header_text("the integration name", integration)?;
        let name = integration.split('/').next().unwrap_or(integration);
        if !(1..=100).contains(&name.len()) {
            let problem = "the integration name must have 1 to 100 characters before the version";
            return Err(Error::new(ErrorKind::InvalidInput, problem));
        }
        self.integration = Some(integration.into());
        Ok(self)
    }

    /// Sends requests that break the API's documented limits, for when one has been raised.
    /// What could change a route or a price is still refused.
    #[must_use]
    pub fn without_limit_checks(mut self) -> Self {
        self.checks_limits = false;
        self
    }

    /// Builds the request for an operation, or says what is wrong with it.
    pub fn encode<O: Operation>(&self, operation: &O) -> Result<Request, Error> {
        let mut writer = RequestWriter::new(self, O::INFO);
        operation
            .write(&mut writer)
            .and_then(|()| writer.finish())
            .map_err(|error| {
                error
                    .in_operation(O::INFO)
                    .redacted(self.credentials.secret())
            })
    }

    /// Reads the response to an operation. A status outside 2xx is always an error, and so is
    /// `"status":"ERROR"` under any status.
    pub fn decode<O: Operation>(&self, mut response: Response) -> Result<Reply<O::Output>, Error> {
        let secret = self.credentials.secret();
        let mut unreadable = None;
        if response.is_success() {
            match O::read(ReplyReader::new(&mut response)) {
                Ok(output) => return Ok(Reply::new(output, Meta::take(&mut response, secret))),
                Err(error) => unreadable = Some(error),
            }
        }
        Err(failure::to_error(response, unreadable, secret).in_operation(O::INFO))
    }

    pub(crate) fn headers(&self) -> Vec<(&'static str, Cow<'static, str>)> {
        let mut headers = Vec::with_capacity(6);
        let secret = self.credentials.secret();
        match &self.credentials {
            Credentials::ApiKey(_) => headers.push((API_KEY, String::from(secret).into())),
            Credentials::OAuth(token) => {
                headers.push((AUTHORIZATION, format!("Bearer {secret}").into()));
                if let Some(id) = token.business_id() {
                    headers.push(("X-Business-Id", format!("{id}").into()));
                }
            }
        }
        headers.push(("User-Agent", self.user_agent.clone()));
        if let Some(integration) = &self.integration {
            headers.push(("X-Market-Integration", integration.clone().into()));
        }
        headers
    }
}

impl From<ApiKey> for Protocol {
    fn from(key: ApiKey) -> Self {
        Self::new(key)
    }
}

impl From<OAuthToken> for Protocol {
    fn from(token: OAuthToken) -> Self {
        Self::new(token)
    }
}

impl From<Credentials> for Protocol {
    fn from(credentials: Credentials) -> Self {
        Self::new(credentials)
    }
}

fn header_text<'a>(subject: &str, text: &'a str) -> Result<&'a str, Error> {
    let problem = match text.chars().position(|c| !matches!(c, ' '..='~')) {
        Some(index) => format!(
            "has a control or non-ASCII character at position {}",
            index + 1
        ),
        None if text.trim().is_empty() => "is empty".into(),
        None => return Ok(text.trim()),
    };
    Err(Error::new(
        ErrorKind::InvalidInput,
        format!("{subject} {problem}"),
    ))
}
