use alloc::string::String;
use core::fmt;
use core::marker::PhantomData;

use serde::Deserializer;
use serde::de::{DeserializeOwned, IgnoredAny, Visitor};

use super::envelope::{AllFields, Envelope, OneField, WithoutStatus};
use super::failure::Failure;
use super::judge;
use super::malformed::{as_text, missing, unreadable};
use crate::{Error, ErrorKind, File, OperationInfo, Response};

/// Decodes the body of a 2xx reply. [`Operation::read`](crate::Operation::read) calls the method
/// that matches the shape of its reply.
///
/// Every method ignores unknown fields. A method fails on `"status":"ERROR"`, and on a body that
/// does not have the operation's [`ReplyShape`](crate::ReplyShape). If a value can't be decoded,
/// the error has its JSON path.
pub struct ReplyReader<'a> {
    pub(crate) response: &'a mut Response,
    pub(crate) operation: &'static OperationInfo,
    pub(crate) secret: &'a str,
    /// `false` when `Error::output` decodes a reply that has already failed.
    pub(crate) checks_status: bool,
}

impl<'a> ReplyReader<'a> {
    pub(crate) fn new(
        response: &'a mut Response,
        operation: &'static OperationInfo,
        secret: &'a str,
    ) -> Self {
        Self {
            response,
            operation,
            secret,
            checks_status: true,
        }
    }

    /// Reads the output even from a body that says `ERROR`.
    pub(crate) fn ignoring_status(mut self) -> Self {
        self.checks_status = false;
        self
    }

    /// Reads `{"status":"OK","result":T}`.
    pub fn result<T: DeserializeOwned>(self) -> Result<T, Error> {
        // `judge::check_json` is not needed: `"status":"OK"` and a `result` that decodes as `T`
        // already show that the reply came from the API.
        let (result, _) = self.parse(OneField::optional("result"), true)?;
        result.ok_or_else(|| missing("result"))
    }

    /// Reads `{"status":"OK"}`, with or without a `result`.
    pub fn optional_result<T: DeserializeOwned>(self) -> Result<Option<T>, Error> {
        self.parse_and_judge(OneField::optional("result"), true)
    }

    /// Reads an object that has `"status":"OK"` and the fields of `T`.
    pub fn fields<T: DeserializeOwned>(self) -> Result<T, Error> {
        self.parse_and_judge(AllFields(PhantomData), true)
    }

    /// Like [`fields`](Self::fields), for a write that applies nothing if any item is invalid. If
    /// `lists_errors` returns `true`, the call fails as [`Rejected`](ErrorKind::Rejected), even if
    /// the reply's status is `OK`.
    pub fn fields_unless<T: DeserializeOwned>(
        self,
        lists_errors: impl FnOnce(&T) -> bool,
    ) -> Result<T, Error> {
        let checks_status = self.checks_status;
        let output = self.fields()?;
        if checks_status && lists_errors(&output) {
            let problem = "the reply lists errors, so nothing was applied";
            return Err(Error::answered(ErrorKind::Rejected, problem));
        }
        Ok(output)
    }

    /// Reads an object that has the fields of `T`, and needs no `status`. If a top-level `status`
    /// is present, it is checked as usual and is not passed to `T`.
    pub fn object<T: DeserializeOwned>(self) -> Result<T, Error> {
        self.parse_and_judge(AllFields(PhantomData), false)
    }

    /// Reads `{"status":"OK"}`, and ignores any other fields.
    pub fn status(self) -> Result<(), Error> {
        self.fields().map(|IgnoredAny| ())
    }

    /// Accepts an empty body, or an object that reports no failure.
    pub fn nothing(self) -> Result<(), Error> {
        if judge::is_blank(self.response.body()) {
            return Ok(());
        }
        self.object().map(|IgnoredAny| ())
    }

    /// Reads a file. An empty body, a partial reply, a web page and a JSON object are errors.
    pub fn file(self) -> Result<File, Error> {
        judge::check_file(self.response, self.operation)?;
        Ok(File {
            content_type: self.response.header("content-type").map(String::from),
            bytes: core::mem::take(&mut self.response.body),
        })
    }

    fn parse_and_judge<V: Visitor<'a>>(
        self,
        inner: V,
        needs_status: bool,
    ) -> Result<V::Value, Error> {
        let (operation, checks_status) = (self.operation, self.checks_status);
        let (output, text) = self.parse(inner, needs_status)?;
        if checks_status {
            judge::check_json(text, operation)?;
        }
        Ok(output)
    }

    /// Returns the output and the body's text.
    fn parse<V: Visitor<'a>>(
        self,
        inner: V,
        needs_status: bool,
    ) -> Result<(V::Value, &'a str), Error> {
        let response: &'a Response = self.response;
        let text = as_text(response.body())?;
        let mut json = serde_json::Deserializer::from_str(text);
        let mut envelope = Envelope {
            ignores_status: !self.checks_status,
            ..Envelope::default()
        };
        let visitor = WithoutStatus {
            inner,
            envelope: &mut envelope,
        };
        let output = json
            .deserialize_map(visitor)
            .map_err(|error| unreadable(text, &error))?;
        json.end().map_err(|error| unreadable(text, &error))?;
        if self.checks_status && !envelope.says_ok {
            let rejected = || Failure::scan(text.as_bytes()).is_rejection();
            if needs_status || (envelope.mentions_errors && rejected()) {
                return Err(missing("status"));
            }
        }
        Ok((output, text))
    }
}

impl fmt::Debug for ReplyReader<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "ReplyReader({})", self.operation.id)
    }
}
