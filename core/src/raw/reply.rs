use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt;
use core::marker::PhantomData;
use core::time::Duration;

use serde::de::DeserializeOwned;

use super::item::ErrorContext;
use super::page::Page;
use super::{RawItem, json};
use crate::auth::secret::redact_string;
use crate::policy::{Batched, ItemStatus, Paged, StartsReport, Verdicts};
use crate::reply::malformed::as_text;
use crate::reply::{failure, judge};
use crate::{
    Error, ErrorKind, Operation, OperationInfo, ReplyReader, ReplyShape, RequestWriter, Response,
};

/// Wraps an operation, and returns its reply undecoded. So the call succeeds even if a field is
/// missing or has the wrong type.
///
/// The call still fails if the server reports an error, or if the reply does not have the
/// operation's [`ReplyShape`].
///
/// Paging yields [`RawItem`]s, so one invalid item does not fail its own page or the later pages.
///
/// ```
/// use yandex_market_core::raw::Raw;
/// use yandex_market_core::{ApiKey, GetAuthTokenInfo, Protocol, Response};
///
/// let protocol = Protocol::new(ApiKey::new("ACMA:fake-key")?);
/// let body = r#"{"status":"OK","result":{"apiKey":{"name":"shop","daysLeft":30}}}"#;
/// let reply = protocol.decode::<Raw<GetAuthTokenInfo>>(Response::new(200, body))?;
/// assert_eq!(reply.json(), body);
/// assert_eq!(reply.field::<u32>("result.apiKey.daysLeft")?, Some(30));
/// assert_eq!(reply.typed()?.api_key.name, "shop");
/// # Ok::<(), yandex_market_core::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(clippy::exhaustive_structs, reason = "a wrapper of one value")]
pub struct Raw<O>(pub O);

/// The successful reply to `Raw<O>`. `Debug` does not show the body.
pub struct RawReply<O> {
    response: Response,
    context: ErrorContext,
    checks_status: bool,
    /// `None` if the operation has no pages, or if the reply's list or page token can't be read.
    page: Option<Page>,
    operation: PhantomData<fn() -> O>,
}

impl<O: Operation> RawReply<O> {
    /// The whole body, including the `status` and `result` around the data. Only a byte order mark
    /// is removed. The text is empty if the reply is a file.
    pub fn json(&self) -> &str {
        let body = self.response.body();
        as_text(body)
            .ok()
            .filter(|_| judge::starts_like_json(body))
            .unwrap_or("")
    }

    /// Decodes the value at `path`, such as `order.buyer.phone`. Returns `None` if the value is
    /// absent or null.
    pub fn field<T: DeserializeOwned>(&self, path: &str) -> Result<Option<T>, Error> {
        json::read_at(self.json(), String::new, path).map_err(|error| self.context.add_to(error))
    }

    /// The status, the headers and the body's bytes.
    pub fn response(&self) -> &Response {
        &self.response
    }

    /// Decodes the reply into the output that `O` returns when it is sent without [`Raw`].
    pub fn typed(&self) -> Result<O::Output, Error> {
        let ErrorContext { operation, secret } = &self.context;
        let mut response = self.response.clone();
        let mut reader = ReplyReader::new(&mut response, operation, secret);
        reader.checks_status = self.checks_status;
        O::read(reader).map_err(|error| failure::to_error(operation, response, Some(error), secret))
    }

    /// Copies the reply. Fails if [`judge`] finds that it is not an answer to this operation.
    pub(super) fn checked(reply: &ReplyReader<'_>) -> Result<Self, Error> {
        let ReplyReader {
            response,
            operation,
            ..
        } = reply;
        let mut page = Page::read_quickly(response.body(), operation);
        if page.is_none() && reply.checks_status {
            let json = judge::check_raw(response, operation)?;
            page = json.and_then(|json| Page::find(json, operation).ok());
        }
        Ok(Self::new(reply, page))
    }

    fn new(reply: &ReplyReader<'_>, page: Option<Page>) -> Self {
        let mut response = reply.response.clone();
        for (_, value) in &mut response.headers {
            redact_string(value, reply.secret);
        }
        Self {
            context: ErrorContext {
                operation: reply.operation,
                secret: reply.secret.into(),
            },
            checks_status: reply.checks_status,
            response,
            page,
            operation: PhantomData,
        }
    }

