use crate::{Error, OperationInfo, ReplyReader, RequestWriter};

/// One call of the API, with its parameters. To call an endpoint that has no type yet, implement
/// this trait for it, or use an untyped [`Route`](crate::raw::Route).
///
/// ```
/// use yandex_market_core::*;
///
/// struct CountDrones {
///     campaign_id: i64,
/// }
///
/// impl Operation for CountDrones {
///     type Output = u32;
///
///     const INFO: &'static OperationInfo =
///         &OperationInfo::new("countDrones", Method::Get, "/v1/campaigns/{campaignId}/drones")
///             .safe_to_repeat()
///             .result_envelope();
///
///     fn write(&self, request: &mut RequestWriter<'_>) -> Result<(), Error> {
///         request.path("campaignId", self.campaign_id)
///     }
///
///     fn read(reply: ReplyReader<'_>) -> Result<u32, Error> {
///         reply.result()
///     }
/// }
///
/// let protocol = Protocol::new(ApiKey::new("ACMA:fake-key")?);
/// let request = protocol.encode(&CountDrones { campaign_id: 7 })?;
/// assert_eq!(request.path_and_query(), "/v1/campaigns/7/drones");
/// # Ok::<(), Error>(())
/// ```
pub trait Operation {
    /// The result of a successful call.
    type Output;

    /// The route, the scopes and the limits.
    const INFO: &'static OperationInfo;

    /// The description of this call, which is usually [`INFO`](Self::INFO). A type such as
    /// [`Route`](crate::raw::Route) overrides this method, because each of its values can be a
    /// different operation. A wrapper must return the description of the operation that it wraps.
    fn runtime_info(&self) -> &'static OperationInfo {
        Self::INFO
    }

    /// Writes the path values, the query and the body.
    fn write(&self, request: &mut RequestWriter<'_>) -> Result<(), Error>;

    /// Reads the body of a 2xx reply. It is not called for any other status.
    fn read(reply: ReplyReader<'_>) -> Result<Self::Output, Error>;
}

/// Lets one write be sent again after a 5xx, a time-out or a broken connection.
///
/// Send `&Repeatable(write)` instead of `&write`. Do so only if applying the write twice does no
/// harm. Note that the first attempt may be delayed in the network. It can then reach the server
/// after your next write, and overwrite the newer data.
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(clippy::exhaustive_structs, reason = "a wrapper of one value")]
pub struct Repeatable<O>(pub O);

impl<O: Operation> Operation for Repeatable<O> {
    type Output = O::Output;

    const INFO: &'static OperationInfo = O::INFO;

    fn runtime_info(&self) -> &'static OperationInfo {
        self.0.runtime_info()
    }

    fn write(&self, request: &mut RequestWriter<'_>) -> Result<(), Error> {
        request.allow_repeats();
        self.0.write(request)
    }

    fn read(reply: ReplyReader<'_>) -> Result<O::Output, Error> {
        O::read(reply)
    }
}
