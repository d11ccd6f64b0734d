//! The sans-IO core: the steps that every request passes through.
//!
//! A call has two steps, so that calls can overlap. `admit` checks the caller and takes a parallel
//! slot. A store or a business has a fixed number of slots, and each call in flight holds one.
//! `answer` applies the quota and runs the handler. The transport or the server then releases the
//! slot.

use std::cell::Cell;
use std::time::Duration;

use yandex_market::{OperationInfo, Response};

use crate::access::{self, Caller};
use crate::control::Body;
use crate::input::{Input, MISSING_BODY, find_operation, split_target};
use crate::limits::{Owner, Quotas, Slots, http_date};
use crate::paging::hash;
use crate::refusal::Result;
use crate::route::{Context, Route, Routes};
use crate::state::{self, State};
use crate::trouble::{self, Troubles};
use crate::{Refusal, reply, reports};

const MAX_JSON_BYTES: usize = 512 * 1024;
/// A file in a chat may be up to 5 MB, and the multipart form around it needs a little more.
pub(crate) const MAX_UPLOAD_BYTES: usize = 5 * 1024 * 1024 + 16 * 1024;

/// An HTTP request, from an in-memory transport or from the server.
pub(crate) struct Incoming {
    pub(crate) method: String,
    /// The scheme and the host.
    pub(crate) base_url: String,
    /// The path and the query.
    pub(crate) target: String,
    pub(crate) headers: Vec<(String, String)>,
    pub(crate) body: Vec<u8>,
}

impl Incoming {
    pub(crate) fn header(&self, name: &str) -> Option<&str> {
        let mut headers = self.headers.iter();
        headers.find_map(|(other, value)| other.eq_ignore_ascii_case(name).then(|| value.trim()))
    }

    pub(crate) fn operation(&self) -> Result<&'static OperationInfo> {
        find_operation(&self.method, split_target(&self.target).0)
    }

    fn input(&self, operation: &'static OperationInfo) -> Input<'_> {
        Input::new(
            operation,
            &self.target,
            self.header("Content-Type"),
            &self.body,
        )
    }
}

pub(crate) struct Market {
    pub(crate) state: State,
    pub(crate) slots: Slots,
    pub(crate) troubles: Troubles,
    pub(crate) short_pages: bool,
    /// How much real time a call over HTTP takes. Without this delay, calls would never overlap.
    pub(crate) http_latency: Duration,
    routes: Routes,
    quotas: Quotas,
    replies: u64,
}

impl Market {
    pub(crate) fn new(state: State) -> Self {
        Self {
            state,
            slots: Slots::default(),
            troubles: Troubles::default(),
            short_pages: false,
            http_latency: Duration::from_millis(5),
            routes: state::routes(),
            quotas: Quotas::default(),
            replies: 0,
        }
    }

    /// Answers a request under `/sandbox/`, and returns `None` for any other request.
    pub(crate) fn control(&mut self, request: &Incoming) -> Option<Response> {
        let name = request.target.strip_prefix("/sandbox/")?;
        let response = match (&*request.method, name.strip_prefix("files/")) {
            ("GET", Some(file)) => reports::download(&mut self.state, file),
            ("POST", None) => self.run_control(split_target(name).0, request),
            _ => Err(Refusal::new(
                405,
                "METHOD_NOT_ALLOWED",
                "Use POST under /sandbox/",
            )),
        };
        Some(response.unwrap_or_else(|refusal| refusal.to_response()))
    }

    fn run_control(&mut self, name: &str, request: &Incoming) -> Result<Response> {
        let body = Body::parse(&request.body, &request.base_url)?;
        let mut own = trouble::CONTROLS.iter();
        let answer = match (self.routes.controls.get(name), own.find(|it| it.0 == name)) {
            (Some(control), _) => control(&mut self.state, &body),
            (None, Some((_, control))) => control(self, &body),
            (None, None) => {
                let mut names: Vec<&str> = self.routes.controls.keys().copied().collect();
                names.extend(trouble::CONTROLS.iter().map(|(name, _)| name));
                let message = format!("Resource not found. /sandbox/ has: {}", names.join(", "));
                Err(Refusal::not_found(message))
            }
        };
        Ok(reply::json(200, &answer?))
    }

    pub(crate) fn admit(
        &mut self,
        request: &Incoming,
        operation: &'static OperationInfo,
    ) -> Result<Caller> {
        let input = request.input(operation);
        let caller = access::check(&self.state.accounts, request, operation, &input)?;
        self.slots
            .take(caller.owner, operation.parallel_limit, self.state.now)?;
        Ok(caller)
    }

    pub(crate) fn answer(
        &mut self,
        request: &Incoming,
        operation: &'static OperationInfo,
        caller: &Caller,
        uses_quota: bool,
    ) -> Response {
        let Some(route) = self.routes.operations.get(operation.id) else {
            return Refusal::not_simulated(format!("the operation {}", operation.id)).to_response();
        };
        let context = Context {
            business: caller.business,
            scopes: &caller.scopes,
            base_url: &request.base_url,
            input: &request.input(operation),
            filter: Cell::new(0),
            short_pages: self.short_pages,
            items_returned: Cell::new(0),
        };
        let (state, owner) = (&mut self.state, caller.owner);
        let account = state.accounts.business(caller.business);
        let has_medium_plan = account.is_ok_and(|account| account.options.has_medium_plan);
        let Some(quota) = self
            .quotas
            .current(operation, owner, has_medium_plan, state.now)
        else {
            let response = run(route, state, &context, operation, owner);
            return response.unwrap_or_else(|refusal| refusal.to_response());
        };
        let items_sent = route
            .counted_list
            .map(|list| context.input.count_items(list));
        let cost = items_sent.unwrap_or(1).max(1);
        if let Err(refusal) = quota.check(cost, operation, owner) {
            return quota.add_headers(refusal.to_response());
        }
        let response = run(route, state, &context, operation, owner);
        let counts_items = operation.quota.is_some_and(|rule| rule.counts_items);
        quota.spend(match &response {
            _ if !uses_quota => 0,
            Err(refusal) if !refusal.uses_quota() => 0,
            Ok(_) if counts_items && items_sent.is_none() => context.items_returned.get(),
            _ => cost,
        });
        quota.add_headers(response.unwrap_or_else(|refusal| refusal.to_response()))
    }

    /// Adds the headers that every reply has.
    pub(crate) fn stamp(&mut self, response: Response) -> Response {
        self.replies += 1;
        let [high, low, span] = [1, 2, 3].map(|part| hash(&(self.replies, part)));
        response
            .with_header("Date", http_date(self.state.now))
            .with_header(
                "traceparent",
                format!("00-{high:016x}{low:016x}-{span:016x}-01"),
            )
    }
}

fn run(
    route: &Route,
    state: &mut State,
    context: &Context<'_>,
    operation: &OperationInfo,
    owner: Owner,
) -> Result<Response> {
    if let Owner::Store(id) = owner {
        access::check_selling_model(&state.accounts.store(id)?.model, operation)?;
    }
    let input = context.input;
    let content_type = input.content_type.unwrap_or_default().to_ascii_lowercase();
    let is_upload = content_type.starts_with("multipart/");
    if input.body.len()
        > if is_upload {
            MAX_UPLOAD_BYTES
        } else {
            MAX_JSON_BYTES
        }
    {
        return Err(too_big());
    }
    require!(input.has_body() || !route.needs_body, "{MISSING_BODY}");
    (route.run)(state, context)
}

pub(crate) fn too_big() -> Refusal {
    Refusal::bad_request("The request is too big: a body may have 512 KB, and a chat's file 5 MB")
}
