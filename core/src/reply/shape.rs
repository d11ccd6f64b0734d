/// What the successful reply to an operation looks like. A 2xx reply of any other shape is a
/// [`MalformedReply`](crate::ErrorKind::MalformedReply), on the typed and on the [raw](crate::raw)
/// path.
///
/// Each list has the JSON names of the output's own fields. Unknown fields beside them are ignored.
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
    /// The shape is not described. A raw call takes JSON that reports no failure, a file, or an
    /// empty body.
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
    /// An object with no envelope, which has at least one of these fields.
    Object(&'static [&'static str]),
    /// Like [`Object`](Self::Object), but `{}` is an answer too.
    OptionalObject(&'static [&'static str]),
    /// A file, such as a PDF or an image.
    File,
}
