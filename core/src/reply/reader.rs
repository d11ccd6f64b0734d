use alloc::format;
use alloc::string::String;
use core::marker::PhantomData;

use serde::Deserializer;
use serde::de::{DeserializeOwned, IgnoredAny, Visitor};

use super::envelope::{AllFields, Envelope, OneField, Watch};
use super::failure::Failure;
use super::walk::path_at;
use crate::{Error, ErrorKind, File, Response};

/// The body of a 2xx reply, which an [`Operation`](crate::Operation) reads in one of these
/// shapes. Each fails on `"status":"ERROR"`, ignores unknown fields, and gives the JSON path
/// of what it could not read.
#[derive(Debug)]
pub struct ReplyReader<'a> {
    response: &'a mut Response,
    heeds_status: bool,
}

impl<'a> ReplyReader<'a> {
    pub(crate) fn new(response: &'a mut Response) -> Self {
        Self {
            response,
            heeds_status: true,
        }
    }

    /// Reads the output even from a body that says `ERROR`.
    pub(crate) fn despite_status(response: &'a mut Response) -> Self {
        Self {
            response,
            heeds_status: false,
        }
    }

    /// `{"status":"OK","result":T}`.
    pub fn result<T: DeserializeOwned>(self) -> Result<T, Error> {
        self.optional_result()?.ok_or_else(|| missing("result"))
    }

    /// `{"status":"OK"}`, with or without a `result`.
    pub fn optional_result<T: DeserializeOwned>(self) -> Result<Option<T>, Error> {
        self.parse(OneField::optional("result"), true)
    }

    /// `{"status":"OK"}`, with the fields of `T` beside the status.
    pub fn fields<T: DeserializeOwned>(self) -> Result<T, Error> {
        self.parse(AllFields(PhantomData), true)
    }

    /// An object with the fields of `T` and no envelope. A top-level `status` is still taken
    /// for the envelope's, so `T` does not see it.
    pub fn object<T: DeserializeOwned>(self) -> Result<T, Error> {
        self.parse(AllFields(PhantomData), false)
    }

    /// `{"status":"OK"}` alone.
    pub fn status(self) -> Result<(), Error> {
        self.fields().map(|IgnoredAny| ())
    }

    /// No body, or any object that reports no failure.
    pub fn nothing(self) -> Result<(), Error> {
        if without_bom(self.response.body()).trim_ascii().is_empty() {
            return Ok(());
        }
        self.object().map(|IgnoredAny| ())
    }

    /// A file. An empty body, a web page or a JSON object is not one.
    pub fn file(self) -> Result<File, Error> {
        let content_type = self.response.header("content-type").map(String::from);
        let media_type = content_type.as_deref().unwrap_or("").to_ascii_lowercase();
        let body = without_bom(self.response.body()).trim_ascii_start();
        let is_json = body.starts_with(b"{") && serde_json::from_slice::<IgnoredAny>(body).is_ok();
        if self.response.body().is_empty() || is_json || media_type.starts_with("text/html") {
            return Err(Error::new(ErrorKind::MalformedReply, "expected a file"));
        }
        Ok(File {
            bytes: core::mem::take(&mut self.response.body),
            content_type,
        })
    }

    fn parse<V: Visitor<'a>>(self, inner: V, needs_status: bool) -> Result<V::Value, Error> {
        let response: &'a Response = self.response;
        let text = as_text(response.body())?;
        let mut json = serde_json::Deserializer::from_str(text);
        let mut envelope = Envelope {
            ignores_status: !self.heeds_status,
            ..Envelope::default()
        };
        let watch = Watch {
            inner,
            envelope: &mut envelope,
        };
        let output = json
            .deserialize_map(watch)
            .map_err(|error| malformed(text, &error))?;
        json.end().map_err(|error| malformed(text, &error))?;
        if self.heeds_status && !envelope.says_ok {
            let rejected = || Failure::scan(text.as_bytes()).is_rejection();
            if needs_status || (envelope.mentions_errors && rejected()) {
                return Err(missing("status"));
            }
        }
        Ok(output)
    }
}

pub(crate) fn without_bom(body: &[u8]) -> &[u8] {
    body.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(body)
}

/// One fast check of the whole body lets serde_json skip its own for each string.
fn as_text(body: &[u8]) -> Result<&str, Error> {
    simdutf8::compat::from_utf8(without_bom(body)).map_err(|error| {
        let problem = format!("not UTF-8 after byte {}", error.valid_up_to());
        let mut malformed = Error::new(ErrorKind::MalformedReply, problem);
        malformed.0.cut_off = error.error_len().is_none();
        malformed
    })
}

#[cold]
fn malformed(text: &str, cause: &serde_json::Error) -> Error {
    let mut error = Error::new(ErrorKind::MalformedReply, format!("{cause}"));
    let mut path = path_at(text, cause.line(), cause.column());
    // The parser is at the object by then, and only its message names the field.
    if let Some(rest) = error.0.message.strip_prefix("missing field `") {
        if !path.is_empty() {
            path.push('.');
        }
        path.extend(rest.chars().take_while(|character| *character != '`'));
    }
    error.0.path = path;
    error.0.cut_off = cause.is_eof();
    error
}

#[cold]
fn missing(field: &str) -> Error {
    let mut error = Error::new(
        ErrorKind::MalformedReply,
        format!("missing field `{field}`"),
    );
    error.0.path = field.into();
    error
}
