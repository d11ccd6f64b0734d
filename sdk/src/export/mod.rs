//! Orders, reviews or questions of any span of dates, however long. Needs the feature `orders` or
//! `feedback`.
//!
//! The API takes only a short range, and its operations differ in which ends they include. An
//! [`Export`] cuts the span into windows, pages through each, and gives every item once.
//!
//! ```text
//! span     [-----------------------------------------------)
//!          | ended | open, page 3 | open, page 1 |  not cut |
//!                  '------------- resume token -------------'
//! ```

mod encoded;
mod filter;
mod period;
mod progress;

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;
use core::ops::Range;

use jiff::Timestamp;

use self::encoded::{EncodedOperation, OwnRange};
use self::filter::{Filter, Place};
pub use self::period::{By, Period};
use self::progress::{Progress, Window};
use crate::policy::{Job, Paged, Pager, fingerprint};
use crate::raw::{Extended, Raw, RawItem, RawReply};
use crate::{Error, Operation, OperationInfo, Reply};

/// The export of one span, which `Client::export` runs. Without a client it is a [`Job`].
///
/// It works for `GetBusinessOrders`, `GetOrders`, `GetGoodsFeedbacks`, `GetGoodsFeedbacksUrbanads`
/// and `GetGoodsQuestions`, wrapped or not. Mind that `GetOrders` never lists an order that ended
/// over 30 days ago.
///
/// An item whose time can't be read is never lost. It may lie just outside the span, and after 200
/// such items one may come twice.
///
/// ```
/// # #[cfg(all(feature = "mock", feature = "orders"))] {
/// use yandex_market::export::{By, Export};
/// use yandex_market::ids::BusinessId;
/// use yandex_market::jiff::civil::date;
/// use yandex_market::orders::GetBusinessOrders;
/// # let mock = yandex_market::mock::Mock::new();
/// # mock.handle::<GetBusinessOrders>(|_| yandex_market::mock::MockReply::json(200, r#"{"orders":[]}"#));
/// # let (client, store) = (mock.client(), |_: Vec<_>, _: &str| ());
///
/// let orders = GetBusinessOrders::new(BusinessId(7));
/// let year = Export::new(orders, By::Creation, date(2025, 1, 1)..=date(2025, 12, 31))?;
/// for page in client.export(year) {
///     let page = page?;
///     let orders = page.items.iter().map(|item| item.typed()).collect();
///     // In one transaction, so that a crash can neither lose nor double an order.
///     store(orders, &page.resume_token);
/// }
/// # assert_eq!(mock.requests().len(), 13);
/// # }
/// # Ok::<(), yandex_market::Error>(())
/// ```
#[derive(Clone)]
pub struct Export<O> {
    /// Each window's call is this one, with the window's dates.
    call: Extended<O>,
    filter: &'static Filter,
    progress: Progress,
    /// One for each of the open windows, in their order.
    cursors: Vec<Cursor<O>>,
    cursors_made: usize,
}

/// Pages through one window.
#[derive(Clone)]
struct Cursor<O> {
    number: usize,
    pager: Pager<Raw<Extended<O>>>,
    is_in_flight: bool,
    pages_asked: usize,
}

/// What one call of an export brought.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ExportPage<T> {
    /// The list may be empty. An item that does not fit `T` fails only its own [`typed`](RawItem::typed).
    pub items: Vec<RawItem<T>>,
    /// With this, [`Export::resume`] gives all that comes after this page, and nothing before it.
    pub resume_token: String,
    /// Whether the export is complete with this page.
    pub is_last: bool,
}

