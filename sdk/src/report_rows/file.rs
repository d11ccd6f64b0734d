use alloc::boxed::Box;
use alloc::vec::Vec;
use alloc::{format, vec};
use std::fs::File;
use std::io::{Read, Seek};
use std::path::Path;

use zip::ZipArchive;

use super::archive::{self, Entry};
use super::text::{Text, refuse_other_formats};
use super::{Error, ErrorKind, Sheet};

/// A downloaded report: a ZIP archive with a CSV or JSON file for each sheet, or one such file.
///
/// The content tells the format, not the name.
///
/// ```no_run
/// use yandex_market::report_rows::ReportFile;
///
/// let mut report = ReportFile::open("march.zip")?;
/// let names: Vec<String> = report.sheet_names().map(String::from).collect();
/// for name in names {
///     let rows = report.sheet(&name)?.try_fold(0, |count, row| row.map(|_| count + 1))?;
///     println!("{name} has {rows} rows");
/// }
/// # Ok::<(), yandex_market::report_rows::Error>(())
/// ```
#[derive(Debug)]
pub struct ReportFile<R = File> {
    container: Container<R>,
    sheets: Vec<Entry>,
}

#[derive(Debug)]
enum Container<R> {
    Zip(ZipArchive<R>),
    Bare(R),
}

impl ReportFile {
    /// Opens a file. If it is not an archive, its one sheet is named after it.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        Self::named(File::open(path).map_err(Error::io)?, &name)
    }
}

impl<R: Read + Seek + Send> ReportFile<R> {
    /// Reads from the start of `reader`, wherever it stands, so it can be the file that a download
    /// has just filled. If it is not an archive, its one sheet is named `report`.
    pub fn new(reader: R) -> Result<Self, Error> {
        Self::named(reader, "report")
    }

    fn named(mut reader: R, path: &str) -> Result<Self, Error> {
        let mut start = Vec::new();
        reader.rewind().map_err(Error::io)?;
        (&mut reader)
            .take(8)
            .read_to_end(&mut start)
            .map_err(Error::io)?;
        if is_archive(&start) {
            let (archive, sheets) = archive::open(reader)?;
            let container = Container::Zip(archive);
            return Ok(Self { container, sheets });
        }
        refuse_other_formats(&start)?;
        let sheet = Entry {
            name: archive::sheet_name(path).into(),
            path: path.into(),
        };
        Ok(Self {
            container: Container::Bare(reader),
            sheets: vec![sheet],
        })
    }

    /// The sheets in the archive's order: its files' names without folder, `.csv` or `.json`.
    /// Files that would share a name keep their whole paths. There is at least one.
    pub fn sheet_names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.sheets.iter().map(|sheet| sheet.name.as_str())
    }

    /// Starts on a sheet, from its first row each time. Its path in the archive names it too.
    pub fn sheet(&mut self, name: &str) -> Result<Sheet<'_>, Error> {
        let by_name = self.sheets.iter().position(|sheet| sheet.name == name);
        match by_name.or_else(|| self.sheets.iter().position(|sheet| sheet.path == name)) {
            Some(index) => self.start(index),
            None => Err(self.which_sheet(&format!("there is no sheet `{name}`"))),
        }
    }

    /// Starts on the report's one sheet. If it has several, the error names them.
    pub fn only_sheet(&mut self) -> Result<Sheet<'_>, Error> {
        match self.sheets.len() {
            1 => self.start(0),
            count => Err(self.which_sheet(&format!("choose one of the {count} sheets"))),
        }
    }

    fn which_sheet(&self, problem: &str) -> Error {
        let names = self.sheet_names().collect::<Vec<_>>().join("`, `");
        Error::new(
            ErrorKind::WhichSheet,
            format_args!("{problem}: the report has `{names}`"),
        )
    }

    fn start(&mut self, index: usize) -> Result<Sheet<'_>, Error> {
        let Entry { name, path } = &self.sheets[index];
        let text = match &mut self.container {
            Container::Zip(archive) => match archive.by_name(path) {
                Ok(file) => Text::new(Box::new(file)),
                Err(error) => Err(archive::failure(error)),
            },
            Container::Bare(reader) => match reader.rewind() {
                Ok(()) => Text::new(Box::new(reader)).and_then(refuse_blank),
                Err(error) => Err(Error::io(error)),
            },
        };
        text.and_then(|text| Sheet::new(name, text))
            .map_err(|error| error.in_sheet(name))
    }
}

/// An archive that is cut off within its first bytes counts too.
fn is_archive(start: &[u8]) -> bool {
    matches!(start, [b'P'] | [b'P', b'K'] | [b'P', b'K', 1..=8, ..])
}

/// In an archive, the checksum vouches for an empty sheet. Outside one, it is a failed download.
fn refuse_blank(text: Text<'_>) -> Result<Text<'_>, Error> {
    if text.head().trim_ascii().is_empty() {
        return Err(Error::damaged("it is empty"));
    }
    Ok(text)
}
