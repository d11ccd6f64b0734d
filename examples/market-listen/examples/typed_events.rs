//! Reads what `market-listen` prints, and shows each event as the library types it:
//!
//! ```text
//! market-listen --listen 127.0.0.1:8080 | typed_events
//! ```
//!
//! Each line has the Rust value, and the JSON that this value alone makes.

use std::error::Error;
use std::io::{Write, stdin, stdout};

use serde_json::json;
use yandex_market::notifications::Event;

fn main() -> Result<(), Box<dyn Error>> {
    for line in stdin().lines() {
        let event = Event::read(line?.as_bytes())?;
        let shown = match event.typed() {
            Ok(typed) => json!({"rust": format!("{typed:?}"), "json": typed}),
            Err(problem) => json!({"untyped": problem.to_string()}),
        };
        writeln!(stdout(), "{shown}")?;
    }
    Ok(())
}
