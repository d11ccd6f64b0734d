//! Prints the name and the scopes of an Api-Key, and the operations that it allows.

mod options;

use std::io;
use std::process::ExitCode;

use program_common::Failure;
use program_common::output::{self, Layout};
use yandex_market::mock::{Mock, MockServer};
use yandex_market::{
    ApiKey, ApiKeyInfo, GetAuthTokenInfo, OperationInfo, Protocol, Scope, ScopeSet, TokenInfo,
    registry,
};

use crate::options::Options;

const NO_KEY: &str =
    "Set it or give --key-file PATH. To try the program without a key, run it with --demo.";

fn main() -> ExitCode {
    program_common::exit(run())
}

fn run() -> Result<(), Failure> {
    let options = Options::parse()?;
    if options.help {
        return Ok(output::lines(&options::help())?);
    }
    if options.version {
        return Ok(output::line(concat!(
            "token-info ",
            env!("CARGO_PKG_VERSION")
        ))?);
    }
    let demo: Option<MockServer> = options.demo.then(start_demo).transpose()?;
    let protocol = match &demo {
        Some(server) => {
            Protocol::new(ApiKey::new("ACMA:fake-demo-key")?).with_base_url(server.base_url())
        }
        None => options.connection.protocol(NO_KEY)?,
    };
    let client = options.connection.client(protocol.clone())?;
    let mut key = client.send(&GetAuthTokenInfo::new())?.into_inner().api_key;
    hide_secret(&mut key.name, &protocol)?;

    let printed = print(&key, &options);
    // Check `--need` before returning any error from printing. A closed pipe gives exit code 0,
    // which would hide a missing scope.
    check_needs(&key.auth_scopes, &options.needed)?;
    Ok(printed?)
}

fn start_demo() -> Result<MockServer, Failure> {
    let scopes = [Scope::InventoryAndOrderProcessing, Scope::PricingReadOnly];
    let mock = Mock::new();
    mock.succeed::<GetAuthTokenInfo>(&TokenInfo::new(ApiKeyInfo::new("demo key", scopes)));
    output::note("This is a demo: a fake key, and a mock server on this computer.");
    mock.serve()
        .map_err(|error| Failure::new(1, format!("could not start the mock: {error}")))
}

/// Removes the secret from the key's display name. Some people paste the secret into that name.
fn hide_secret(name: &mut String, protocol: &Protocol) -> Result<(), Failure> {
    let request = protocol.encode(&GetAuthTokenInfo::new())?;
    // Skip a secret of fewer than 8 characters. No real key is that short, and a short secret could
    // match part of an ordinary word.
    if let Some(secret) = request.header("Api-Key").filter(|secret| secret.len() >= 8) {
        *name = name.replace(secret, "<redacted>");
    }
    Ok(())
}

fn print(key: &ApiKeyInfo, options: &Options) -> io::Result<()> {
    let allowed: Vec<&str> = registry::allowed_by(&key.auth_scopes)
        .map(|operation| operation.id)
        .collect();
    match (options.operations, options.json) {
        (true, true) => output::json(&mut io::stdout(), &allowed, Layout::AsItIs),
        (true, false) => allowed.into_iter().try_for_each(output::line),
        (false, true) => output::json(&mut io::stdout(), key, Layout::AsItIs),
        (false, false) => {
            output::line(&format!("Name: {}", key.name))?;
            output::line(if key.auth_scopes.is_empty() {
                "Scopes: none"
            } else {
                "Scopes:"
            })?;
            for scope in key.auth_scopes.iter() {
                let meaning = scope.meaning().unwrap_or("not known to this version");
                output::line(&format!("  {scope}: {meaning}"))?;
            }
            output::line(&format!(
                "It may call {} of {} operations.",
                allowed.len(),
                registry::all().len()
            ))
        }
    }
}

fn check_needs(scopes: &ScopeSet, needed: &[&'static OperationInfo]) -> Result<(), Failure> {
    let refused = registry::refused(scopes, needed.iter().copied());
    if refused.is_empty() {
        return Ok(());
    }
    let names =
        |operations: &[&OperationInfo]| registry::narrowest_scopes(operations.iter().copied());
    let problem = format!(
        "the key can't call {} of the needed operations",
        refused.len()
    );
    let failure = refused
        .iter()
        .fold(Failure::new(3, problem), |failure, operation| {
            failure.advise(format!("  {} needs {}", operation.id, names(&[operation])))
        });
    Err(failure.advise(format!(
        "Add to the key: {}. An edit takes up to 10 minutes to apply.",
        names(&refused)
    )))
}
