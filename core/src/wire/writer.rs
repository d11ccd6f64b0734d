use alloc::borrow::Cow;
use alloc::format;
use alloc::string::ToString;
use alloc::vec::Vec;
use core::fmt::{self, Display};

use serde::Serialize;

use super::draft::{Draft, JSON};
use crate::{Credentials, Error, ErrorKind, Method, OperationInfo, Protocol, Request, Upload};

const MAX_JSON_BYTES: usize = 512 * 1024;
const MAX_UPLOAD_BYTES: usize = 5 * 1024 * 1024;

/// An [`Operation`](crate::Operation) writes its request through this type. All values are escaped,
/// so no value can add a header or change the route.
pub struct RequestWriter<'a> {
    protocol: &'a Protocol,
    pub(crate) draft: Draft,
}

impl<'a> RequestWriter<'a> {
    pub(crate) fn new(protocol: &'a Protocol, operation: &'static OperationInfo) -> Self {
        let draft = Draft::new(operation);
        Self { protocol, draft }
    }

    /// Fills `{name}` in the path. An empty, `.` or `..` value is refused.
    pub fn path(&mut self, name: &str, value: impl Display) -> Result<(), Error> {
        self.draft.fill_path(name, &value.to_string())
    }

    /// Adds `name=value` to the query. To send a list of arbitrary strings, call it once for each
    /// string.
    pub fn query(&mut self, name: &str, value: impl Display) {
        self.query_list(name, [value]);
    }

    /// Adds `name=a,b,c` to the query. The API expects this form for lists of numbers and enums.
    pub fn query_list(&mut self, name: &str, values: impl IntoIterator<Item = impl Display>) {
        self.draft.push_query(name, values);
    }

    /// Sets a JSON body, of at most 512 KB.
    pub fn json(&mut self, body: &impl Serialize) -> Result<(), Error> {
        self.json_bytes(serde_json::to_vec(body).map_err(Error::unserializable)?)
    }

    pub(crate) fn json_bytes(&mut self, bytes: Vec<u8>) -> Result<(), Error> {
        self.check_size("the body", bytes.len(), MAX_JSON_BYTES, "512 KB")?;
        self.draft.body = Some((Cow::Borrowed(JSON), bytes));
        Ok(())
    }

    /// Sets a multipart body with one file, of at most 5 MB.
    pub fn upload(&mut self, field: &str, file: &Upload) -> Result<(), Error> {
        self.check_size("the file", file.bytes.len(), MAX_UPLOAD_BYTES, "5 MB")?;
        let (content_type, bytes) = file.to_form(field)?;
        self.draft.body = Some((Cow::Owned(content_type), bytes));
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
        self.draft.repeatable = true;
    }

    pub(crate) fn finish(self) -> Result<Request, Error> {
        let Self { protocol, draft } = self;
        if protocol.is_read_only && !draft.operation.safe_to_repeat {
            let problem = "it is a write, and the client is read-only";
            return Err(Error::new(ErrorKind::ReadOnly, problem));
        }
        // Without a leading slash, the path would become a part of the host name.
        let rooted = draft.path.as_bytes().first() == Some(&b'/');
        let plain = |byte: u8| byte.is_ascii_graphic() && !b"{}?#\\".contains(&byte);
        if !rooted || !draft.path.bytes().all(plain) {
            let problem = format!("the path {} is incomplete or invalid", draft.path);
            return Err(Error::new(ErrorKind::InvalidRequest, problem));
        }
        let mut headers = protocol.headers();
        let has_length =
            draft.body.is_some() || !matches!(draft.operation.method, Method::Get | Method::Delete);
        let mut body = Vec::new();
        if let Some((content_type, bytes)) = draft.body {
            headers.push(("Content-Type".into(), content_type));
            body = bytes;
        }
        if has_length {
            headers.push(("Content-Length".into(), format!("{}", body.len()).into()));
        }
        let base = &protocol.base_url;
        Ok(Request {
            operation: draft.operation,
            url: format!("{}{}{}", base.as_str(), draft.path, draft.query),
            origin: base.origin(),
            headers,
            body,
            owner: draft.owner,
            repeatable: draft.repeatable,
            time_limit: None,
        })
    }
}

impl fmt::Debug for RequestWriter<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "RequestWriter({})", self.draft.operation.id)
    }
}