impl<O: Paged + Clone> Export<O> {
    /// Exports what `operation` finds in `period`: `first..=last` of Moscow's days, or
    /// `start..end` of days or instants, in which the end is left out.
    ///
    /// The operation keeps its other filters. It must have no page token, and no range of its own
    /// for the same dates.
    pub fn new(operation: O, by: By, period: impl Into<Period>) -> Result<Self, Error> {
        let encoded = EncodedOperation::new(&operation)?;
        let filter = Filter::find(operation.runtime_info(), by)?;
        let is_set = |name| encoded.date_field(filter, name).is_some();
        if is_set(filter.from) || is_set(filter.to) {
            let problem = "is set, but an export sets that range itself";
            return Err(Error::invalid_field(filter.from, problem));
        }
        let span = filter.checked(period.into())?;
        Self::start(
            operation,
            filter,
            Progress::new(encoded.fingerprint(), by, span),
        )
    }

    /// Exports the range that is set in the operation's own fields. Its two ends keep the API's
    /// meaning. A range with no end runs to `now`, and a range of days then includes today.
    ///
    /// `None` means that plain paging will do. The operation then has a page token, or no range
    /// with a start, or a start in the future, or only the start of a range by shipment.
    pub fn of_own_range(operation: O, now: Timestamp) -> Result<Option<Self>, Error> {
        if has_page_token(&operation) {
            return Ok(None);
        }
        let encoded = EncodedOperation::new(&operation)?;
        let ranges: Vec<OwnRange> = Filter::all(operation.runtime_info().id)
            .filter_map(|filter| encoded.own_range(filter, now))
            .collect();
        let Some(longest) = ranges
            .iter()
            .max_by_key(|own| own.span.end - own.span.start)
        else {
            return Ok(None);
        };
        let filter = longest.filter;
        let mut progress = Progress::new(encoded.fingerprint(), filter.by, longest.span.clone());
        (progress.keeps_start, progress.keeps_end) = (true, longest.has_end);
        progress.creation_end = ranges
            .iter()
            .find(|own| own.filter.by == By::Creation && !own.has_end && filter.by != By::Creation)
            .map(|own| own.span.end);
        Self::start(operation, filter, progress).map(Some)
    }

    /// Continues from a [page's](ExportPage::resume_token) or an [error's](Error::page_token)
    /// token, which holds the span. `operation` must be the same as in the first run. Another
    /// operation is refused, and so is a damaged token.
    pub fn resume(operation: O, token: &str) -> Result<Self, Error> {
        let refuse = |problem: &str| Error::invalid_field("the resume token", problem);
        let progress: Progress = token.trim().parse().map_err(refuse)?;
        if progress.operation != EncodedOperation::new(&operation)?.fingerprint() {
            return Err(refuse("belongs to another operation, or to other filters"));
        }
        let filter = Filter::find(operation.runtime_info(), progress.by)?;
        Self::start(operation, filter, progress)
    }

    /// The token that resumes the export with the pages that it has not given yet.
    pub fn resume_token(&self) -> String {
        format!("{}", self.progress)
    }

    fn start(operation: O, filter: &'static Filter, progress: Progress) -> Result<Self, Error> {
        if has_page_token(&operation) {
            let problem = "is set, but an export goes on from its own resume token";
            return Err(Error::invalid_field("pageToken", problem));
        }
        let mut call = Extended::new(operation);
        if let Some(end) = progress.creation_end {
            let creation = Filter::find(call.runtime_info(), By::Creation)?;
            call = creation.set(call, creation.to, end);
        }
        let mut export = Self {
            call,
            filter,
            progress,
            cursors: Vec::new(),
            cursors_made: 0,
        };
        export.make_cursors();
        Ok(export)
    }

    /// Gives a cursor to each window that lacks one.
    fn make_cursors(&mut self) {
        for window in &self.progress.windows[self.cursors.len()..] {
            let mut call = self.call.clone();
            let asked = self.filter.covering(&window.span);
            let (keeps_start, keeps_end) = self.progress.keeps_own_ends(&window.span);
            if !keeps_start {
                call = self.filter.set(call, self.filter.from, asked.start);
            }
            if !keeps_end {
                call = self.filter.set(call, self.filter.to, asked.end);
            }
            call.page_token_mut().clone_from(&window.page_token);
            self.cursors_made += 1;
            self.cursors.push(Cursor {
                number: self.cursors_made,
                pager: Pager::new(Raw(call)),
                is_in_flight: false,
                pages_asked: 0,
            });
        }
    }

