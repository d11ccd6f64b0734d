//! Where to cut a bulk write.

use alloc::collections::{BTreeMap, VecDeque};
use alloc::format;
use alloc::string::String;
use core::ops::Range;

use super::{BatchOutcome, Batched};
use crate::{Error, Protocol};

/// Under 512 KB, whether the server's kilobyte has 1,000 bytes or 1,024.
const PART_BYTES: usize = 512_000;

/// The parts, each of which has passed the checks.
pub(super) fn parts<O: Batched>(
    protocol: &Protocol,
    batch: &BatchOutcome<O>,
) -> Result<VecDeque<Range<usize>>, Error> {
    if protocol.checks_limits {
        refuse_repeated_keys::<O>(&batch.items)?;
    }
    let unchecked = protocol.clone().without_limit_checks();
    let mut pending = cut::<O>(&batch.items, unchecked.encode(&batch.shell)?.body().len());
    let mut parts: VecDeque<Range<usize>> = VecDeque::new();
    while let Some(part) = pending.pop_front() {
        let call = batch.call_for(part.clone());
        let encoded = protocol.encode(&call);
        // A wrapper may have added to the items.
        let size = match &encoded {
            Ok(request) => request.body().len(),
            Err(_) => unchecked
                .encode(&call)
                .map_or(0, |request| request.body().len()),
        };
        if size > PART_BYTES && part.len() > 1 {
            let middle = part.start + part.len() / 2;
            pending.push_front(middle..part.end);
            pending.push_front(part.start..middle);
        } else {
            encoded.map_err(|error| renumber(error, O::LIST, &part))?;
            parts.push_back(part);
        }
    }
    Ok(parts)
}

fn cut<O: Batched>(items: &[O::Item], shell_bytes: usize) -> VecDeque<Range<usize>> {
    let mut parts: VecDeque<Range<usize>> = VecDeque::new();
    let (mut start, mut bytes) = (0, shell_bytes);
    for (index, item) in items.iter().enumerate() {
        // An item that can't be written fails later, where the error has its path.
        let with_comma = serde_json::to_vec(item).map_or(0, |json| json.len() + 1);
        let full = index - start >= O::MAX_ITEMS
            || bytes + with_comma > PART_BYTES
            || !O::fit_together(&items[start..=index]);
        if full && index > start {
            parts.push_back(start..index);
            (start, bytes) = (index, shell_bytes);
        }
        bytes += with_comma;
    }
    if start < items.len() {
        parts.push_back(start..items.len());
    }
    parts
}

/// The server refuses two such items in one call but lets the later win across calls, and
/// the result must not hang on where we cut.
fn refuse_repeated_keys<O: Batched>(items: &[O::Item]) -> Result<(), Error> {
    let mut first_seen: BTreeMap<String, usize> = BTreeMap::new();
    for (index, item) in items.iter().enumerate() {
        if let Some(first) = O::key(item).and_then(|key| first_seen.insert(key, index)) {
            let problem = format!("has the same id as {}[{first}]", O::LIST);
            return Err(Error::invalid_field(
                format!("{}[{index}]", O::LIST),
                problem,
            ));
        }
    }
    Ok(())
}

/// Turns a path within one part into a path within the whole list.
fn renumber(error: Error, list: &str, part: &Range<usize>) -> Error {
    let path = error.path().unwrap_or("");
    let indexed = path.strip_prefix(list).and_then(|rest| {
        let (index, rest) = rest.strip_prefix('[')?.split_once(']')?;
        Some(format!(
            "{list}[{}]{rest}",
            part.start + index.parse::<usize>().ok()?
        ))
    });
    match indexed {
        Some(path) => error.at(path),
        None if path.is_empty() && part.len() == 1 => error
            .at(format!("{list}[{}]", part.start))
            .prefaced("can't be sent even alone: "),
        None => error,
    }
}
