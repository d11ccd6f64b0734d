"""Helpers that the CI scripts share. They list this checkout's libraries and releases, and build temporary crates."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

ROOT: Path = Path(__file__).resolve().parent.parent
TARGET: Path = ROOT / "target"
RECORDED: Path = ROOT / "sdk/tests/released/recorded"


@dataclass(frozen=True)
class Library:
    name: str
    folder: Path
    rust_version: str
    features: dict[str, list[str]]

    def enabled_by(self, feature: str) -> set[str]:
        """Returns the feature and every feature that it turns on."""
        return {feature}.union(*map(self.enabled_by, self.features.get(feature, [])))

    def as_dependency(self, features: list[str]) -> str:
        return f"{self.name} = {{ path = {json.dumps(str(self.folder))}, features = {json.dumps(features)} }}"


def libraries(workspace: Path) -> dict[str, Library]:
    """The published libraries, by name."""
    command: list[str] = ["cargo", "metadata", "--format-version=1", "--no-deps"]
    return {
        package["name"]: Library(
            package["name"], Path(package["manifest_path"]).parent, package["rust_version"], package["features"]
        )
        for package in json.loads(subprocess.check_output(command, cwd=workspace))["packages"]
        if package["publish"] is None and any("lib" in target["kind"] for target in package["targets"])
    }


def releases() -> list[str]:
    lines: list[str] = (ROOT / ".ci/releases").read_text().splitlines()
    return [line.strip() for line in lines if line.strip() and not line.startswith("#")]


def recording(commit: str) -> Path:
    """The file with the JSON samples that this release serialized. `.ci/record-json` creates it."""
    return RECORDED / f"commit_{commit[:7]}.tsv"


def scratch(name: str) -> Path:
    """Creates an empty folder under `target/compat`, and deletes any old folder of that name."""
    folder: Path = TARGET / "compat" / name
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    return folder


def export(commit: str, name: str) -> Path:
    """Copies the commit's files into a new folder, and returns the folder."""
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, stdout=subprocess.PIPE)
    if archive.returncode != 0:
        sys.exit(f"the release {commit} is not in this clone: if it is shallow, run `git fetch --unshallow`")
    folder: Path = scratch(name)
    # `-m` gives the files the current time. With the commit's dates, Cargo would reuse the build of an earlier export.
    subprocess.run(["tar", "-xm"], cwd=folder, input=archive.stdout, check=True)
    return folder


def dependent_crate(name: str, dependencies: list[str], lock: Path) -> Path:
    """Creates an empty crate that depends on the libraries, with the dependency versions from `lock`.

    A release must be built through this crate, because Cargo identifies a workspace's members only by their relative
    paths. If a release were built in its own workspace, Cargo would confuse its libraries with the current libraries in
    the target folder.
    """
    folder: Path = scratch(name)
    head: list[str] = ["[workspace]", "[package]", f'name = "{name}"', 'edition = "2024"', "[dependencies]"]
    (folder / "Cargo.toml").write_text("\n".join([*head, *dependencies, ""]))
    (folder / "src").mkdir()
    (folder / "src/lib.rs").touch()
    shutil.copy(lock, folder)
    return folder


def cargo(folder: Path, *arguments: str, **variables: str) -> bool:
    """Runs Cargo, and returns whether it succeeded.

    The profile is the same as in .ci/run, so compiled dependencies are reused.
    """
    shared = {"CARGO_TARGET_DIR": str(TARGET), "CARGO_PROFILE_DEV_DEBUG": "false", "CARGO_INCREMENTAL": "0"}
    return subprocess.run(["cargo", *arguments], cwd=folder, env=os.environ | shared | variables).returncode == 0