    /// Whether an item that the server listed for `span` belongs to that window.
    fn belongs_to<T>(&mut self, item: &RawItem<T>, span: &Range<i64>) -> bool {
        let (keeps_start, keeps_end) = self.progress.keeps_own_ends(span);
        match self.filter.place(item, span) {
            Place::Inside => true,
            Place::JustBefore => keeps_start,
            Place::JustAfter => keeps_end,
            Place::Unknown => self
                .progress
                .is_first_sight(fingerprint(item.json().as_bytes())),
        }
    }
}

/// The fields in which an operation takes a range of dates: what they filter by, the start and the
/// end. The range by creation comes first. This is for the programs of this repository.
#[doc(hidden)]
pub fn date_fields(operation_id: &str) -> impl Iterator<Item = (By, &'static str, &'static str)> {
    Filter::all(operation_id).map(|filter| (filter.by, filter.from, filter.to))
}

fn has_page_token(operation: &(impl Paged + Clone)) -> bool {
    let mut copy = operation.clone();
    copy.page_token_mut()
        .as_ref()
        .is_some_and(|token| !token.is_empty())
}

impl<O: Paged + Clone> Job for Export<O> {
    type Call = Raw<Extended<O>>;
    type Step = ExportPage<O::Item>;

    fn operation(&self) -> &'static OperationInfo {
        self.call.runtime_info()
    }

    fn next_part(&mut self, width: usize) -> Option<(usize, Self::Call)> {
        if self.cursors.iter().all(|cursor| cursor.is_in_flight) {
            let cuts = self.filter.cut(self.progress.uncut(), width);
            self.progress.open(cuts.map(|span| Window {
                span,
                page_token: None,
            }));
            self.make_cursors();
        }
        // The window that is furthest behind goes first. Then the windows end at about the same
        // time, and no single one is left to be paged through while the other slots are idle.
        let idle = self
            .cursors
            .iter_mut()
            .filter(|cursor| !cursor.is_in_flight);
        let cursor = idle.min_by_key(|cursor| cursor.pages_asked)?;
        cursor.pages_asked += 1;
        cursor.is_in_flight = true;
        Some((cursor.number, cursor.pager.next_call()?.clone()))
    }

    fn record_part(
        &mut self,
        part: usize,
        result: Result<Reply<RawReply<Extended<O>>>, Error>,
    ) -> Result<ExportPage<O::Item>, Error> {
        let index = self
            .cursors
            .iter()
            .position(|cursor| cursor.number == part && cursor.is_in_flight);
        let index = index.ok_or_else(|| Error::invalid_field("the part", "is not in flight"))?;
        let page = match self.cursors[index].pager.accept(result) {
            Ok(page) => page.into_inner(),
            Err(error) => return Err(error.with_page_token(Some(self.resume_token()))),
        };
        let span = self.progress.windows[index].span.clone();
        if self.cursors[index].pager.next_call().is_some() {
            self.cursors[index].is_in_flight = false;
            self.progress.windows[index].page_token =
                Self::Call::next_page_token(&page).map(String::from);
        } else {
            self.cursors.remove(index);
            self.progress.windows.remove(index);
        }
        let mut items = Self::Call::into_items(page);
        items.retain(|item| self.belongs_to(item, &span));
        Ok(ExportPage {
            items,
            resume_token: self.resume_token(),
            is_last: self.cursors.is_empty() && self.progress.uncut().is_empty(),
        })
    }
}

impl<O> fmt::Debug for Export<O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "Export({} by {:?})",
            self.filter.operation, self.filter.by
        )
    }
}
