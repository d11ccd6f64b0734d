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

/// Any operation, with its reply as it came. It succeeds where the typed one would find a field
/// missing or of the wrong type. A failure that the server reports is still an error, and so is a
/// reply that is not of the operation's [`ReplyShape`].
///
/// When paged, it lists [`RawItem`]s, so one bad item does not fail its page or the later ones.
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

/// The successful reply to a [`Raw`] operation `O`. `Debug` shows none of the body.
pub struct RawReply<O> {
    response: Response,
    context: ErrorContext,
    heeds_status: bool,
    /// `None` if the operation has no pages, or this is not a whole one.
    page: Option<Page>,
    operation: PhantomData<fn() -> O>,
}

impl<O: Operation> RawReply<O> {
    /// The whole body, envelope and all, byte for byte. Empty if it is a file.
    pub fn json(&self) -> &str {
        let body = self.response.body();
        as_text(body)
            .ok()
            .filter(|_| judge::starts_like_json(body))
            .unwrap_or("")
    }

    /// One value, such as `order.buyer.phone`. Absent and null are `None`.
    pub fn field<T: DeserializeOwned>(&self, path: &str) -> Result<Option<T>, Error> {
        json::read_at(self.json(), "", path).map_err(|error| self.context.add_to(error))
    }

    /// The status, the headers and the body's bytes.
    pub fn response(&self) -> &Response {
        &self.response
    }

    /// What `O` alone would have given.
    pub fn typed(&self) -> Result<O::Output, Error> {
        let ErrorContext { operation, secret } = &self.context;
        let mut response = self.response.clone();
        let mut reader = ReplyReader::new(&mut response, operation, secret);
        reader.heeds_status = self.heeds_status;
        O::read(reader).map_err(|error| failure::to_error(operation, response, Some(error), secret))
    }

    /// Keeps the reply, if it is recognisably the answer to its call.
    pub(super) fn judged(reply: &ReplyReader<'_>) -> Result<Self, Error> {
        let ReplyReader {
            response,
            operation,
            ..
        } = reply;
        let mut page = Page::read_quickly(response.body(), operation);
        if page.is_none() && reply.heeds_status {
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
            heeds_status: reply.heeds_status,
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

    /// The reply is already known to be the answer. This checks that its list and token can be read.
    pub(super) fn check_page(&self) -> Result<(), Error> {
        let ErrorContext { operation, secret } = &self.context;
        match &self.page {
            // With no shape to judge by, only the user's type knows whether the list may be absent.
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
            // Only the user's operation knows whether it gives a file, or nothing.
            let raw = RawReply::new(&reply, None);
            return O::read(reply).map(|_| raw);
        }
        let raw = RawReply::judged(&reply)?;
        // A write may report its failure in a field that only its type knows. The type also knows
        // whether a user's own write needs `"status":"OK"`.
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
