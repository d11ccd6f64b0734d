//! Reads a request as its typed operation, and checks it against the spec's limits.

mod deserializer;
mod spec_limits;

use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use yandex_market::jiff::civil::Date;
use yandex_market::orders::GetOrders;
use yandex_market::{ApiKey, Error, Method, Operation, OperationInfo, Protocol, Request};

use crate::Refusal;
use crate::paging::hash;
use crate::refusal::Result;
use crate::route::Context;
use deserializer::{Fault, Node, Problem};

/// The parts of a request that hold an operation's fields.
pub(crate) struct Input<'a> {
    operation: &'static OperationInfo,
    path: Vec<(String, Vec<String>)>,
    query: Vec<(String, Vec<String>)>,
    pub(crate) content_type: Option<&'a str>,
    pub(crate) body: &'a [u8],
}

/// Finds the operation of a request. A path may leave out its version and may end in `.json`.
pub(crate) fn find_operation(method: &str, path: &str) -> Result<&'static OperationInfo> {
    let mut candidates: Vec<&OperationInfo> = yandex_market::registry::all()
        .filter(|operation| path_values(operation, path).is_some())
        .collect();
    if candidates.is_empty() {
        return Err(Refusal::not_found(
            "Resource not found: no operation of the API has this path",
        ));
    }
    // If several routes match, prefer the route with fewer parameters: `orders/status-update` comes
    // before `orders/{orderId}`. Then prefer the older API version.
    candidates.sort_by_key(|operation| (operation.path.matches('{').count(), operation.path));
    let found = candidates.iter().find(|it| it.method.as_str() == method);
    found.copied().ok_or_else(|| {
        let message = format!("Request method '{method}' not supported");
        Refusal::new(405, "METHOD_NOT_ALLOWED", message)
    })
}

/// If `path` matches the operation, returns the name and the percent-encoded value of each parameter.
fn path_values<'a>(
    operation: &OperationInfo,
    path: &'a str,
) -> Option<Vec<(&'static str, &'a str)>> {
    let path = path.strip_suffix(".json").unwrap_or(path);
    let mut segments = path.strip_prefix('/')?.split('/').peekable();
    let mut template = operation.path.split('/').skip(1);
    let version = template.next()?;
    segments.next_if_eq(&version);
    let mut values = Vec::new();
    for expected in template {
        let segment = segments.next().filter(|segment| !segment.is_empty())?;
        match expected.strip_prefix('{') {
            Some(name) => values.push((name.trim_end_matches('}'), segment)),
            None if expected == segment => {}
            None => return None,
        }
    }
    segments.next().is_none().then_some(values)
}

pub(crate) fn split_target(target: &str) -> (&str, &str) {
    target.split_once('?').unwrap_or((target, ""))
}

/// Groups the values of a repeated parameter. A parameter with an empty value counts as absent.
fn parse_query(query: &str) -> Vec<(String, Vec<String>)> {
    let mut parameters: Vec<(String, Vec<String>)> = Vec::new();
    for (name, value) in form_urlencoded::parse(query.as_bytes()) {
        let name = if name == "page_token" {
            "pageToken"
        } else {
            &name
        };
        match parameters.iter_mut().find(|(other, _)| other == name) {
            _ if value.is_empty() => {}
            Some((_, values)) => values.push(value.into()),
            None => parameters.push((name.into(), vec![value.into()])),
        }
    }
    parameters
}

/// Yandex describes the dates of `getOrders` as DD-MM-YYYY, while their schema says ISO 8601. This
/// rewrites the first form as the second, so that both work.
fn convert_day_first_dates(query: &mut [(String, Vec<String>)]) {
    let dates = query.iter_mut().filter(|(name, _)| name.contains("Date"));
    for text in dates.flat_map(|(_, values)| values) {
        if let Ok(date) = Date::strptime("%d-%m-%Y", text.as_str()) {
            *text = date.to_string();
        }
    }
}

impl<'a> Input<'a> {
    pub(crate) fn new(
        operation: &'static OperationInfo,
        target: &str,
        content_type: Option<&'a str>,
        body: &'a [u8],
    ) -> Self {
        let (path, query) = split_target(target);
        let decode = |(name, value): (&str, &str)| {
            let value = percent_encoding::percent_decode_str(value).decode_utf8_lossy();
            (name.into(), vec![value.into()])
        };
        let path = path_values(operation, path).unwrap_or_default();
        let mut query = parse_query(query);
        if operation.id == GetOrders::INFO.id {
            convert_day_first_dates(&mut query);
        }
        Self {
            operation,
            path: path.into_iter().map(decode).collect(),
            query,
            content_type,
            body,
        }
    }

    /// The first value of a parameter of the path or the query.
    pub(crate) fn parameter(&self, name: &str) -> Option<&str> {
        let (_, values) = self.parameters().find(|(other, _)| other == name)?;
        values.first().map(String::as_str)
    }

    fn parameters(&self) -> impl Iterator<Item = &(String, Vec<String>)> {
        self.path.iter().chain(&self.query)
    }

    /// The number of items in a list of the body, or 0 if the body has no such list.
    pub(crate) fn count_items(&self, list: &str) -> usize {
        let body = self.json().unwrap_or_default();
        body.get(list).and_then(Value::as_array).map_or(0, Vec::len)
    }

    pub(crate) fn has_body(&self) -> bool {
        !self.body.trim_ascii().is_empty()
    }

