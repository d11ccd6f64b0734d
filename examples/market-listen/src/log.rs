//! Writes notes to stderr from a separate thread, so that a blocked stderr delays no reply.

use std::sync::LazyLock;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread;

use program_common::output;

static NOTES: LazyLock<SyncSender<String>> = LazyLock::new(|| {
    let (sender, notes) = sync_channel::<String>(256);
    thread::spawn(move || notes.iter().for_each(|text| output::note(&text)));
    sender
});

/// Queues a line for stderr. The line is dropped if the queue is full.
pub fn note(text: String) {
    let _ = NOTES.try_send(text);
}
