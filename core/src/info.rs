//! The static description of an operation.

use core::fmt;
use core::time::Duration;

use crate::{ReplyShape, Scope};

/// The description of an operation: its route, scopes and limits.
///
/// ```
/// use yandex_market_core::{Method, OperationInfo, Scope};
///
/// const INFO: OperationInfo = OperationInfo::new("getDrones", Method::Get, "/v1/drones")
///     .scopes(&[Scope::AllMethods])
///     .safe_to_repeat();
/// assert_eq!(INFO.parallel_limit, 4);
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OperationInfo {
    /// The API's `operationId`, such as `getAuthTokenInfo`.
    pub id: &'static str,
    /// The HTTP method.
    pub method: Method,
    /// The path, with its version and with `{name}` for each parameter.
    pub path: &'static str,
    /// What the operation does, in one line of English.
    pub summary: &'static str,
    /// A key needs at least one of these scopes. An empty list means that no scope is needed.
    pub scopes: &'static [Scope],
    /// The selling models for which the operation is available.
    pub selling_models: &'static [SellingModel],
    /// The documented quota. The [`Quota`](crate::Quota) in a reply has the limit that actually
    /// applies.
    pub quota: Option<QuotaRule>,
    /// How many calls may be in flight at once for one campaign (a store) or one business (a
    /// seller's account).
    pub parallel_limit: u32,
    /// Whether sending the call twice does no harm. This does not follow from the HTTP method:
    /// many reads are POSTs.
    pub safe_to_repeat: bool,
    /// `true` if the operation's output is the reply's `result` field, and `false` if the output is
    /// the whole reply.
    pub result_envelope: bool,
    /// The shape that a 2xx reply must have to count as a success.
    pub reply_shape: ReplyShape,
    /// For a deprecated operation, a note that says when the operation will be removed and what
    /// replaces it.
    pub deprecation: Option<&'static str>,
    /// Whether `"status":"ERROR"` in a 2xx reply means that only some items failed, and the other
    /// items were saved.
    pub saves_partly: bool,
    /// The JSON path of a page's list of items, relative to the output. It is empty if the
    /// operation has no pages.
    pub(crate) page_items: &'static str,
    pub(crate) largest_page: u32,
    /// The name of a filter that can't be combined with `limit`, or an empty string.
    pub(crate) unpaged_by: &'static str,
}

impl OperationInfo {
    /// Creates a description. By default, the operation is not safe to repeat and has a parallel
    /// limit of 4.
    pub const fn new(id: &'static str, method: Method, path: &'static str) -> Self {
        Self {
            id,
            method,
            path,
            summary: "",
            scopes: &[],
            selling_models: &[],
            quota: None,
            parallel_limit: 4,
            safe_to_repeat: false,
            result_envelope: false,
            reply_shape: ReplyShape::Unknown,
            deprecation: None,
            saves_partly: false,
            page_items: "",
            largest_page: 0,
            unpaged_by: "",
        }
    }

    /// Sets the summary.
    #[must_use]
    pub const fn summary(mut self, summary: &'static str) -> Self {
        self.summary = summary;
        self
    }

    /// Sets the scopes. A key needs at least one of them.
    #[must_use]
    pub const fn scopes(mut self, scopes: &'static [Scope]) -> Self {
        self.scopes = scopes;
        self
    }

    /// Sets the selling models.
    #[must_use]
    pub const fn selling_models(mut self, models: &'static [SellingModel]) -> Self {
        self.selling_models = models;
        self
    }

    /// Sets the documented quota.
    #[must_use]
    pub const fn quota(mut self, quota: QuotaRule) -> Self {
        self.quota = Some(quota);
        self
    }

    /// Sets the limit of calls in flight.
    #[must_use]
    pub const fn parallel_limit(mut self, limit: u32) -> Self {
        self.parallel_limit = limit;
        self
    }

    /// Lets a client repeat the call after a 5xx, a time-out or a broken connection.
    #[must_use]
    pub const fn safe_to_repeat(mut self) -> Self {
        self.safe_to_repeat = true;
        self
    }

