//! The list that `--batch` splits.
//!
//! A row is one item of that list. Each row is kept as text, and is parsed into its Rust type only
//! when needed, because the parsed item can be twenty times as large. Every bulk write uses the
//! same [`Row`] type, with or without `--unchecked`. Sharing one type keeps the build time short.

use std::collections::BTreeMap;
use std::marker::PhantomData;

use program_common::Failure;
use serde::de::DeserializeOwned;
use serde::{Serialize, Serializer, ser};
use serde_json::value::{RawValue, to_raw_value};
use yandex_market::policy::{Batched, Verdicts};
use yandex_market::raw::Route;
use yandex_market::{Error, Operation, OperationInfo, ReplyReader, RequestWriter};

use crate::call::Call;
use crate::input::{ParseError, parse, without_position};
use crate::inspect::Findings;
use crate::{body, unchecked};

/// The functions that need the type of a bulk write's items.
pub struct RowType {
    /// The name of the list in the body.
    pub list: &'static str,
    /// Parses a row, and returns the id that identifies the row in the server's reply.
    pub key: fn(&str) -> Result<Option<String>, ParseError>,
    /// Reads a row into its type, and writes it as JSON again.
    pub reserialize: fn(&str) -> Option<Box<RawValue>>,
    pub fit_together: fn(&[Row<'_>]) -> bool,
}

impl RowType {
    pub fn of<O: Batched<Item: DeserializeOwned>>() -> Self {
        Self {
            list: O::LIST,
            key: |json| Ok(O::key(&parse(json)?)),
            reserialize: |json| to_raw_value(&parse::<O::Item>(json).ok()?).ok(),
            // Skip this check by default, because it parses every row of the call again.
            // `Entry::batch_with_fit` sets the real check for the operations that need it.
            fit_together: |_| true,
        }
    }
}

pub fn fit_together<O: Batched<Item: DeserializeOwned>>(rows: &[Row<'_>]) -> bool {
    let items = rows.iter().filter_map(|row| parse(row.json()).ok());
    O::fit_together(&items.collect::<Vec<O::Item>>())
}

/// Why a row cannot be sent.
struct Fault {
    /// The path from the row to the field, such as `.price.value`. Empty for the row as a whole.
    field: String,
    problem: String,
}

/// The input of a bulk write, split into the rows of its list and the text around that list.
pub struct List<'a> {
    call: &'a Call,
    row_type: RowType,
    /// `None` if the list is optional and is not set.
    rows: Option<Vec<&'a RawValue>>,
    text_before_list: &'a str,
    /// Unless `--unchecked` is given, this text also has the request's parameters.
    text_after_list: String,
    /// With `--unchecked`, the request without its body.
    unchecked_route: Option<Route>,
    /// With `--keep-going`, the indexes of the rows that cannot be sent, in ascending order. The
    /// error messages are not stored, because a message can be larger than its row. Each message is
    /// computed again when it is needed.
    faulty_rows: Vec<usize>,
}

impl<'a> List<'a> {
    pub fn read(call: &'a Call, row_type: RowType) -> Result<Self, Failure> {
        let (text, name) = (&*call.input.body.text, row_type.list);
        let found = find_list(text, name);
        let (before, after) = found.as_ref().map_or((text, ""), |(around, _)| *around);
        let mut list = Self {
            call,
            row_type,
            rows: found.map(|(_, rows)| rows),
            text_before_list: before,
            text_after_list: after.into(),
            unchecked_route: None,
            faulty_rows: Vec::new(),
        };
        match (&list.rows, call.options.unchecked) {
            (None, true) => {
                let problem = format!("--batch splits the list `{name}`, and the body has none");
                return Err(Failure::usage(problem));
            }
            (Some(_), true) => list.unchecked_route = Some(unchecked::route(call)?.body("{}")),
            (None, false) => {
                call.input.refuse_outside_rows(text)?;
                call.typed_request()?;
            }
            (Some(_), false) => {
                list.check_outside_rows(after)?;
                list.check_rows()?;
                list.text_after_list = call.input.with_parameters(after);
            }
        }
        Ok(list)
    }

    fn check_outside_rows(&self, after: &str) -> Result<(), Failure> {
        let (input, before) = (&self.call.input, self.text_before_list);
        let text = input.body.text.as_bytes();
        // Replace the rows with spaces, so that the line and column in an error still match the
        // file.
        let rows = &text[before.len() + 1..text.len() - after.len() - 1];
        let blank = |byte: &u8| if *byte == b'\n' { '\n' } else { ' ' };
        let mut json = format!("{before}[");
        json.extend(rows.iter().map(blank));
        json.extend(["]", after]);
        input.refuse_outside_rows(&json)?;
        let parsed = (self.call.entry.parse)(&input.with_parameters(&json));
        parsed
            .map(drop)
            .map_err(|error| input.parse_failure(&error))
    }

    fn check_rows(&mut self) -> Result<(), Failure> {
        for (index, row) in self.rows.iter().flatten().enumerate() {
            if self.fault_of(row.get()).is_some() {
                self.faulty_rows.push(index);
                if !self.call.options.keep_going {
                    // Parse the whole body, so that the error has the line and column in the file.
                    return self.call.typed_request().map(drop);
                }
            }
        }
        Ok(())
    }

    fn fault_of(&self, json: &str) -> Option<Fault> {
        let Call { input, options, .. } = self.call;
        // Without `--keep-going`, the fields of all rows were checked when the input was read.
        let in_row = || Findings::fault_in_row(json, &input.schema, self.row_type.list);
        match options.keep_going.then(in_row).flatten() {
            Some((field, problem)) => Some(Fault { field, problem }),
            None => typed_fault_of(json, &self.row_type),
        }
    }

    fn rows(&self) -> Option<Vec<Row<'_>>> {
        let indexes = 0..self.rows.as_ref()?.len();
        Some(indexes.map(|index| Row { list: self, index }).collect())
    }

    fn write(&self, rows: &[Row<'_>], request: &mut RequestWriter<'_>) -> Result<(), Error> {
        let name = self.row_type.list;
        for (position, row) in rows.iter().enumerate() {
            if let Some(Fault { field, problem }) = row.fault() {
                let path = format!("{name}[{position}]{field}");
                return Err(Error::invalid_field(path, problem));
            }
        }
        let rows: Vec<&str> = rows.iter().map(Row::json).collect();
        let json = format!(
            "{}[{}]{}",
            self.text_before_list,
            rows.join(","),
            self.text_after_list
        );
        match &self.unchecked_route {
            Some(route) => route.clone().body(json).write(request),
            None => (self.call.entry.parse)(&json)
                .map_err(|error| Error::invalid_field(name, format!("can't be read: {error}")))?
                .write_to(request),
        }
    }
}

/// The text on each side of the body's list `name`, and the rows of that list.
fn find_list<'a>(body: &'a str, name: &str) -> Option<((&'a str, &'a str), Vec<&'a RawValue>)> {
    let fields: BTreeMap<String, &RawValue> = serde_json::from_str(body).ok()?;
    let list = fields.get(name)?.get();
    let start = list.as_ptr().addr() - body.as_ptr().addr();
    let around = (&body[..start], &body[start + list.len()..]);
    Some((around, serde_json::from_str(list).ok()?))
}

fn typed_fault_of(json: &str, row_type: &RowType) -> Option<Fault> {
    if let Err(error) = (row_type.key)(json) {
        let field = match error.path().to_string() {
            whole_row if whole_row == "." => String::new(),
            path => format!(".{path}"),
        };
        let problem = format!("can't be read: {}", without_position(error.inner()));
        return Some(Fault { field, problem });
    }
    body::first_inexact_number(json).map(|(_, number)| Fault {
        field: String::new(),
        problem: format!("has the number {number}, which can't be sent exactly"),
    })
}

#[derive(Clone, Copy)]
pub struct Row<'a> {
    list: &'a List<'a>,
    index: usize,
}

