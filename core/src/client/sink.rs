//! Writes a download to the user's file, unless it turns out not to be the file.

use alloc::borrow::Cow;
use alloc::string::ToString;
use alloc::vec::Vec;
use std::io::{self, Write};

use futures_lite::{AsyncWrite, AsyncWriteExt};

use crate::reply::judge;
use crate::{AsyncTransport, Error, ErrorKind, Request, Response, SendTransport, TransportError};

/// The start of a body is held back until it is this long, or ends. A wrong reply that is shorter
/// never reaches the file, so the download can be tried again.
const HELD_BYTES: usize = 64 * 1024;

type Exchanged = Result<Response, TransportError>;

/// The body of one attempt, on its way to the file.
#[derive(Default)]
pub(super) struct Intake {
    /// The first bytes. They are kept after they are written, to be judged with the headers.
    start: Vec<u8>,
    pub(super) written: u64,
    /// Why the reply is not the file.
    pub(super) refusal: Option<Error>,
    /// The failure of the user's writer, which the transport would report as its own.
    pub(super) write_failure: Option<Error>,
}

impl Intake {
    /// Takes a chunk, and returns the bytes to write now. `head` is `None` for a transport that
    /// gives the status and the headers only after the body.
    fn admit<'a>(&mut self, chunk: &'a [u8], head: Option<&Response>) -> io::Result<Cow<'a, [u8]>> {
        if self.written > 0 {
            return Ok(chunk.into());
        }
        let (held, rest) = chunk.split_at(chunk.len().min(HELD_BYTES - self.start.len()));
        self.start.extend_from_slice(held);
        if rest.is_empty() {
            return Ok(Cow::Borrowed(&[]));
        }
        let plain = Response::new(200, []);
        self.refusal = judge::check_download(head.unwrap_or(&plain), &self.start, false).err();
        match self.refusal {
            Some(_) => Err(io::Error::other("the reply is not the file")),
            None => Ok([&self.start, rest].concat().into()),
        }
    }

    /// Judges the exchange that has ended. Returns the bytes to write before the flush, or `None`
    /// if the file must be left alone.
    fn finish(&mut self, result: &Exchanged) -> Option<Vec<u8>> {
        let is_all_held = self.written == 0;
        let is_wanted = match result {
            _ if self.refusal.is_some() || self.write_failure.is_some() => false,
            Ok(head) if head.is_success() => {
                self.refusal = judge::check_download(head, &self.start, is_all_held).err();
                self.refusal.is_none()
            }
            Ok(_) => false,
            // The file gets what arrived before the connection broke.
            Err(_) => {
                is_all_held && !self.start.is_empty() && !judge::starts_like_html(&self.start)
            }
        };
        let start = core::mem::take(&mut self.start);
        is_wanted.then(|| if is_all_held { start } else { Vec::new() })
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

/// A file that the transport `T` can fill.
pub(super) trait Sink<T> {
    /// Makes one exchange. If the response is the file, it writes and flushes the body.
    async fn fill(&mut self, transport: &T, request: Request, intake: &mut Intake) -> Exchanged;
}

pub(super) struct BlockingFile<W>(pub(super) W);

impl<T: AsyncTransport, W: Write> Sink<T> for BlockingFile<W> {
    async fn fill(&mut self, transport: &T, request: Request, intake: &mut Intake) -> Exchanged {
        let file = &mut self.0;
        let result = transport
            .download(request, &mut JudgedWriter { file, intake })
            .await;
        if let Some(rest) = intake.finish(&result) {
            intake.record_write(file.write_all(&rest), rest.len())?;
            intake.record_write(file.flush(), 0)?;
        }
        result
    }
}

/// The writer that a transport sees.
struct JudgedWriter<'a, W> {
    file: &'a mut W,
    intake: &'a mut Intake,
}

impl<W: Write> Write for JudgedWriter<'_, W> {
    fn write(&mut self, chunk: &[u8]) -> io::Result<usize> {
        let bytes = self.intake.admit(chunk, None)?;
        self.intake
            .record_write(self.file.write_all(&bytes), bytes.len())?;
        Ok(chunk.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.intake.record_write(self.file.flush(), 0)
    }
}

pub(super) struct AsyncFile<W>(pub(super) W);

impl<T: SendTransport, W: AsyncWrite + Unpin> Sink<T> for AsyncFile<W> {
    async fn fill(&mut self, transport: &T, request: Request, intake: &mut Intake) -> Exchanged {
        let file = &mut self.0;
        let exchange = async {
            let mut download = transport.open(request).await?;
            while let Some(chunk) = download.next_chunk().await? {
                let bytes = intake.admit(&chunk, Some(&download.head))?;
                intake.record_write(file.write_all(&bytes).await, bytes.len())?;
            }
            Ok(download.head)
        };
        let result: Exchanged = exchange.await;
        if let Some(rest) = intake.finish(&result) {
            intake.record_write(file.write_all(&rest).await, rest.len())?;
            intake.record_write(file.flush().await, 0)?;
        }
        result
    }
}
