//! The generator.
//!
//! ```text
//! spec + overlay --lower--> Api --reconcile with the lock--> Api --emit--> files
//! ```

mod api;
mod compat;
mod emit;
mod lock;
mod lower;
mod output;
mod overlay;
mod spec;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result};
use lexopt::Arg::{Long, Short, Value};

use crate::overlay::Overlay;
use crate::spec::Spec;

const USAGE: &str = "\
Usage: yandex-market-codegen SPEC [--check] [--root DIR]

Rewrites the generated code from SPEC, a checkout of the API's OpenAPI description.

  --check     Write nothing, and fail if a generated file is out of date
  --root DIR  The project to write into, if not the one that this program was built in";

fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {}", error.root_cause());
            for place in error.chain().rev().skip(1) {
                eprintln!("  in {place}");
            }
            ExitCode::FAILURE
        }
    }
}

fn run() -> Result<()> {
    let mut root: PathBuf = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let mut spec: Option<PathBuf> = None;
    let mut only_check = false;
    let mut arguments = lexopt::Parser::from_env();
    while let Some(argument) = arguments.next()? {
        match argument {
            Long("check") => only_check = true,
            Long("root") => root = arguments.value()?.into(),
            Long("help") | Short('h') => {
                println!("{USAGE}");
                return Ok(());
            }
            Value(path) if spec.is_none() => spec = Some(path.into()),
            other => return Err(other.unexpected().into()),
        }
    }
    let spec = Spec::open(&spec.with_context(|| format!("no spec is given\n\n{USAGE}"))?)?;
    let overlay = Overlay::read(&root.join("sdk/codegen/overlay"))?;

    let mut api = lower::lower(&spec, &overlay)?;
    compat::reconcile(&mut api, &lock::read(&root)?, &overlay)?;
    overlay.refuse_unused()?;
    api.spread_domains();

    let mut files = output::format(emit::files(&api, &overlay)?)?;
    files.insert(lock::PATH.into(), lock::text(&api)?);
    if only_check {
        output::check(&root, &files)
    } else {
        output::write(&root, &files)
    }
}
