//! Code that this repository's programs share: settings, input files, output and exit codes.

mod advice;
mod connection;
mod failure;
mod json_layout;
#[cfg(feature = "reqwest")]
mod on_runtime;
pub mod output;
mod stdout;
mod text_file;

pub use connection::{AnyClient, Connection, seconds};
pub use failure::{Failure, exit};
pub use stdout::Stdout;
pub use text_file::read_text;
use yandex_market::{OperationInfo, registry};

/// Finds the API operation with this id. For an unknown id, the error suggests the most similar id.
pub fn find_operation(id: &str) -> Result<&'static OperationInfo, Failure> {
    registry::find(id).ok_or_else(|| {
        let nearest = nearest(id, registry::all().map(|known| known.id)).unwrap_or("");
        Failure::usage(format!("there is no operation `{id}`"))
            .advise(format!("Did you mean `{nearest}`?"))
    })
}

/// The name that is most like `typed`. The comparison ignores case, hyphens and underscores.
pub fn nearest<'a>(typed: &str, names: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let plain = |text: &str| text.to_lowercase().replace(['-', '_'], "");
    names.min_by_key(|name| strsim::damerau_levenshtein(&plain(name), &plain(typed)))
}
