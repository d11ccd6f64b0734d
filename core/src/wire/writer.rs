use alloc::borrow::Cow;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt::{self, Display};

use serde::Serialize;

use super::request::Lane;
use super::url::push_encoded;
use crate::auth::secret::find;
use crate::{Credentials, Error, ErrorKind, Method, OperationInfo, Protocol, Request, Upload};

const MAX_JSON_BYTES: usize = 512 * 1024;
const MAX_UPLOAD_BYTES: usize = 5 * 1024 * 1024;

/// Where an [`Operation`](crate::Operation) writes its request. Everything is escaped, so no
/// value can add a header or change the route.
pub struct RequestWriter<'a> {
    protocol: &'a Protocol,
    operation: &'static OperationInfo,
    path: String,
    query: String,
    body: Option<(Cow<'static, str>, Vec<u8>)>,
    lane: Lane,
    repeatable: bool,
}

impl<'a> RequestWriter<'a> {
    pub(crate) fn new(protocol: &'a Protocol, operation: &'static OperationInfo) -> Self {
        Self {
            protocol,
            operation,
            path: operation.path.into(),
            query: String::new(),
            body: None,
            lane: Lane::OwnBusiness,
            repeatable: operation.safe_to_repeat,
        }
    }

    /// Fills `{name}` in the path. An empty, `.` or `..` value is refused.
    pub fn path(&mut self, name: &str, value: impl Display) -> Result<(), Error> {
        self.fill_path(name, &value.to_string())
    }

    fn fill_path(&mut self, name: &str, value: &str) -> Result<(), Error> {
        if matches!(value, "" | "." | "..") {
            return Err(Error::invalid_field(name, "must not be empty, `.` or `..`"));
        }
        let placeholder = format!("{{{name}}}");
        let Some(at) = find(self.path.as_bytes(), placeholder.as_bytes()) else {
            return Err(Error::invalid_field(name, "is not a parameter of the path"));
        };
        let mut encoded = String::new();
        push_encoded(&mut encoded, value);
        self.path
            .replace_range(at..at + placeholder.len(), &encoded);
        match (name, value.parse()) {
            ("campaignId", Ok(id)) => self.lane = Lane::Campaign(id),
            ("businessId", Ok(id)) if self.lane == Lane::OwnBusiness => {
                self.lane = Lane::Business(id);
            }
            _ => {}
        }
        Ok(())
    }

    /// Adds `name=value` to the query. For a list of free text, call it once for each value.
    pub fn query(&mut self, name: &str, value: impl Display) {
        self.query_list(name, [value]);
    }

    /// Adds `name=a,b,c` to the query, as the API wants lists of numbers and enums.
    pub fn query_list(&mut self, name: &str, values: impl IntoIterator<Item = impl Display>) {
        self.query
            .push(if self.query.is_empty() { '?' } else { '&' });
        push_encoded(&mut self.query, name);
        self.query.push('=');
        for (index, value) in values.into_iter().enumerate() {
            if index > 0 {
                self.query.push(',');
            }
            push_encoded(&mut self.query, &value.to_string());
        }
    }

    /// Sets a JSON body, of at most 512 KB.
    pub fn json(&mut self, body: &impl Serialize) -> Result<(), Error> {
        let bytes = serde_json::to_vec(body).map_err(Error::unwritable)?;
        self.check_size("the body", bytes.len(), MAX_JSON_BYTES, "512 KB")?;
        self.body = Some((Cow::Borrowed("application/json"), bytes));
        Ok(())
    }

    /// Sets a multipart body with one file, of at most 5 MB.
    pub fn upload(&mut self, field: &str, file: &Upload) -> Result<(), Error> {
        self.check_size("the file", file.bytes.len(), MAX_UPLOAD_BYTES, "5 MB")?;
        let (content_type, bytes) = file.to_form(field)?;
        self.body = Some((Cow::Owned(content_type), bytes));
        Ok(())
    }

    /// Whether the operation should check its values against the API's documented limits.
    /// See [`Protocol::without_limit_checks`].
    pub fn checks_limits(&self) -> bool {
        self.protocol.checks_limits
    }

    fn check_size(&self, what: &str, size: usize, limit: usize, name: &str) -> Result<(), Error> {
        if self.checks_limits() && size > limit {
            let problem =
                format!("{what} is {size} bytes, and the limit is {name} ({limit} bytes)");
            return Err(Error::new(ErrorKind::InvalidRequest, problem));
        }
        Ok(())
    }

    pub(crate) fn require_api_key(&self) -> Result<(), Error> {
        match self.protocol.credentials {
            Credentials::ApiKey(_) => Ok(()),
            Credentials::OAuth(_) => Err(Error::new(
                ErrorKind::InvalidRequest,
                "only an Api-Key can make this call, and the credentials are an OAuth token",
            )),
        }
    }

    pub(crate) fn allow_repeats(&mut self) {
        self.repeatable = true;
    }

    pub(crate) fn finish(self) -> Result<Request, Error> {
        // Any other start would run on into the host name.
        let rooted = self.path.as_bytes().first() == Some(&b'/');
        let plain = |byte: u8| byte.is_ascii_graphic() && !b"{}?#\\".contains(&byte);
        if !rooted || !self.path.bytes().all(plain) {
            let problem = format!("the path {} is incomplete or invalid", self.path);
            return Err(Error::new(ErrorKind::InvalidRequest, problem));
        }
        let mut headers = self.protocol.headers();
        let has_length =
            self.body.is_some() || !matches!(self.operation.method, Method::Get | Method::Delete);
        let mut body = Vec::new();
        if let Some((content_type, bytes)) = self.body {
            headers.push(("Content-Type", content_type));
            body = bytes;
        }
        if has_length {
            headers.push(("Content-Length", format!("{}", body.len()).into()));
        }
        let base = &self.protocol.base_url;
        Ok(Request {
            operation: self.operation,
            url: format!("{}{}{}", base.as_str(), self.path, self.query),
            origin: base.origin(),
            headers,
            body,
            lane: self.lane,
            repeatable: self.repeatable,
        })
    }
}

impl fmt::Debug for RequestWriter<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "RequestWriter({})", self.operation.id)
    }
}