    pub(super) fn next_page_token(&self) -> Option<&str> {
        self.page.as_ref()?.next_token.as_deref()
    }

    pub(super) fn items<T>(&self) -> Vec<RawItem<T>> {
        let items = |page: &Page| page.items(self.json(), &self.context);
        self.page.as_ref().map(items).unwrap_or_default()
    }

    /// Checks that the page's list and token can be read. The rest of the reply was checked when it
    /// arrived.
    pub(super) fn check_page(&self) -> Result<(), Error> {
        let ErrorContext { operation, secret } = &self.context;
        match &self.page {
            // The list is absent, and the operation has no `ReplyShape`. Only the user's output
            // type can tell whether the list may be absent, so we try to decode the reply.
            Some(Page { items: None, .. }) if operation.reply_shape == ReplyShape::Unknown => {
                self.typed().map(drop)
            }
            Some(_) => Ok(()),
            None => Page::find(self.json(), operation)
                .map(drop)
                .map_err(|error| {
                    failure::to_error(operation, self.response.clone(), Some(error), secret)
                }),
        }
    }
}

impl<O: Operation> Operation for Raw<O> {
    type Output = RawReply<O>;

    const INFO: &'static OperationInfo = O::INFO;

    fn runtime_info(&self) -> &'static OperationInfo {
        self.0.runtime_info()
    }

    fn write(&self, request: &mut RequestWriter<'_>) -> Result<(), Error> {
        self.0.write(request)
    }

    fn read(reply: ReplyReader<'_>) -> Result<RawReply<O>, Error> {
        let operation = reply.operation;
        let is_described = operation.reply_shape != ReplyShape::Unknown;
        if !is_described && !judge::starts_like_json(reply.response.body()) {
            // The body is not JSON. Only the user's own `read` knows whether a file or an empty
            // body is a valid answer.
            let raw = RawReply::new(&reply, None);
            return O::read(reply).map(|_| raw);
        }
        let raw = RawReply::checked(&reply)?;
        // The reply to a write is also decoded as `O::Output`, for two reasons. First, the reply
        // may report a failure in a field that only `O::read` checks. Second, if the user has
        // defined the operation, only `O::read` knows whether `"status":"OK"` is required.
        let is_failure =
            |error: &Error| error.kind() == ErrorKind::Rejected || error.path() == Some("status");
        match (!operation.safe_to_repeat).then(|| raw.typed()) {
            Some(Err(error)) if is_failure(&error) => Err(error),
            _ => Ok(raw),
        }
    }
}

impl<O: Paged> Paged for Raw<O> {
    type Item = RawItem<O::Item>;

    fn page_token_mut(&mut self) -> &mut Option<String> {
        self.0.page_token_mut()
    }

    fn prefer_largest_page(&mut self) {
        self.0.prefer_largest_page();
    }

    fn check_page(page: &RawReply<O>) -> Result<(), Error> {
        page.check_page()
    }

    fn next_page_token(page: &RawReply<O>) -> Option<&str> {
        page.next_page_token()
    }

    fn into_items(page: RawReply<O>) -> Vec<Self::Item> {
        page.items()
    }
}

impl<O: Batched> Batched for Raw<O> {
    crate::policy::same_list_as!(O);

    fn items_mut(&mut self) -> Option<&mut Vec<O::Item>> {
        self.0.items_mut()
    }

    fn verdicts(output: &RawReply<O>, verdicts: &mut Verdicts) {
        match output.typed() {
            Ok(output) => O::verdicts(&output, verdicts),
            Err(error) => verdicts.all(ItemStatus::Unknown, error.to_string()),
        }
    }
}

impl<O: StartsReport> StartsReport for Raw<O> {
    type Poll = O::Poll;

    fn started(&self, output: &RawReply<O>) -> Option<(O::Poll, Duration)> {
        self.0.started(&output.typed().ok()?)
    }
}

impl<O> Clone for RawReply<O> {
    fn clone(&self) -> Self {
        Self {
            response: self.response.clone(),
            context: self.context.clone(),
            page: self.page.clone(),
            ..*self
        }
    }
}

impl<O> fmt::Debug for RawReply<O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "RawReply({}, {:?})",
            self.context.operation.id, self.response
        )
    }
}
