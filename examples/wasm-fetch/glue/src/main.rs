//! Writes the JavaScript that loads a WebAssembly module. It is used instead of the `wasm-bindgen`
//! program. That program takes far longer to build, and its version must exactly match the version
//! of the `wasm-bindgen` crate.

use anyhow::{Result, bail};
use wasm_bindgen_cli_support::Bindgen;

fn main() -> Result<()> {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let [module, folder] = &arguments[..] else {
        bail!("usage: glue MODULE.wasm FOLDER");
    };
    let mut bindgen = Bindgen::new();
    bindgen.input_path(module).nodejs(true)?.generate(folder)
}
