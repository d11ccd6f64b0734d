//! Reads the output of `market-listen`, and prints each event in its typed form:
//!
//! ```text
//! market-listen --listen 127.0.0.1:8080 | typed_events
//! ```
//!
//! Each output line has the Rust value, and the JSON that results from serializing that value.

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
