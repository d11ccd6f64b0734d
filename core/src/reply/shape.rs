/// The shape of an operation's successful reply. A 2xx reply of any other shape fails as
/// [`MalformedReply`](crate::ErrorKind::MalformedReply), in typed and in [raw](crate::raw) calls.
///
/// Where a variant holds a list, the list has the JSON names of the fields of the operation's
/// output. Unknown fields in a reply are ignored.
///
/// ```
/// use yandex_market_core::{Method, OperationInfo, ReplyShape};
///
/// const INFO: OperationInfo = OperationInfo::new("getDrones", Method::Get, "/v1/drones")
///     .reply_shape(ReplyShape::Object(&["drones", "paging"]));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReplyShape {
    /// The shape is not known. A raw call accepts a file, an empty body, or any JSON that reports
    /// no failure.
    Unknown,
    /// An empty body, `{}` or `{"status":"OK"}`.
    Nothing,
    /// `{"status":"OK"}`.
    Status,
    /// `{"status":"OK"}`, with these fields beside the status.
    Fields(&'static [&'static str]),
    /// `{"status":"OK","result":{...}}`, with these fields in the result.
    Result(&'static [&'static str]),
    /// Like [`Result`](Self::Result), but the result may be absent.
    OptionalResult(&'static [&'static str]),
    /// An object that has at least one of these fields. It needs no `status`.
    Object(&'static [&'static str]),
    /// Like [`Object`](Self::Object), but `{}` is also valid.
    OptionalObject(&'static [&'static str]),
    /// A file, such as a PDF or an image.
    File,
}
