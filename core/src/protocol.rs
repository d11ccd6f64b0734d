use alloc::borrow::Cow;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

use crate::reply::{ReplyHead, failure, judge};
use crate::wire::request::{API_KEY, AUTHORIZATION, Header};
use crate::{
    ApiKey, BaseUrl, Credentials, Error, ErrorKind, OAuthToken, Operation, OperationInfo, Reply,
    ReplyReader, ReplyShape, Request, RequestWriter, Response,
};

pub(crate) const USER_AGENT: &str = concat!("yandex-market-rs/", env!("CARGO_PKG_VERSION"));

/// The headers that users can't set. They carry the credentials, or control how a request is
/// transferred and where it goes.
const RESERVED_HEADERS: [&str; 13] = [
    API_KEY,
    AUTHORIZATION,
    BUSINESS_ID,
    "Accept-Encoding",
    "Connection",
    "Content-Encoding",
    "Content-Length",
    "Content-Type",
    "Expect",
    "Host",
    "TE",
    "Transfer-Encoding",
    "Upgrade",
];
const BUSINESS_ID: &str = "X-Business-Id";
const INTEGRATION: &str = "X-Market-Integration";

/// Turns operations into requests with [`encode`](Self::encode), and responses into results with
/// [`decode`](Self::decode). It holds the credentials and the settings, and does no I/O.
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
#[derive(Clone)]
pub struct Protocol {
    pub(crate) credentials: Credentials,
    pub(crate) base_url: BaseUrl,
    pub(crate) checks_limits: bool,
    pub(crate) is_read_only: bool,
    user_agent: Cow<'static, str>,
    more_headers: Vec<Header>,
}

impl Protocol {
    /// Creates a protocol for Yandex Market, from an [`ApiKey`] or an [`OAuthToken`].
    pub fn new(credentials: impl Into<Credentials>) -> Self {
        Self {
            credentials: credentials.into(),
            base_url: BaseUrl::MARKET,
            checks_limits: true,
            is_read_only: false,
            user_agent: Cow::Borrowed(USER_AGENT),
            more_headers: Vec::new(),
        }
    }

    /// Sends the calls to another host.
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

    /// Tells the Market which integration is calling. Pass `name` or `name/version` in printable
    /// ASCII. The name may have up to 100 characters.
    pub fn with_integration(self, integration: &str) -> Result<Self, Error> {
        let integration = header_text("the integration name", integration)?;
        let name = integration.split('/').next().unwrap_or(integration);
        if !(1..=100).contains(&name.len()) {
            let problem = "the integration name must have 1 to 100 characters before the version";
            return Err(Error::new(ErrorKind::InvalidInput, problem));
        }
        self.with_header(INTEGRATION, integration)
    }