    fn json(&self) -> Result<Map<String, Value>> {
        if !self.has_body() {
            return Ok(Map::new());
        }
        // The Market guesses the format of a body that has no content type.
        let content_type = self.content_type.unwrap_or("application/json");
        let media_type = content_type.split(';').next().unwrap_or_default().trim();
        if !media_type.eq_ignore_ascii_case("application/json") {
            let message = format!("Content type '{media_type}' not supported");
            return Err(Refusal::new(415, "UNSUPPORTED_MEDIA_TYPE", message));
        }
        let json = self.body.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(self.body);
        match serde_json::from_slice(json) {
            Ok(Value::Object(fields)) => Ok(fields),
            Ok(_) => Err(Refusal::bad_request("JSON: the body must be an object")),
            Err(error) if error.is_eof() => Err(Refusal::bad_request("Unexpected end of content")),
            Err(error) => Err(Refusal::bad_request(format!("JSON: {error}"))),
        }
    }

    /// Reads the operation, without checking the spec's limits.
    pub(crate) fn typed<O: DeserializeOwned>(&self) -> Result<O> {
        self.typed_with(&self.json()?)
    }

    fn typed_with<O: DeserializeOwned>(&self, body: &Map<String, Value>) -> Result<O> {
        O::deserialize(self.fields(body)).map_err(|fault| self.explain(fault))
    }

    fn fields<'b>(&'b self, body: &'b Map<String, Value>) -> Node<'b> {
        let parameters = self.parameters();
        let parameters = parameters.map(|(name, values)| (&**name, Node::Parameter(values)));
        Node::Object(parameters.chain(deserializer::entries(body)).collect())
    }

    fn explain(&self, Fault { path, problem }: Fault) -> Refusal {
        let takes_body = !matches!(self.operation.method, Method::Get | Method::Delete);
        Refusal::bad_request(match (problem, self.parameter(&path)) {
            (Problem::Unknown, _) => return self.unknown_field(&path),
            (Problem::Missing, _) if !takes_body => {
                format!("Required request parameter '{path}' is not present")
            }
            (Problem::Missing, _) if !self.has_body() => MISSING_BODY.into(),
            (Problem::Missing, _) => format!("{path} must not be null (rejected value: null)"),
            (Problem::NullItem, _) => {
                format!("{path} elements must be not null (rejected value: null)")
            }
            (Problem::Illegal(_), Some(value)) => format!("Type mismatch: {path} is '{value}'"),
            (Problem::Illegal(cause), None) => return Refusal::illegal_input(path, cause),
        })
    }

    fn unknown_field(&self, path: &str) -> Refusal {
        let operation = self.operation.id;
        Refusal::not_simulated(format!("{path}, which {operation} does not have"))
    }

    /// Refuses any query parameter that is not in `names`. This method is for a handler that cannot
    /// use `read`.
    pub(crate) fn allow_only_query(&self, names: &[&str]) -> Result<()> {
        let mut given = self.query.iter().map(|(name, _)| name.as_str());
        let unknown = given.find(|name| !names.contains(name));
        unknown.map_or(Ok(()), |name| Err(self.unknown_field(name)))
    }

    /// Refuses any field in the query or the body.
    pub(crate) fn allow_no_fields(&self) -> Result<()> {
        self.allow_only_query(&[])?;
        let body = self.json()?;
        let unknown = body.keys().next();
        unknown.map_or(Ok(()), |name| Err(self.unknown_field(name)))
    }
}

pub(crate) const MISSING_BODY: &str = "Required request body is missing";

impl Context<'_> {
    /// Reads the call as its operation, and refuses it if it breaks a limit of the spec.
    pub(crate) fn read<O: Operation + DeserializeOwned>(&self) -> Result<O> {
        let body = self.input.json()?;
        let operation: O = self.input.typed_with(&body)?;
        self.check(&body, &|protocol| protocol.encode(&operation))?;
        Ok(operation)
    }

    /// Encodes the operation again, because encoding checks the spec's limits. The encoded request
    /// also shows which fields belong in the query. A hash of the encoded request goes into page
    /// tokens, because it does not depend on the caller's spacing or order of fields.
    fn check(
        &self,
        body: &Map<String, Value>,
        encode: &dyn Fn(&Protocol) -> Result<Request, Error>,
    ) -> Result<()> {
        let key = ApiKey::new("ACMA:never-sent").map_err(|error| spec_limits::explain(&error))?;
        let protocol = Protocol::new(key);
        let request = match encode(&protocol) {
            Err(error) if spec_limits::is_left_to_the_handler(&error) => {
                encode(&protocol.without_limit_checks())
            }
            encoded => encoded,
        };
        let request = request.map_err(|error| spec_limits::explain(&error))?;
        let (path, query) = split_target(request.path_and_query());
        let mut query = parse_query(query);
        let is_in_query = |name: &String| query.iter().any(|(other, _)| other == name);
        if let Some((name, _)) = self.input.query.iter().find(|(name, _)| !is_in_query(name)) {
            let what = format!("{name} in the query: it belongs in the body");
            return Err(Refusal::not_simulated(what));
        }
        if let Some((name, _)) = body
            .iter()
            .find(|(name, v)| is_in_query(name) && !v.is_null())
        {
            let what = format!("{name} in the body: it belongs in the query");
            return Err(Refusal::not_simulated(what));
        }
        query.retain(|(name, _)| name != "pageToken" && name != "limit");
        let filter = (self.business, path, query, request.body());
        self.filter.set(hash(&filter));
        Ok(())
    }
}
