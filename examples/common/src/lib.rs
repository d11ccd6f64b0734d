//! What `token-info` and `market-call` share.

mod advice;
mod connection;
mod failure;
#[cfg(feature = "reqwest")]
mod on_runtime;
pub mod output;
mod text_file;

pub use connection::{AnyClient, Connection, seconds};
pub use failure::{Failure, exit};
pub use text_file::read_text;
use yandex_market::{OperationInfo, registry};

/// The operation with this id, or a usage error that suggests the nearest one.
pub fn find_operation(id: &str) -> Result<&'static OperationInfo, Failure> {
    registry::find(id).ok_or_else(|| {
        let plain = |text: &str| text.to_lowercase().replace(['-', '_'], "");
        let distance =
            |known: &&OperationInfo| strsim::damerau_levenshtein(&plain(known.id), &plain(id));
        let nearest = registry::all()
            .min_by_key(distance)
            .map_or("", |known| known.id);
        Failure::usage(format!("there is no operation `{id}`"))
            .advise(format!("Did you mean `{nearest}`?"))
    })
}
