//! Writes a download to the user's writer. The start of the body is checked first, so that an error
//! page is not written as if it were the file.

use alloc::borrow::Cow;
use alloc::string::ToString;
use alloc::vec::Vec;
use std::io::{self, Write};

use futures_lite::{AsyncWrite, AsyncWriteExt};

use crate::reply::judge;
use crate::{AsyncTransport, Error, ErrorKind, Request, Response, SendTransport, TransportError};

/// The start of a body is buffered until it has this many bytes, or the body ends. So a short reply
/// that is not the file never reaches the writer, and the download can be retried.
const BUFFERED_BYTES: usize = 64 * 1024;

type Exchanged = Result<Response, TransportError>;

/// The state of one attempt's body while it is received and written.
#[derive(Default)]
pub(super) struct IncomingBody {
    /// The first bytes of the body. They are kept after they are written. The final check needs
    /// both these bytes and the headers, and some transports return the headers only after the
    /// body.
    start: Vec<u8>,
    pub(super) written: u64,
    /// The error from the check, if the reply is not the file.
    pub(super) refusal: Option<Error>,
    /// The error of the user's writer. It is kept here, because the transport would report it as a
    /// network failure.
    pub(super) write_failure: Option<Error>,
}

impl IncomingBody {
    /// Takes a chunk of the body, and returns the bytes that may be written now. `head` is `None`
    /// if the transport returns the status and the headers only after the body.
    fn receive<'a>(
        &mut self,
        chunk: &'a [u8],
        head: Option<&Response>,
    ) -> io::Result<Cow<'a, [u8]>> {
        if self.written > 0 {
            return Ok(chunk.into());
        }
        let (buffered, rest) = chunk.split_at(chunk.len().min(BUFFERED_BYTES - self.start.len()));
        self.start.extend_from_slice(buffered);
        if rest.is_empty() {
            return Ok(Cow::Borrowed(&[]));
        }
        let plain = Response::new(200, []);
        self.refusal = judge::check_download(head.unwrap_or(&plain), &self.start, None).err();
        match self.refusal {
            Some(_) => Err(io::Error::other("the reply is not the file")),
            None => Ok([&self.start, rest].concat().into()),
        }
    }

    /// Makes the final check, after the transport has returned. Returns the buffered bytes that
    /// must still be written, or `None` if the writer must not be touched.
    fn finish(&mut self, result: &Exchanged) -> Option<Vec<u8>> {
        let is_all_buffered = self.written == 0;
        let is_wanted = match result {
            _ if self.refusal.is_some() || self.write_failure.is_some() => false,
            Ok(head) if head.is_success() => {
                let length = self.written.max(self.start.len() as u64);
                self.refusal = judge::check_download(head, &self.start, Some(length)).err();
                self.refusal.is_none()
            }
            Ok(_) => false,
            // The bytes that arrived before the connection broke are still written, unless they are
            // a web page.
            Err(_) => {
                is_all_buffered && !self.start.is_empty() && !judge::starts_like_html(&self.start)
            }
        };
        let start = core::mem::take(&mut self.start);
        is_wanted.then(|| if is_all_buffered { start } else { Vec::new() })
    }

    fn record_write(&mut self, result: io::Result<()>, bytes: usize) -> io::Result<()> {
        let Err(cause) = result else {
            self.written += bytes as u64;
            return Ok(());
        };
        let (kind, error) = (
            cause.kind(),
            Error::answered(ErrorKind::Write, cause.to_string()),
        );
        self.write_failure = Some(error.caused_by(cause.into()));
        Err(kind.into())
    }
}

/// A writer, blocking or async, into which the transport `T` can download.
pub(super) trait Sink<T> {
    /// Sends the request once. If the response is the file, this writes the body and flushes the
    /// writer.
    async fn fill(&mut self, transport: &T, request: Request, body: &mut IncomingBody)
    -> Exchanged;
}

pub(super) struct BlockingFile<W>(pub(super) W);

impl<T: AsyncTransport, W: Write> Sink<T> for BlockingFile<W> {
    async fn fill(
        &mut self,
        transport: &T,
        request: Request,
        body: &mut IncomingBody,
    ) -> Exchanged {
        let file = &mut self.0;
        let result = transport
            .download(request, &mut CheckedWriter { file, body })
            .await;
        if let Some(rest) = body.finish(&result) {
            body.record_write(file.write_all(&rest), rest.len())?;
            body.record_write(file.flush(), 0)?;
        }
        result
    }
}

/// The writer that is passed to the transport. It checks the bytes before they go to the user's
/// writer.
struct CheckedWriter<'a, W> {
    file: &'a mut W,
    body: &'a mut IncomingBody,
}

impl<W: Write> Write for CheckedWriter<'_, W> {
    fn write(&mut self, chunk: &[u8]) -> io::Result<usize> {
        let bytes = self.body.receive(chunk, None)?;
        self.body
            .record_write(self.file.write_all(&bytes), bytes.len())?;
        Ok(chunk.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.body.record_write(self.file.flush(), 0)
    }
}

pub(super) struct AsyncFile<W>(pub(super) W);

impl<T: SendTransport, W: AsyncWrite + Unpin> Sink<T> for AsyncFile<W> {
    async fn fill(
        &mut self,
        transport: &T,
        request: Request,
        body: &mut IncomingBody,
    ) -> Exchanged {
        let file = &mut self.0;
        let exchange = async {
            let mut download = transport.open(request).await?;
            while let Some(chunk) = download.next_chunk().await? {
                let bytes = body.receive(&chunk, Some(&download.head))?;
                body.record_write(file.write_all(&bytes).await, bytes.len())?;
            }
            Ok(download.head)
        };
        let result: Exchanged = exchange.await;
        if let Some(rest) = body.finish(&result) {
            body.record_write(file.write_all(&rest).await, rest.len())?;
            body.record_write(file.flush().await, 0)?;
        }
        result
    }
}