impl<'a> Row<'a> {
    fn as_given(&self) -> &'a RawValue {
        self.list.rows.as_deref().unwrap_or_default()[self.index]
    }

    fn json(&self) -> &'a str {
        self.as_given().get()
    }

    fn is_faulty(&self) -> bool {
        self.list.faulty_rows.binary_search(&self.index).is_ok()
    }

    fn fault(&self) -> Option<Fault> {
        self.is_faulty().then(|| self.list.fault_of(self.json()))?
    }

    /// Returns the row's id, or `None` if the row can't be parsed. If the server rejects an id that
    /// matches no row, a row without an id gets the status "unknown".
    fn key(&self) -> Option<String> {
        (self.list.row_type.key)(self.json()).ok()?
    }
}

/// Writes the row in the form that is sent to the server. An unchecked or invalid row is written
/// exactly as the user gave it.
impl Serialize for Row<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.list.unchecked_route.is_some() || self.is_faulty() {
            return self.as_given().serialize(serializer);
        }
        (self.list.row_type.reserialize)(self.json())
            .ok_or_else(|| ser::Error::custom("an item can't be written as JSON"))?
            .serialize(serializer)
    }
}

/// The bulk write `O`, with some of the rows of a [`List`] as its items.
pub struct WithRows<'a, O> {
    list: &'a List<'a>,
    rows: Option<Vec<Row<'a>>>,
    operation: PhantomData<O>,
}

impl<'a, O> WithRows<'a, O> {
    pub fn all_of(list: &'a List<'a>) -> Self {
        Self {
            list,
            rows: list.rows(),
            operation: PhantomData,
        }
    }
}

impl<O> Clone for WithRows<'_, O> {
    fn clone(&self) -> Self {
        Self {
            rows: self.rows.clone(),
            ..*self
        }
    }
}

impl<O: Operation> Operation for WithRows<'_, O> {
    type Output = O::Output;

    const INFO: &'static OperationInfo = O::INFO;

    fn write(&self, request: &mut RequestWriter<'_>) -> Result<(), Error> {
        let rows = self.rows.as_deref().unwrap_or_default();
        self.list.write(rows, request)
    }

    fn read(reply: ReplyReader<'_>) -> Result<O::Output, Error> {
        O::read(reply)
    }
}

impl<'a, O: Batched> Batched for WithRows<'a, O> {
    type Item = Row<'a>;

    const LIST: &'static str = O::LIST;
    const MAX_ITEMS: usize = O::MAX_ITEMS;

    fn items_mut(&mut self) -> Option<&mut Vec<Row<'a>>> {
        self.rows.as_mut()
    }

    fn key(row: &Row<'a>) -> Option<String> {
        row.key()
    }

    fn fit_together(rows: &[Row<'a>]) -> bool {
        rows.first().is_none_or(|Row { list, .. }| {
            list.unchecked_route.is_some() || (list.row_type.fit_together)(rows)
        })
    }

    fn verdicts(output: &O::Output, verdicts: &mut Verdicts) {
        O::verdicts(output, verdicts);
    }
}
