//! Exports the orders, reviews or questions of a time span of any length. Needs the feature
//! `orders` or `feedback`.
//!
//! The API accepts only a short range of dates. Some operations include the ends of that range, and
//! some do not. An [`Export`] divides your span into short ranges, called windows. It reads all
//! pages of each window, and gives every item once.
//!
//! Each page comes with a resume token. The token records the unfinished windows, and the part of
//! the span that has not been started:
//!
//! ```text
//! span     [-----------------------------------------------)
//!          | done  | at page 3    | at page 1    | the rest |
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

/// The export of one time span. Run it with `Client::export`, or drive it yourself as a [`Job`].
///
/// It works for `GetBusinessOrders`, `GetOrders`, `GetGoodsFeedbacks`, `GetGoodsFeedbacksUrbanads`
/// and `GetGoodsQuestions`. The operation may be inside a wrapper such as [`Extended`]. Note that
/// `GetOrders` never lists an order that was delivered or cancelled over 30 days ago.
///
/// An item whose time can't be read is always included, although it may lie just outside the span.
/// The export remembers the first 200 of these items, and drops their duplicates. If there are more
/// than 200, the later items may appear twice.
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
///     // Store both in one transaction, so that a crash can't lose or repeat an order.
///     store(orders, &page.resume_token);
/// }
/// # assert_eq!(mock.requests().len(), 13);
/// # }
/// # Ok::<(), yandex_market::Error>(())
/// ```
#[derive(Clone)]
pub struct Export<O> {
    /// The user's operation. Each window sends a copy of it with the window's dates.
    call: Extended<O>,
    filter: &'static Filter,
    progress: Progress,
    /// One cursor for each item of `progress.windows`, in the same order.
    cursors: Vec<Cursor<O>>,
    cursors_made: usize,
}

/// The paging state of one window.
#[derive(Clone)]
struct Cursor<O> {
    number: usize,
    pager: Pager<Raw<Extended<O>>>,
    is_in_flight: bool,
    pages_asked: usize,
}

/// One page of an export.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ExportPage<T> {
    /// The items of the page. The list may be empty. If an item does not match the type `T`,
    /// [`typed`](RawItem::typed) fails only for that item.
    pub items: Vec<RawItem<T>>,
    /// Pass this token to [`Export::resume`] to continue after this page. No earlier item is
    /// repeated.
    pub resume_token: String,
    /// Whether this is the last page of the export.
    pub is_last: bool,
}

impl<O: Paged + Clone> Export<O> {
    /// Creates an export of the items that `operation` finds in `period`. Give the period as a
    /// range of dates in Moscow time (`first..=last` or `start..end`), or as a range of timestamps
    /// (`start..end`). `start..end` does not include `end`.
    ///
    /// The operation's other filters still apply. The operation must have no page token. Its fields
    /// for the date that `by` selects must be unset, because the export sets them.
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

    /// Creates an export of the date range that is already set in the operation's fields. The start
    /// and the end are sent as given, so the API decides whether they are included. If the range
    /// has no end, it ends at `now`. If the fields hold only dates, that range includes all of
    /// today.
    ///
    /// Gives `None` if you should use plain paging instead. That is the case if the operation has a
    /// page token, if it has no start date, or if the start is in the future. It is also the case
    /// for a range of shipment dates that has no end.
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

    /// Continues an export from the token of a [page](ExportPage::resume_token) or of an
    /// [error](Error::page_token). The token includes the time span.
    ///
    /// `operation` must be the same as in the first run. A different operation or a damaged token
    /// is an error.
    pub fn resume(operation: O, token: &str) -> Result<Self, Error> {
        let refuse = |problem: &str| Error::invalid_field("the resume token", problem);
        let progress: Progress = token.trim().parse().map_err(refuse)?;
        if progress.operation != EncodedOperation::new(&operation)?.fingerprint() {
            return Err(refuse("belongs to another operation, or to other filters"));
        }
        let filter = Filter::find(operation.runtime_info(), progress.by)?;
        Self::start(operation, filter, progress)
    }

    /// A token for [`Export::resume`]. The resumed export gives only the pages that have not been
    /// given yet.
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

    /// Creates a cursor for each window that has none yet.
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

    /// Whether to keep an item that the server listed for the window `span`. A request may cover a
    /// little more than its window, and the extra items belong to the neighbouring window.
    fn belongs_to<T>(&mut self, item: &RawItem<T>, span: &Range<i64>) -> bool {
        let (keeps_start, keeps_end) = self.progress.keeps_own_ends(span);
        match self.filter.place(item, span) {
            Place::Inside => true,
            Place::JustBefore => keeps_start,
            Place::JustAfter => keeps_end,
            Place::Unknown => self
                .progress
                .remember_undated(fingerprint(item.json().as_bytes())),
        }
    }
}

/// Lists an operation's date ranges, with the range of creation dates first. Each item has the kind
/// of date, the name of the start field, and the name of the end field.
///
/// Only this repository's programs may use this function. It can change in any release.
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
            let cuts = self.filter.cut(self.progress.remaining(), width);
            self.progress.open(cuts.map(|span| Window {
                span,
                page_token: None,
            }));
            self.make_cursors();
        }
        // Choose the window with the fewest pages requested so far, so that all windows end at
        // about the same time. Otherwise one window with many pages could be left at the end. That
        // would be slow, because the pages of one window can't be read in parallel.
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
            is_last: self.cursors.is_empty() && self.progress.remaining().is_empty(),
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
