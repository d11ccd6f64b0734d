//! Presents a workbook's checked XML files (its parts) as an uncompressed ZIP archive, because
//! calamine, the XLSX parser, reads only archives. This archive is never stored. Its bytes are
//! produced as calamine reads them.
//!
//! A part's real size is not known in advance. So the archive is divided into equal ranges of
//! bytes, called slots, that are larger than any part. Slot 0 is empty. Then comes one slot for
//! each part. The last slot has the archive's directory.

use alloc::vec::Vec;
use std::io::{self, Read, Seek, SeekFrom};

use super::parts::Parts;

const SLOT: u64 = 1 << 40;

/// The ZIP header before each file. Its fields are zero, because ZIP readers take those values from
/// the directory.
const LOCAL_HEADER: &[u8; 30] = b"PK\x03\x04\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0";
const DATA_START: u64 = LOCAL_HEADER.len() as u64;

pub(super) struct View<R> {
    parts: Parts<R>,
    directory: Vec<u8>,
    directory_start: u64,
    position: u64,
    /// The position of the next byte of the part that is being read.
    part_position: Option<u64>,
}

impl<R: Read + Seek> View<R> {
    pub fn new(parts: Parts<R>) -> Self {
        let files = parts.names_and_checksums();
        let directory_start = (files.len() as u64 + 1) * SLOT;
        let files = files.iter().map(|(name, crc)| (name.as_str(), *crc));
        Self {
            directory: directory(&files.collect::<Vec<_>>(), directory_start),
            directory_start,
            parts,
            position: 0,
            part_position: None,
        }
    }
}

impl<R: Read + Seek> Read for View<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (slot, offset) = (self.position / SLOT, self.position % SLOT);
        let count = if let Some(at) = self.position.checked_sub(self.directory_start) {
            let rest = usize::try_from(at).map(|at| self.directory.get(at..));
            rest.ok().flatten().unwrap_or_default().read(buffer)?
        } else if slot > 0 && offset < DATA_START {
            (&LOCAL_HEADER[offset as usize..]).read(buffer)?
        } else if slot > 0 && (offset == DATA_START || self.part_position == Some(self.position)) {
            let start_of = (offset == DATA_START).then(|| slot as usize - 1);
            let count = self.parts.read(start_of, buffer)?;
            self.part_position = Some(self.position + count as u64);
            count
        } else {
            // This position is in the unused space of a slot. A ZIP reader gets here while it
            // searches for the directory, and sees zeros.
            io::repeat(0).take(SLOT - offset).read(buffer)?
        };
        self.position += count as u64;
        Ok(count)
    }
}

impl<R> Seek for View<R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let end = self.directory_start + self.directory.len() as u64;
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(step) => end.checked_add_signed(step),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

/// Writes the central directory and the end records of a ZIP64 archive.
fn directory(files: &[(&str, u32)], start: u64) -> Vec<u8> {
    /// The value of a 32-bit field whose real value is in a ZIP64 record.
    const IN_ZIP64: [u8; 4] = [0xff; 4];
    let mut bytes = Vec::new();
    for (slot, (name, checksum)) in (1_u64..).zip(files) {
        bytes.extend(b"PK\x01\x02");
        bytes.extend([45, 0, 45, 0, 0, 8]); // Two versions, and the flag for names in UTF-8.
        bytes.extend([0; 6]); // No compression, time or date.
        bytes.extend(checksum.to_le_bytes());
        bytes.extend(IN_ZIP64.repeat(2)); // The two sizes.
        bytes.extend((name.len() as u16).to_le_bytes());
        bytes.extend(28_u16.to_le_bytes()); // The length of the ZIP64 record.
        bytes.extend([0; 10]); // No comment, disk number or attributes.
        bytes.extend(IN_ZIP64); // The offset.
        bytes.extend(name.as_bytes());
        bytes.extend([1, 0, 24, 0]); // The ZIP64 record: the two sizes and the offset.
        bytes.extend(
            [SLOT / 2, SLOT / 2, slot * SLOT]
                .map(u64::to_le_bytes)
                .concat(),
        );
    }
    let (count, size) = (files.len() as u64, bytes.len() as u64);

    bytes.extend(b"PK\x06\x06");
    bytes.extend(44_u64.to_le_bytes()); // The length of the rest of this record.
    bytes.extend([45, 0, 45, 0, 0, 0, 0, 0, 0, 0, 0, 0]); // Two versions and two disk numbers.
    bytes.extend([count, count, size, start].map(u64::to_le_bytes).concat());

    bytes.extend(b"PK\x06\x07\0\0\0\0");
    bytes.extend((start + size).to_le_bytes()); // Where the record above starts.
    bytes.extend(1_u32.to_le_bytes()); // The number of disks.

    bytes.extend(b"PK\x05\x06\0\0\0\0");
    bytes.extend(IN_ZIP64.repeat(3)); // The counts, the size and the offset.
    bytes.extend([0; 2]); // No comment.
    bytes
}
