//! Writes whole lines to stdout, and fails whenever a line would be lost.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

const CLOSED: &str = "stdout is closed, or is /dev/null opened for reading too. \
                      To discard the output on purpose, redirect it with `> /dev/null`";

/// Writes directly to stdout's file descriptor. `io::Stdout` is not used, for two reasons. It keeps
/// the bytes of a failed write in its buffer, and it reports success when the descriptor is not
/// open for writing.
pub struct Stdout {
    file: File,
    is_closed: bool,
    ends_in_partial_line: bool,
}

impl Stdout {
    pub fn open() -> io::Result<Self> {
        let file = duplicate()?;
        let is_closed = was_closed(&file);
        let ends_in_partial_line = regular_length(&file).is_some_and(|length| length > 0)
            && !matches!(last_byte(), Ok(b'\n'));
        Ok(Self {
            file,
            is_closed,
            ends_in_partial_line,
        })
    }

    /// Fails if stdout was closed when the program started.
    pub fn check_open(&self) -> io::Result<()> {
        match self.is_closed {
            true => Err(io::Error::other(CLOSED)),
            false => Ok(()),
        }
    }

    /// Writes `lines`, each of which must end in a newline.
    pub fn write_lines(&mut self, lines: &[u8]) -> io::Result<()> {
        self.check_open()?;
        // An earlier run may have been killed in the middle of a line. End that line first.
        // Otherwise the next line would be joined to it, and could not be parsed.
        if self.ends_in_partial_line {
            self.file.write_all(b"\n")?;
            self.ends_in_partial_line = false;
        }
        let length_before = regular_length(&self.file);
        let written = self.file.write_all(lines);
        if let (Err(_), Some(length)) = (&written, length_before) {
            // If the removal fails too, the next run adds a newline after the partial line.
            let _ = self.remove_partial_write(length, lines);
        }
        written
    }

    /// Removes partly written `lines` by truncating the file to `length`. It does nothing if
    /// another program has written to the file in the meantime.
    fn remove_partial_write(&mut self, length: u64, lines: &[u8]) -> io::Result<()> {
        let mut tail = Vec::new();
        let mut reader = reopen()?;
        reader.seek(SeekFrom::Start(length))?;
        reader.take(lines.len() as u64).read_to_end(&mut tail)?;
        if lines.starts_with(&tail) {
            self.file.set_len(length)?;
            self.file.seek(SeekFrom::Start(length))?;
        }
        Ok(())
    }
}

/// The length of a regular file. Gives `None` for a pipe, a terminal or a device.
fn regular_length(file: &File) -> Option<u64> {
    let metadata = file.metadata().ok()?;
    metadata.is_file().then_some(metadata.len())
}

/// Opens stdout's file again for reading, because a shell opens it only for writing.
///
/// This works on Linux. If the file can't be opened, the caller assumes that it ends in a partial
/// line. At worst, a wrong assumption adds one empty line to the output.
fn reopen() -> io::Result<File> {
    File::open("/proc/self/fd/1")
}

fn last_byte() -> io::Result<u8> {
    let (mut reader, mut byte) = (reopen()?, [0]);
    reader.seek(SeekFrom::End(-1))?;
    reader.read_exact(&mut byte)?;
    Ok(byte[0])
}

#[cfg(unix)]
fn duplicate() -> io::Result<File> {
    use std::os::fd::AsFd;
    Ok(io::stdout().as_fd().try_clone_to_owned()?.into())
}

#[cfg(windows)]
fn duplicate() -> io::Result<File> {
    use std::os::windows::io::AsHandle;
    Ok(io::stdout().as_handle().try_clone_to_owned()?.into())
}

/// Whether stdout was closed when the program started. Before `main`, Rust replaces a closed stdout
/// with `/dev/null`, opened for reading and writing. A shell's `> /dev/null` opens it only for
/// writing, so a successful read from `/dev/null` means that stdout was closed.
#[cfg(unix)]
fn was_closed(mut file: &File) -> bool {
    use std::os::unix::fs::{FileTypeExt, MetadataExt};
    let (Ok(ours), Ok(null)) = (file.metadata(), std::fs::metadata("/dev/null")) else {
        return false;
    };
    ours.file_type().is_char_device() && ours.rdev() == null.rdev() && file.read(&mut [0]).is_ok()
}

/// Windows leaves a closed stdout closed, so a write to it fails.
#[cfg(windows)]
fn was_closed(_: &File) -> bool {
    false
}
