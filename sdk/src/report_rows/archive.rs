//! Finds a report's sheets in a ZIP archive. Each sheet is one CSV or JSON file.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use std::io::{self, Read, Seek, SeekFrom};

use memchr::memmem;
use zip::ZipArchive;
use zip::read::{ArchiveOffset, Config};
use zip::result::ZipError;

use super::{Error, ErrorKind, MAX_FILES};

#[derive(Debug)]
pub(super) struct Entry {
    pub name: String,
    pub path: String,
}

pub(super) fn open<R: Read + Seek>(mut reader: R) -> Result<ZipArchive<R>, Error> {
    let tail = read_tail(&mut reader).map_err(Error::io)?;
    let count = count_files(&tail).ok_or_else(|| Error::damaged("the archive has no end"))?;
    if count > MAX_FILES {
        let problem = format!("the archive has {count} files, and the limit is {MAX_FILES} sheets");
        return Err(Error::new(ErrorKind::TooLarge, problem));
    }
    // The archive must start at byte 0. Otherwise a ZIP stored inside a truncated archive could be
    // taken for the whole file.
    let archive_offset = ArchiveOffset::Known(0);
    let archive = ZipArchive::with_config(Config { archive_offset }, reader).map_err(failure)?;
    // Compare the counts to detect two files with the same name. The `zip` crate drops the first of
    // those files without an error.
    if archive.len() as u64 != count {
        return Err(Error::damaged(
            "the archive lists a name twice, or miscounts its files",
        ));
    }
    Ok(archive)
}

#[cfg(feature = "report-xlsx")]
pub(super) fn is_xlsx<R: Read + Seek>(archive: &ZipArchive<R>) -> bool {
    let has = |part: &str| {
        let mut paths = archive.file_names();
        paths.any(|path| path.replace('\\', "/").eq_ignore_ascii_case(part))
    };
    has("xl/workbook.xml") && has("xl/_rels/workbook.xml.rels")
}

/// Lists the CSV and JSON sheets. An archive with no files is a report with no data.
pub(super) fn sheets<R: Read + Seek>(archive: &ZipArchive<R>) -> Result<Vec<Entry>, Error> {
    let paths: Vec<&str> = archive
        .file_names()
        .filter(|path| !is_folder_or_system_file(path))
        .collect();
    let marks_workbook = |path: &&str| {
        matches!(
            *path,
            "[Content_Types].xml" | "xl/workbook.xml" | "content.xml"
        )
    };
    if paths.iter().any(marks_workbook) {
        return Err(Error::unsupported(if cfg!(feature = "report-xlsx") {
            "a workbook, but not a whole XLSX file"
        } else {
            "a workbook, and XLSX needs the feature `report-xlsx`"
        }));
    }
    if !paths.is_empty() && paths.iter().all(|path| path.ends_with(".xlsx")) {
        let what = "an archive of XLSX files, which must be unpacked first";
        return Err(Error::unsupported(what));
    }
    Ok(paths.iter().map(|path| entry(path, &paths)).collect())
}

pub(super) fn failure(error: ZipError) -> Error {
    match error {
        ZipError::Io(error) => Error::io(error),
        ZipError::InvalidArchive(_) | ZipError::FileNotFound => Error::damaged(error),
        _ => Error::new(ErrorKind::Unsupported, format!("{error}; unpack it first")),
    }
}

/// Reads the last bytes of the file. They are enough to hold the ZIP's end records, and the comment
/// of up to 64 KB that follows those records.
fn read_tail(reader: &mut (impl Read + Seek)) -> io::Result<Vec<u8>> {
    let length = reader.seek(SeekFrom::End(0))?;
    reader.seek(SeekFrom::Start(length.saturating_sub(66_000)))?;
    let mut tail = Vec::new();
    reader.read_to_end(&mut tail)?;
    Ok(tail)
}

/// Reads the number of files from the archive's end record. The `zip` crate gives this number only
/// after it has loaded every entry, which is too late to enforce a limit.
fn count_files(tail: &[u8]) -> Option<u64> {
    let (before, end) = tail.split_at(memmem::rfind(tail, b"PK\x05\x06")?);
    let zip64_locator = before.last_chunk::<20>();
    if zip64_locator.is_some_and(|locator| locator.starts_with(b"PK\x06\x07")) {
        let zip64_end = memmem::rfind(before, b"PK\x06\x06")?;
        return Some(u64::from_le_bytes(
            *before.get(zip64_end + 32..)?.first_chunk()?,
        ));
    }
    Some(u16::from_le_bytes(*end.get(10..)?.first_chunk()?).into())
}

/// Whether the path is a folder, or a file that macOS or Windows adds when a person makes an
/// archive.
fn is_folder_or_system_file(path: &str) -> bool {
    let file = file_name(path);
    path.ends_with(['/', '\\'])
        || file.starts_with("._")
        || matches!(file, ".DS_Store" | "Thumbs.db" | "desktop.ini")
}

fn entry(path: &str, all: &[&str]) -> Entry {
    let name = sheet_name(path);
    let is_shared = all
        .iter()
        .any(|other| *other != path && sheet_name(other) == name);
    Entry {
        name: if is_shared { path } else { name }.into(),
        path: path.into(),
    }
}

fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

pub(super) fn sheet_name(path: &str) -> &str {
    let file = file_name(path);
    match file.rsplit_once('.') {
        Some((stem, ending))
            if ["csv", "json"]
                .iter()
                .any(|known| ending.eq_ignore_ascii_case(known)) =>
        {
            stem
        }
        _ => file,
    }
}
