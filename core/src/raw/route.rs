use alloc::borrow::Cow;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt::{self, Display};

use serde::de::IgnoredAny;

use super::{RawItem, RawReply, json};
use crate::policy::Paged;
use crate::wire::draft::{Draft, JSON};
use crate::{Error, Method, Operation, OperationInfo, Protocol, ReplyReader, RequestWriter};

const PAGE_TOKEN: &str = "pageToken";

/// An untyped call: you supply JSON, and get a [`RawReply`]. The request is not checked. If the
/// call's [`OperationInfo`] has a [`ReplyShape`](crate::ReplyShape), the reply must have that
/// shape.
///
/// A route counts as a write unless its `OperationInfo` is marked
/// [`safe_to_repeat`](OperationInfo::safe_to_repeat). A write is never sent again once it may have
/// been applied. A route can be paged if its `OperationInfo` sets [`pages`](OperationInfo::pages).
/// You can also pass the `OperationInfo` of any operation in the `yandex-market` crate.
///
/// ```
/// use yandex_market_core::raw::Route;
/// use yandex_market_core::{ApiKey, Method, OperationInfo, Protocol, Response};
///
/// const LAUNCH: &OperationInfo = &OperationInfo::new("launch", Method::Post, "/v1/campaigns/{campaignId}/drones");
///
/// let call = Route::new(LAUNCH).path("campaignId", 21).body(r#"{"count":2}"#);
/// let protocol = Protocol::new(ApiKey::new("ACMA:fake-key")?);
/// assert_eq!(protocol.encode(&call)?.path_and_query(), "/v1/campaigns/21/drones");
///
/// let reply = protocol.decode_for(&call, Response::new(200, r#"{"status":"OK","result":{"id":5}}"#))?;
/// assert_eq!(reply.field::<i64>("result.id")?, Some(5));
/// # Ok::<(), yandex_market_core::Error>(())
/// ```
#[derive(Clone)]
pub struct Route {
    draft: Draft,
    page_token: Option<String>,
    /// The first invalid argument that a setter received, as a path and a problem. `write` returns
    /// it as an error.
    setter_error: Option<(String, String)>,
}

impl Route {
    /// Creates a call with no parameters and no body. If you later pass an invalid value to a
    /// setter, you get the error when you send the call.
    pub fn new(operation: &'static OperationInfo) -> Self {
        Self {
            draft: Draft::new(operation),
            page_token: None,
            setter_error: None,
        }
    }

    /// Converts a typed operation into a route. The operation's values are first checked with the
    /// settings of `protocol`. Use this in code that handles many operations in the same way, so
    /// that the code is compiled only once.
    ///
    /// The reply is not decoded. So the call succeeds even if the reply has a failure that only the
    /// typed operation would detect. An example is a reply that has `"status":"OK"` and also lists
    /// errors for an offer.
    pub fn of(operation: &impl Operation, protocol: &Protocol) -> Result<Self, Error> {
        let info = operation.runtime_info();
        let mut writer = RequestWriter::new(protocol, info);
        let written = operation.write(&mut writer);
        written.map_err(|error| {
            error
                .in_operation(info)
                .redacted(protocol.credentials.secret())
        })?;
        Ok(Self {
            page_token: writer.draft.take_query(PAGE_TOKEN),
            draft: writer.draft,
            setter_error: None,
        })
    }

    /// Fills `{name}` in the path.
    #[must_use]
    pub fn path(mut self, name: &str, value: impl Display) -> Self {
        if self.draft.fill_path(name, &value.to_string()).is_err() {
            let problem = "must be a parameter of the path, and not empty, `.` or `..`";
            self.setter_error
                .get_or_insert((name.into(), problem.into()));
        }
        self
    }

    /// Adds `name=value` to the query.
    #[must_use]
    pub fn query(self, name: &str, value: impl Display) -> Self {
        self.query_list(name, [value])
    }

    /// Adds `name=a,b,c` to the query. The API expects this form for lists of numbers and enums.
    #[must_use]
    pub fn query_list(
        mut self,
        name: &str,
        values: impl IntoIterator<Item = impl Display>,
    ) -> Self {
        self.draft.push_query(name, values);
        if name == PAGE_TOKEN {
            self.page_token = self.draft.take_query(PAGE_TOKEN);
        }
        self
    }

    /// Sets the body to this JSON text, which is sent byte for byte. You can also pass a
    /// `serde_json::Value`.
    #[must_use]
    pub fn body(mut self, json: impl Display) -> Self {
        let json = json.to_string();
        if let Err(cause) = serde_json::from_str::<IgnoredAny>(&json) {
            self.setter_error
                .get_or_insert(("the body".into(), format!("is not JSON: {cause}")));
        }
        self.draft.body = Some((Cow::Borrowed(JSON), json.into_bytes()));
        self
    }
}

impl Operation for Route {
    type Output = RawReply<Self>;

    /// A placeholder. `runtime_info` returns the real `OperationInfo` of each route.
    const INFO: &'static OperationInfo = &OperationInfo::new("route", Method::Post, "/");

    fn runtime_info(&self) -> &'static OperationInfo {
        self.draft.operation
    }

    fn write(&self, request: &mut RequestWriter<'_>) -> Result<(), Error> {
        if let Some((path, problem)) = &self.setter_error {
            return Err(Error::invalid_field(path, problem));
        }
        let was_allowed = request.draft.repeatable;
        request.draft = self.draft.clone();
        request.draft.repeatable |= was_allowed;
        if let Some(token) = &self.page_token {
            request.query(PAGE_TOKEN, token);
        }
        match request.draft.body.take_if(|(kind, _)| kind == JSON) {
            Some((_, json)) => request.json_bytes(json),
            None => Ok(()),
        }
    }

    fn read(reply: ReplyReader<'_>) -> Result<RawReply<Self>, Error> {
        RawReply::checked(&reply)
    }
}

impl Paged for Route {
    type Item = RawItem;

    fn page_token_mut(&mut self) -> &mut Option<String> {
        &mut self.page_token
    }

    fn prefer_largest_page(&mut self) {
        let Self { draft, .. } = self;
        let (largest, filter) = (draft.operation.largest_page, draft.operation.unpaged_by);
        let in_body = |body: &str| json::find(body, filter).is_ok_and(|found| found.is_some());
        let is_unpaged =
            !filter.is_empty() && (draft.has_query(filter) || draft.json().is_some_and(in_body));
        if largest > 0 && !is_unpaged && !draft.has_query("limit") {
            draft.push_query("limit", [largest]);
        }
    }

    fn check_page(page: &RawReply<Self>) -> Result<(), Error> {
        page.check_page()
    }

    fn next_page_token(page: &RawReply<Self>) -> Option<&str> {
        page.next_page_token()
    }

    fn into_items(page: RawReply<Self>) -> Vec<RawItem> {
        page.items()
    }
}

impl fmt::Debug for Route {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Route({})", self.draft.operation.id)
    }
}