    /// Adds a header to each call of the API. It replaces an earlier header with the same name. The
    /// header is not sent with downloads.
    ///
    /// The value must be printable ASCII. You can't set the headers that carry the credentials, or
    /// those that control the transfer, such as `Host` and `Content-Length`.
    pub fn with_header(mut self, name: &str, value: &str) -> Result<Self, Error> {
        let refuse = |problem: String| Err(Error::new(ErrorKind::InvalidInput, problem));
        let is_token = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte);
        if name.is_empty() || !name.bytes().all(is_token) {
            return refuse("a header's name must have only letters, digits and `-_.`".into());
        }
        let is_named = |other: &str| other.eq_ignore_ascii_case(name);
        if RESERVED_HEADERS.into_iter().any(is_named) {
            return refuse(format!("the header {name} is the client's own to set"));
        }
        if is_named("User-Agent") {
            return self.with_user_agent(value);
        }
        let value = String::from(header_text("a header's value", value)?);
        self.more_headers.retain(|(other, _)| !is_named(other));
        self.more_headers
            .push((String::from(name).into(), value.into()));
        Ok(self)
    }

    /// Makes `encode` refuse every write. A write is any operation that is not
    /// [safe to repeat](OperationInfo::safe_to_repeat). Starting a report counts as a write.
    #[must_use]
    pub fn read_only(mut self) -> Self {
        self.is_read_only = true;
        self
    }

    /// Turns off the checks against the API's documented limits. Use it when Yandex has raised a
    /// limit. A value that could change the request's path, or alter a price, is still refused.
    #[must_use]
    pub fn without_limit_checks(mut self) -> Self {
        self.checks_limits = false;
        self
    }

    /// Builds the request for an operation. It fails if the operation has an invalid value.
    pub fn encode<O: Operation>(&self, operation: &O) -> Result<Request, Error> {
        let info = operation.runtime_info();
        let mut writer = RequestWriter::new(self, info);
        operation
            .write(&mut writer)
            .and_then(|()| writer.finish())
            .map_err(|error| error.in_operation(info).redacted(self.credentials.secret()))
    }

    /// Decodes the response to an operation. It fails if the status is not 2xx, if the body has
    /// `"status":"ERROR"`, or if the body does not have the operation's
    /// [`ReplyShape`](crate::ReplyShape).
    pub fn decode<O: Operation>(&self, response: Response) -> Result<Reply<O::Output>, Error> {
        decode::<O>(O::INFO, response, self.credentials.secret())
    }

    /// Like [`decode`](Self::decode), but takes the operation as a value. A
    /// [`Route`](crate::raw::Route) needs this, because its type does not say which operation it
    /// is.
    pub fn decode_for<O: Operation>(
        &self,
        operation: &O,
        response: Response,
    ) -> Result<Reply<O::Output>, Error> {
        decode::<O>(
            operation.runtime_info(),
            response,
            self.credentials.secret(),
        )
    }

    pub(crate) fn headers(&self) -> Vec<Header> {
        let mut headers: Vec<Header> = Vec::with_capacity(5);
        let mut add = |name: &'static str, value: Cow<'static, str>| {
            headers.push((name.into(), value));
        };
        let secret = self.credentials.secret();
        match &self.credentials {
            Credentials::ApiKey(_) => add(API_KEY, String::from(secret).into()),
            Credentials::OAuth(token) => {
                add(AUTHORIZATION, format!("Bearer {secret}").into());
                if let Some(id) = token.business_id() {
                    add(BUSINESS_ID, format!("{id}").into());
                }
            }
        }
        add("User-Agent", self.user_agent.clone());
        for header in &self.more_headers {
            headers.push(header.clone());
        }
        headers
    }
}

pub(crate) fn decode<O: Operation>(
    info: &'static OperationInfo,
    mut response: Response,
    secret: &str,
) -> Result<Reply<O::Output>, Error> {
    let mut unreadable = None;
    if response.is_success() {
        // The conditions on `O::INFO` are constants. So the compiler removes a check from the
        // program if none of the program's operations needs that check.
        let checked = match O::INFO.safe_to_repeat {
            true => Ok(()),
            false => judge::check_write(&response, info),
        };
        match checked.and_then(|()| O::read(ReplyReader::new(&mut response, info, secret))) {
            Ok(output) => {
                let lacks_page = !matches!(O::INFO.reply_shape, ReplyShape::Result(_))
                    && judge::lacks_page(&response, info);
                let head = ReplyHead::take(&mut response, secret, lacks_page);
                return Ok(Reply::new(output, head));
            }
            Err(error) => unreadable = Some(error),
        }
    }
    Err(failure::to_error(info, response, unreadable, secret))
}

/// Leaves out the headers, because a value may be a secret.
impl fmt::Debug for Protocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Protocol")
            .field("credentials", &self.credentials)
            .field("base_url", &self.base_url)
            .field("checks_limits", &self.checks_limits)
            .field("is_read_only", &self.is_read_only)
            .finish_non_exhaustive()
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
