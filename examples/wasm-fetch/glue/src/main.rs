//! Writes the JavaScript that loads a WebAssembly module. This replaces the `wasm-bindgen` program,
//! which takes far longer to build and must be installed in exactly the library's version.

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
