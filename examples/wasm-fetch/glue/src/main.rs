//! Writes the JavaScript that loads a module. The whole `wasm-bindgen` program takes far longer to
//! build, and its version would have to be kept in step by hand.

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
