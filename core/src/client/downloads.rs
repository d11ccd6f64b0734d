//! Downloads a link into the user's writer.

use std::io::Write;

use futures_lite::AsyncWrite;

use super::AsyncClient;
use super::call::Call;
use super::sink::{AsyncFile, BlockingFile, IncomingBody, Sink};
use crate::policy::FileDownload;
use crate::{AsyncTransport, Error, Request, SendTransport};

impl<T> AsyncClient<T> {
    /// Downloads a link that the API has returned. It writes the body to `file`, and returns the
    /// number of bytes. Use it for a report that you polled yourself, a supply document or a chat's
    /// file.
    ///
    /// It sends no credentials, and follows the rules of a [`FileDownload`]. It retries only while
    /// nothing has been written to `file`. It has no deadline, but it fails if data stops arriving.
    /// After an error, `file` may hold a part of the download.
    ///
    /// Writes to `file` block the task. So pass a local file or a buffer, or use
    /// [`download_to_async`](Self::download_to_async).
    pub async fn download(&self, link: &str, file: impl Write) -> Result<u64, Error>
    where
        T: AsyncTransport,
    {
        self.fetch(FileDownload::new(link)?, BlockingFile(file))
            .await
    }

    /// Like [`download`](Self::download), but writes to an `AsyncWrite` of the `futures` crates.
    /// The writer is flushed but not closed.
    pub async fn download_to_async(
        &self,
        link: &str,
        file: impl AsyncWrite + Unpin,
    ) -> Result<u64, Error>
    where
        T: AsyncTransport + SendTransport,
    {
        self.fetch(FileDownload::new(link)?, AsyncFile(file)).await
    }
}

impl<T: AsyncTransport> AsyncClient<T> {
    /// The retry loop of a download. It does not wait for the API's parallel limits and quotas,
    /// because the file is on another host.
    pub(super) async fn fetch(
        &self,
        mut download: FileDownload,
        mut file: impl Sink<T>,
    ) -> Result<u64, Error> {
        let mut call = Call::new(self, download.request().clone());
        call.require_clock()?;
        loop {
            let (start, mut body) = (self.clock.now(), IncomingBody::default());
            let exchange = file.fill(&self.transport, call.request.clone(), &mut body);
            let result = match (call.span.around(exchange).await, body.write_failure.take()) {
                (_, Some(error)) => Err(error),
                // The body is dropped, because a storage host's error page contains the link, which
                // is secret.
                (Ok(response), None) => Ok(response.with_body([])),
                (Err(failure), None) => Err(match body.refusal.take() {
                    Some(refusal) => refusal,
                    None => without_link(failure.into(), &call.request),
                }),
            };
            call.notify_observer(result.as_ref(), start);
            let error = match (result, body.refusal) {
                (Ok(head), None) if head.is_success() => {
                    call.span
                        .finished(call.retry.attempt(), Some(head.status()), None);
                    return Ok(body.written);
                }
                (Ok(head), Some(refusal)) => download.error(&head, Some(refusal)),
                (Ok(head), None) => match download.follow_redirect(&head) {
                    Ok(()) => {
                        call.request = download.request().clone();
                        continue;
                    }
                    Err(error) => error,
                },
                (Err(error), _) => error,
            };
            if body.written > 0 {
                // Don't retry: another attempt would write the start of the file a second time.
                let error = error.after_attempts(call.retry.attempt(), false);
                return Err(call.ended(error.in_operation(call.request.operation)));
            }
            call.failed(error).await?;
        }
    }
}

/// Redacts the link's path and query parameters in a transport's error. The error may contain them
/// without the host. The usual redaction of links would then miss them.
fn without_link(error: Error, request: &Request) -> Error {
    let signed = request.path_and_query();
    let parts = [signed].into_iter().chain(signed.split(['?', '&']));
    parts.fold(error, Error::redacted_with_source)
}
