//! The `--checkpoint` file, which records the progress of `--all-pages`.
//!
//! Users keep this file between runs, so every later release must read both of its forms:
//!
//! - One line of JSON, as [`Checkpoint`] writes it.
//! - A bare token, which earlier releases wrote.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::Path;

use program_common::{Failure, read_text};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use yandex_market::Request;

use crate::output_file::Fingerprint;

/// Enough for a token and the largest request body.
const LARGEST_FILE: u64 = 4 * 1024 * 1024;

pub const START_AGAIN: &str = "To start from the beginning, delete the checkpoint.";

#[derive(Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Checkpoint {
    /// The server's token for the next page, or the resume token of an export.
    pub token: String,
    /// `None` in a file from an earlier release.
    pub call: Option<CallIdentity>,
    /// How many items this run and the runs before it could not read.
    pub left_out: u64,
    /// The length and checksum of the `--output` file when this checkpoint was saved. `None` if the
    /// items went to stdout.
    pub output: Option<Fingerprint>,
}

/// The request without its page token. A checkpoint records it, because the server's token does not
/// say which request it belongs to.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct CallIdentity {
    operation: String,
    path: String,
    /// JSON text.
    body: String,
}

impl CallIdentity {
    pub fn of(request: &Request) -> Self {
        // Parse the body into a `Value`, which sorts the keys. The checkpoint then still matches if
        // a later release writes the fields in another order.
        let body = serde_json::from_slice::<Value>(request.body()).unwrap_or_default();
        Self {
            operation: request.operation().id.into(),
            path: request.path_and_query().into(),
            body: body.to_string(),
        }
    }
}

impl Checkpoint {
    /// Gives `None` if the file does not exist, or is empty. For example, `mktemp` creates an empty
    /// file.
    pub fn load(path: &Path, this_call: &CallIdentity) -> Result<Option<Self>, Failure> {
        let name = path.display().to_string();
        let text = match File::open(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            file => read_text(&name, file, LARGEST_FILE)?,
        };
        let text = text.trim();
        if text.is_empty() {
            return Ok(None);
        }
        if !text.starts_with('{') && !text.contains('\n') {
            return Ok(Some(Self {
                token: text.into(),
                ..Self::default()
            }));
        }
        let checkpoint: Self = serde_json::from_str(text).map_err(|_| {
            Failure::usage(format!("{name} is damaged, or is not a checkpoint"))
                .advise("Give --checkpoint the name of a file that does not exist yet.")
        })?;
        match &checkpoint.call {
            Some(other) if other != this_call => {
                let difference = if other.path == this_call.path {
                    " with another body"
                } else {
                    ""
                };
                let problem = format!(
                    "{name} belongs to another operation, or to other filters: {} {}{difference}",
                    other.operation, other.path
                );
                Err(Failure::usage(problem)
                    .advise("Give each export a checkpoint file of its own.")
                    .advise(START_AGAIN))
            }
            _ => Ok(Some(checkpoint)),
        }
    }

    /// Replaces the file in one step, so that a crash leaves either the old or the new checkpoint.
    pub fn save(&self, path: &Path) -> io::Result<()> {
        let path = std::path::absolute(path)?;
        let name = temporary_name(&path);
        remove_if_present(&path.with_file_name(&name))?;
        let mut file = tempfile::Builder::new()
            .prefix(&name)
            .rand_bytes(0)
            .tempfile_in(path.parent().unwrap_or(&path))?;
        file.write_all((serde_json::to_string(self)? + "\n").as_bytes())?;
        Ok(file.persist(path).map(drop)?)
    }

    /// Removes the checkpoint file after an export has finished, so that the next run starts from
    /// the beginning.
    pub fn remove(path: &Path) -> io::Result<()> {
        remove_if_present(&path.with_file_name(temporary_name(path)))?;
        remove_if_present(path)
    }
}

/// The name is fixed, so that the next run can find and remove the temporary file of a killed run.
fn temporary_name(path: &Path) -> OsString {
    let mut name = OsString::from(".");
    name.push(path.file_name().unwrap_or_default());
    name.push(".market-call.part");
    name
}

fn remove_if_present(path: &Path) -> io::Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        result => result,
    }
}