    /// Says that the output is the `result` field of the reply.
    #[must_use]
    pub const fn result_envelope(mut self) -> Self {
        self.result_envelope = true;
        self
    }

    /// Sets the shape that a 2xx reply must have to count as a success.
    #[must_use]
    pub const fn reply_shape(mut self, shape: ReplyShape) -> Self {
        self.reply_shape = shape;
        self
    }

    /// Says that a reply with `"status":"ERROR"` may have saved some items.
    #[must_use]
    pub const fn saves_partly(mut self) -> Self {
        self.saves_partly = true;
        self
    }

    /// Enables paging for [raw](crate::raw) calls. `items` is the JSON path of the list of items,
    /// relative to the output. `largest` is the highest allowed `limit`, or 0 if no `limit` should
    /// be sent.
    #[must_use]
    pub const fn pages(mut self, items: &'static str, largest: u32) -> Self {
        self.page_items = items;
        self.largest_page = largest;
        self
    }

    /// Names a filter that can't be combined with `limit`. Paging sends no `limit` while that
    /// filter is set.
    #[must_use]
    pub const fn unpaged_by(mut self, filter: &'static str) -> Self {
        self.unpaged_by = filter;
        self
    }

    /// Marks the operation as deprecated.
    #[must_use]
    pub const fn deprecation(mut self, note: &'static str) -> Self {
        self.deprecation = Some(note);
        self
    }
}

/// An HTTP method.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// `GET`
    Get,
    /// `POST`
    Post,
    /// `PUT`
    Put,
    /// `PATCH`
    Patch,
    /// `DELETE`
    Delete,
}

impl Method {
    /// The method's name in upper case, such as `GET`.
    pub const fn as_str(self) -> &'static str {
        match self {
            Self::Get => "GET",
            Self::Post => "POST",
            Self::Put => "PUT",
            Self::Patch => "PATCH",
            Self::Delete => "DELETE",
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// Who stores the goods and who delivers them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SellingModel {
    /// The Market stores and delivers.
    Fby,
    /// The seller stores, and the Market delivers.
    Fbs,
    /// The seller stores, and a courier delivers soon after the order is placed.
    Express,
    /// The seller stores and delivers.
    Dbs,
    /// The Market stores and delivers goods that were sold elsewhere.
    Laas,
}

/// The documented quota of an operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct QuotaRule {
    /// The allowance of a seller who has no subscription.
    pub standard: Allowance,
    /// The allowance of a seller who has the Medium subscription.
    pub medium: Allowance,
    /// `true` if the quota counts the items that are sent or returned, and `false` if it counts
    /// calls.
    pub counts_items: bool,
}

impl QuotaRule {
    /// A quota that counts calls, and is the same with or without a subscription.
    pub const fn new(standard: Allowance) -> Self {
        Self {
            standard,
            medium: standard,
            counts_items: false,
        }
    }

    /// Sets the allowance of the Medium subscription.
    #[must_use]
    pub const fn medium(mut self, medium: Allowance) -> Self {
        self.medium = medium;
        self
    }

    /// Makes the quota count items and not calls.
    #[must_use]
    pub const fn counts_items(mut self) -> Self {
        self.counts_items = true;
        self
    }
}

/// How many calls or items may be used in one period.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Allowance {
    /// The number of calls or items.
    pub amount: u32,
    /// The length of the period.
    pub period: Duration,
}

impl Allowance {
    /// Allows `amount` calls or items in each period of `minutes` minutes.
    pub const fn per_minutes(amount: u32, minutes: u32) -> Self {
        Self {
            amount,
            period: Duration::from_secs(minutes as u64 * 60),
        }
    }

    /// Allows `amount` calls or items in each period of `hours` hours.
    pub const fn per_hours(amount: u32, hours: u32) -> Self {
        Self::per_minutes(amount, hours.saturating_mul(60))
    }
}
