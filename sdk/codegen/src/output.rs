//! Formats the generated files, and writes them into the project.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::files::{Files, SDK_FOLDER};

/// Formats the Rust files with the installed rustfmt, so that they pass `cargo fmt --check`.
pub fn format(mut files: Files) -> Result<Files> {
    let scratch = tempfile::tempdir()?;
    write(scratch.path(), &files)?;
    // For the SDK, pass only the root `mod.rs`. rustfmt finds the SDK's other files through it.
    let roots = files.keys().filter(|path| {
        let is_rust = path.extension().is_some_and(|extension| extension == "rs");
        is_rust && (!path.starts_with(SDK_FOLDER) || **path == Path::new(SDK_FOLDER).join("mod.rs"))
    });
    let run = Command::new("rustfmt")
        .args(["--edition", "2024"])
        .args(roots.map(|path| scratch.path().join(path)))
        .output()
        .context("running rustfmt")?;
    ensure!(
        run.status.success(),
        "rustfmt: {}",
        String::from_utf8_lossy(&run.stderr)
    );
    for (path, text) in &mut files {
        *text = fs::read_to_string(scratch.path().join(path))?;
    }
    Ok(files)
}

pub fn check(root: &Path, files: &Files) -> Result<()> {
    let mut outdated: Vec<PathBuf> = leftovers(root, files)?;
    outdated.extend(
        files
            .keys()
            .filter(|path| !is_current(root, path, files))
            .cloned(),
    );
    let names: Vec<String> = outdated
        .iter()
        .map(|path| path.display().to_string())
        .collect();
    ensure!(
        names.is_empty(),
        "these files are out of date:\n  {}",
        names.join("\n  ")
    );
    Ok(())
}

/// Writes the files that have changed, and removes stale ones. Unchanged files are not touched, so
/// cargo does not rebuild them.
pub fn write(root: &Path, files: &Files) -> Result<()> {
    for path in leftovers(root, files)? {
        fs::remove_file(root.join(path))?;
    }
    for (path, text) in files
        .iter()
        .filter(|(path, _)| !is_current(root, path, files))
    {
        let file = root.join(path);
        fs::create_dir_all(file.parent().unwrap_or(root))
            .and_then(|()| fs::write(&file, text))
            .with_context(|| file.display().to_string())?;
    }
    Ok(())
}

fn is_current(root: &Path, path: &Path, files: &Files) -> bool {
    fs::read_to_string(root.join(path)).is_ok_and(|text| text == files[path])
}

/// The files in the generated folder that are no longer generated.
fn leftovers(root: &Path, files: &Files) -> Result<Vec<PathBuf>> {
    let mut found: Vec<PathBuf> = Vec::new();
    let mut pending: Vec<PathBuf> = vec![SDK_FOLDER.into()];
    while let Some(path) = pending.pop() {
        if root.join(&path).is_dir() {
            for entry in fs::read_dir(root.join(&path))? {
                pending.push(path.join(entry?.file_name()));
            }
        } else if root.join(&path).exists() && !files.contains_key(&path) {
            found.push(path);
        }
    }
    Ok(found)
}
