//! Writes each page of `--all-pages` to stdout or to `--output`, and then saves the checkpoint.

use std::io::{self, Write};
use std::path::Path;

use program_common::{Failure, Stdout, output};

use crate::checkpoint::{CallIdentity, Checkpoint, START_AGAIN};
use crate::options::{Options, PAGE_TOKEN};
use crate::output_file::OutputFile;

pub struct PageWriter<'a> {
    options: &'a Options,
    file: Option<OutputFile>,
    /// Set if there is a checkpoint and no `file`. This writer treats a closed stdout or a broken
    /// pipe as a failure, because the checkpoint must not advance past lines that were lost.
    stdout: Option<Stdout>,
    /// The progress so far. With `--checkpoint`, it is saved after each page.
    pub state: Checkpoint,
}

impl<'a> PageWriter<'a> {
    /// Opens the output, and loads the checkpoint of an earlier run if there is one.
    pub fn open(options: &'a Options, call: CallIdentity) -> Result<Self, Failure> {
        // The file is locked first, so that no other run can change the checkpoint after this run
        // has read it.
        let file = options.output.as_deref().filter(|_| !options.dry_run);
        let mut writer = Self {
            options,
            file: file
                .map(|path| OutputFile::open(path, options))
                .transpose()?,
            stdout: None,
            state: Checkpoint::default(),
        };
        if options.checkpoint.is_some() && options.output.is_none() && !options.dry_run {
            let stdout = Stdout::open().and_then(|stdout| stdout.check_open().map(|()| stdout));
            writer.stdout = Some(stdout.map_err(|error| unwritable(Path::new("stdout"), &error))?);
        }
        if let Some(path) = &options.checkpoint
            && let Some(saved) = Checkpoint::load(path, &call)?
        {
            writer.resume(saved, path)?;
        }
        writer.state.call = Some(call);
        Ok(writer)
    }

    fn resume(&mut self, saved: Checkpoint, path: &Path) -> Result<(), Failure> {
        let name = path.display();
        let refuse = |problem: &str, advice: &str| {
            let failure = Failure::usage(format!("{name} is from a run {problem}"));
            Err(failure.advise(advice).advise(START_AGAIN))
        };
        match (saved.output, &self.options.output) {
            (None, Some(_)) => {
                return refuse(
                    "without --output, so that file would lack the earlier items",
                    "To finish that run, leave out --output, and append to its output with `>>`.",
                );
            }
            (Some(_), None) => {
                return refuse(
                    "with --output",
                    "To finish that run, give the same --output FILE.",
                );
            }
            _ => {}
        }
        if let (Some(file), Some(fingerprint)) = (&mut self.file, saved.output) {
            file.resume(fingerprint)?;
        }
        output::note(&format!("going on from {name}"));
        if saved.output.is_none() {
            output::note(
                "note: the items of the earlier run are not printed again. \
                 To keep all items in one file, start an export with --output FILE.",
            );
        }
        self.state = saved;
        Ok(())
    }

    /// Writes the lines of one page. `next` is the token for the pages after it, if there are any.
    pub fn write(&mut self, lines: &[u8], next: Option<&str>) -> Result<(), Failure> {
        match &mut self.file {
            Some(file) => self.state.output = Some(file.append(lines)?),
            None => self.print(lines)?,
        }
        let (Some(path), Some(next)) = (&self.options.checkpoint, next) else {
            return Ok(());
        };
        self.file.as_ref().map_or(Ok(()), OutputFile::sync)?;
        self.state.token = next.into();
        let saved = self.state.save(path);
        saved.map_err(|error| self.advise_how_to_resume(unwritable(path, &error), Some(next)))
    }

    fn print(&mut self, lines: &[u8]) -> Result<(), Failure> {
        if let Some(stdout) = &mut self.stdout {
            return stdout.write_lines(lines).map_err(|error| {
                unwritable(Path::new("stdout"), &error)
                    .advise("The export is not complete. To go on, run the same command again.")
            });
        }
        match io::stdout()
            .write_all(lines)
            .and_then(|()| io::stdout().flush())
        {
            // A closed pipe usually gives exit code 0. Fail here instead, because the output lacks
            // some items that could not be read.
            Err(error) if self.state.left_out > 0 => Err(unwritable(Path::new("stdout"), &error)),
            printed => Ok(printed?),
        }
    }

    /// Ends an export that has written its last page.
    pub fn finish(&mut self) -> Result<(), Failure> {
        if let Some(file) = &mut self.file {
            // An export with no pages must still remove what the file held before.
            file.append(&[])?;
            file.sync()?;
        }
        match &self.options.checkpoint {
            Some(path) => Checkpoint::remove(path).map_err(|error| unwritable(path, &error)),
            None => Ok(()),
        }
    }

    /// Adds advice on how to resume. `token` is the token of the first page that was not written.
    /// It is `None` if that page is the first page of the list.
    pub fn advise_how_to_resume(&self, failure: Failure, token: Option<&str>) -> Failure {
        match (&self.options.output, &self.options.checkpoint, token) {
            (Some(path), Some(_), _) => failure.advise(format!(
                "The export to {} is not complete. To go on, run the same command again.",
                path.display()
            )),
            (Some(path), None, _) => failure.advise(format!(
                "The export to {} is not complete. With --checkpoint FILE, a run can be resumed.",
                path.display()
            )),
            (None, _, Some(token)) => failure.advise(format!(
                "To go on from here, add --param {PAGE_TOKEN}={token}"
            )),
            (None, _, None) => failure,
        }
    }
}

fn unwritable(path: &Path, error: &io::Error) -> Failure {
    Failure::new(1, format!("could not write {}: {error}", path.display()))
}
