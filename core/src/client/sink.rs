//! Where a download goes.

use std::io::{self, Write};

use futures_lite::{AsyncWrite, AsyncWriteExt};

use crate::{AsyncTransport, Request, Response, SendTransport, TransportError};

/// What has reached the file. Its own failure is kept apart from the network's.
#[derive(Default)]
pub(super) struct Tally {
    pub(super) bytes: u64,
    pub(super) failure: Option<io::Error>,
}

impl Tally {
    fn note(&mut self, result: io::Result<()>, bytes: usize) -> io::Result<()> {
        match result {
            Ok(()) => self.bytes += bytes as u64,
            Err(failure) => return Err(self.failure.insert(failure).kind().into()),
        }
        Ok(())
    }
}

/// A file that the transport `T` can fill.
pub(super) trait Sink<T> {
    /// Makes one exchange, and writes and flushes the body of a 2xx response.
    async fn fill(
        &mut self,
        transport: &T,
        request: Request,
        tally: &mut Tally,
    ) -> Result<Response, TransportError>;
}

pub(super) struct BlockingFile<W>(pub(super) W);

impl<T: AsyncTransport, W: Write> Sink<T> for BlockingFile<W> {
    async fn fill(
        &mut self,
        transport: &T,
        request: Request,
        tally: &mut Tally,
    ) -> Result<Response, TransportError> {
        let mut file = Counted(&mut self.0, tally);
        let response = transport.download(request, &mut file).await?;
        if response.is_success() {
            file.flush()?;
        }
        Ok(response)
    }
}

struct Counted<'a, W>(&'a mut W, &'a mut Tally);

impl<W: Write> Write for Counted<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.1.note(self.0.write_all(bytes), bytes.len())?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.1.note(self.0.flush(), 0)
    }
}

pub(super) struct AsyncFile<W>(pub(super) W);

impl<T: SendTransport, W: AsyncWrite + Unpin> Sink<T> for AsyncFile<W> {
    async fn fill(
        &mut self,
        transport: &T,
        request: Request,
        tally: &mut Tally,
    ) -> Result<Response, TransportError> {
        let mut download = transport.open(request).await?;
        while let Some(chunk) = download.next_chunk().await? {
            tally.note(self.0.write_all(&chunk).await, chunk.len())?;
        }
        if download.head.is_success() {
            tally.note(self.0.flush().await, 0)?;
        }
        Ok(download.head)
    }
}
