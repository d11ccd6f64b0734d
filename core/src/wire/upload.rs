use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::Error;
use crate::auth::secret::find;

/// A file to send. It serializes as `[name, content type, bytes]`.
///
/// ```
/// use yandex_market_core::Upload;
///
/// assert_eq!(Upload::new("Чек.PDF", *b"%PDF").content_type, "application/pdf");
/// ```
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Upload {
    /// The name that the recipient sees.
    pub name: String,
    /// The media type.
    pub content_type: String,
    /// The content.
    pub bytes: Vec<u8>,
}

impl Upload {
    /// Creates an upload. The content type is chosen by the extension of `name`.
    pub fn new(name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Self {
        let name: String = name.into();
        let extension = name.rsplit_once('.').map_or("", |(_, extension)| extension);
        let content_type = match &*extension.to_ascii_lowercase() {
            "gif" => "image/gif",
            "jpeg" | "jpg" => "image/jpeg",
            "mp4" => "video/mp4",
            "pdf" => "application/pdf",
            "png" => "image/png",
            "txt" => "text/plain",
            "webp" => "image/webp",
            _ => "application/octet-stream",
        };
        Self {
            name,
            content_type: content_type.into(),
            bytes: bytes.into(),
        }
    }

    /// Sets the content type.
    #[must_use]
    pub fn content_type(mut self, content_type: impl Into<String>) -> Self {
        self.content_type = content_type.into();
        self
    }

    /// Builds a multipart form whose only field is this file. Returns the form's `Content-Type` and
    /// body.
    pub(crate) fn to_form(&self, field: &str) -> Result<(String, Vec<u8>), Error> {
        for (what, text) in [("name", &self.name), ("content type", &self.content_type)] {
            if text.is_empty() || text.contains(char::is_control) {
                let problem =
                    format!("needs a {what} that is not empty and has no control character");
                return Err(Error::invalid_field(field, problem));
            }
        }
        let quote = |text: &str| text.replace('\\', "\\\\").replace('"', "\\\"");
        let head = format!(
            "Content-Disposition: form-data; name=\"{}\"; filename=\"{}\"\r\n\
             Content-Type: {}\r\n\r\n",
            quote(field),
            quote(&self.name),
            self.content_type,
        );
        let part = [head.as_bytes(), &self.bytes].concat();
        let boundary = boundary_for(&part);
        let (open, close) = (
            format!("--{boundary}\r\n"),
            format!("\r\n--{boundary}--\r\n"),
        );
        Ok((
            format!("multipart/form-data; boundary={boundary}"),
            [open.as_bytes(), &part, close.as_bytes()].concat(),
        ))
    }
}

/// Returns a multipart boundary that does not occur in `part`. It is derived from a hash of `part`,
/// because a `no_std` build has no random generator.
fn boundary_for(part: &[u8]) -> String {
    let mut candidate = crate::policy::fingerprint(part);
    loop {
        let boundary = format!("yandex-market-{candidate:016x}");
        if find(part, boundary.as_bytes()).is_none() {
            return boundary;
        }
        candidate = candidate.wrapping_add(1);
    }
}

impl fmt::Debug for Upload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Upload({:?}, {} bytes)", self.name, self.bytes.len())
    }
}

impl Serialize for Upload {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (&self.name, &self.content_type, &self.bytes).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Upload {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (name, content_type, bytes) = Deserialize::deserialize(deserializer)?;
        Ok(Self {
            name,
            content_type,
            bytes,
        })
    }
}
