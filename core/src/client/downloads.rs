//! Streams the file behind a link to a writer.

use std::io::Write;

use futures_lite::AsyncWrite;

use super::AsyncClient;
use super::call::Call;
use super::sink::{AsyncFile, BlockingFile, Intake, Sink};
use crate::policy::FileDownload;
use crate::{AsyncTransport, Error, Request, SendTransport};

impl<T> AsyncClient<T> {
    /// Streams the file behind a link from the API to `file`, and returns its size. Use it for a
    /// report that you polled yourself, a supply document or a chat's file.
    ///
    /// It sends no credentials, and follows the rules of a [`FileDownload`]. It retries as long as
    /// nothing has been written. It has no deadline, but a stall ends it. After an error, `file`
    /// may hold a part of the download.
    ///
    /// Writes to `file` block the task, so give it a local file or a buffer, or use
    /// [`download_to_async`](Self::download_to_async).
    pub async fn download(&self, link: &str, file: impl Write) -> Result<u64, Error>
    where
        T: AsyncTransport,
    {
        self.fetch(FileDownload::new(link)?, BlockingFile(file))
            .await
    }

    /// Like [`download`](Self::download), into an `AsyncWrite` of the `futures` crates. The writer
    /// is flushed but not closed.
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
    /// The file is on another host, so the API's limits don't apply.
    pub(super) async fn fetch(
        &self,
        mut download: FileDownload,
        mut file: impl Sink<T>,
    ) -> Result<u64, Error> {
        let mut call = Call::new(self, download.request().clone());
        loop {
            let (start, mut intake) = (self.clock.now(), Intake::default());
            let exchange = file.fill(&self.transport, call.request.clone(), &mut intake);
            let result = match (
                call.span.around(exchange).await,
                intake.write_failure.take(),
            ) {
                (_, Some(error)) => Err(error),
                // A storage host quotes the signed request in its error page, so no body is kept.
                (Ok(response), None) => Ok(response.with_body([])),
                (Err(failure), None) => Err(match intake.refusal.take() {
                    Some(refusal) => refusal,
                    None => without_link(failure.into(), &call.request),
                }),
            };
            call.notify_observer(result.as_ref(), start);
            let error = match (result, intake.refusal) {
                (Ok(head), None) if head.is_success() => {
                    call.span
                        .finished(call.retry.attempt(), Some(head.status()), None);
                    return Ok(intake.written);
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
            if intake.written > 0 {
                // Another attempt would write the start of the file a second time.
                let error = error.after_attempts(call.retry.attempt(), false);
                return Err(call.ended(error.in_operation(call.request.operation)));
            }
            call.failed(error).await?;
        }
    }
}

/// Blanks out the parts of the link that a transport's error may quote without its host.
fn without_link(error: Error, request: &Request) -> Error {
    let signed = request.path_and_query();
    let parts = [signed].into_iter().chain(signed.split(['?', '&']));
    parts.fold(error, Error::redacted_with_source)
}
