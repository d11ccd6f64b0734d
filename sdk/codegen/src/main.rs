//! Generates the SDK's code from Yandex's OpenAPI spec.
//!
//! The overlay is a set of TOML files with the facts that the spec lacks. The lock, `api.lock`,
//! records what was generated last time, so that the generator notices when a new spec would break
//! users' code.
//!
//! ```text
//! spec + overlay --lower--> Api --reconcile with the lock--> Api --emit--> files
//! ```

mod api;
mod compat;
mod emit;
mod files;
mod lock;
mod lower;
mod output;
mod overlay;
mod review;
mod spec;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use lexopt::Arg::{Long, Short, Value};

use crate::overlay::Overlay;
use crate::review::Review;
use crate::spec::Spec;

const USAGE: &str = "\
Usage: yandex-market-codegen SPEC [--check | --reviewed] [--root DIR]

Rewrites the generated code from SPEC, a checkout of the API's OpenAPI description, and lists
the descriptions and `x-` keys that are new or changed since the last review. The notification
types are generated from their own spec in SPEC/notifications. Without it, they stay unchanged.

  --check     Write nothing, and fail if a generated file is out of date
  --reviewed  Record that you have read the listed descriptions and corrected the notes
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
    let (mut only_check, mut is_reviewed) = (false, false);
    let mut arguments = lexopt::Parser::from_env();
    while let Some(argument) = arguments.next()? {
        match argument {
            Long("check") => only_check = true,
            Long("reviewed") => is_reviewed = true,
            Long("root") => root = arguments.value()?.into(),
            Long("help") | Short('h') => {
                println!("{USAGE}");
                return Ok(());
            }
            Value(path) if spec.is_none() => spec = Some(path.into()),
            other => return Err(other.unexpected().into()),
        }
    }
    let checkout = spec.with_context(|| format!("no spec is given\n\n{USAGE}"))?;
    let spec = Spec::open(&checkout)?;
    let notified = Spec::open_notifications(&checkout)?;
    let overlay = Overlay::read(&root.join("sdk/codegen/overlay"))?;

    ensure!(
        !(only_check && is_reviewed),
        "give only one of --check and --reviewed"
    );
    // List the changed descriptions first, because they may explain an error in a later step.
    let review = Review::of(&spec, notified.as_ref())?;
    if !is_reviewed {
        print_pending(&review.pending(&root)?);
    }

    let locked = lock::read(&root)?;
    let mut api = lower::lower(&spec, notified.as_ref(), &overlay)?;
    if notified.is_none() {
        eprintln!("SPEC has no `notifications` folder, so their types stay as they are.");
        lower::notifications::keep_locked(&mut api, &locked, &overlay);
    }
    compat::reconcile(&mut api, &locked, &overlay)?;
    overlay.refuse_unused()?;
    api.spread_domains();

    let mut files = output::format(emit::files(&api, &overlay)?)?;
    files.insert(lock::PATH.into(), lock::text(&api)?);
    if only_check {
        return output::check(&root, &files);
    }
    output::write(&root, &files)?;
    if is_reviewed {
        review.mark_as_read(&root)?;
    }
    Ok(())
}

fn print_pending(lines: &[String]) {
    if !lines.is_empty() {
        eprintln!("To review:\n  {}", lines.join("\n  "));
        eprintln!("Read them, correct the overlay, and then run this with --reviewed.");
    }
}
