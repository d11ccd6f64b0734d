//! Reads the proxy variables for the ureq and reqwest transports. It is not public API.
//!
//! Both HTTP libraries ignore a variable that they can't parse and then connect directly. Each
//! library also has its own rules for `NO_PROXY`. So the transports read the variables here
//! instead.

mod exceptions;
mod url;

use alloc::format;
use alloc::string::String;
use core::fmt;
use std::env;

use http::Uri;

use crate::TransportError;

/// The proxy from the environment variables.
#[derive(Clone)]
pub struct EnvironmentProxy {
    variable: &'static str,
    /// The URL, or the reason why the variable can't be used. The URL may contain a password.
    url: Result<String, &'static str>,
    no_proxy: String,
}

impl EnvironmentProxy {
    /// Reads the first of `variables` that is set and not blank.
    pub fn read(variables: &[&'static str]) -> Option<Self> {
        let (variable, value) = first_set(variables)?;
        let no_proxy = first_set(&["NO_PROXY", "no_proxy"]).map(|(_, hosts)| hosts);
        Some(Self {
            variable,
            url: match value.contains(char::REPLACEMENT_CHARACTER) {
                true => Err("it is not valid Unicode"),
                false => url::normalize(&value),
            },
            no_proxy: no_proxy.unwrap_or_default(),
        })
    }

    /// The proxy's URL, in a form that both libraries parse.
    pub fn url(&self) -> Result<&str, TransportError> {
        self.url.as_deref().map_err(|problem| self.refusal(problem))
    }

    /// Whether `NO_PROXY` lets a request to `target` bypass the proxy.
    pub fn is_bypassed_for(&self, target: &Uri) -> bool {
        let host = target.host().unwrap_or_default();
        exceptions::contains(&self.no_proxy, host)
    }

    /// An error that names the variable. It never shows the value, which may hold a password.
    pub fn refusal(&self, problem: &str) -> TransportError {
        let variable = self.variable;
        TransportError::setup(format!("the proxy in {variable} can't be used: {problem}"))
    }
}

fn first_set(variables: &[&'static str]) -> Option<(&'static str, String)> {
    variables.iter().find_map(|&name| {
        let value = String::from(env::var_os(name)?.to_string_lossy().trim());
        (!value.is_empty()).then_some((name, value))
    })
}

impl fmt::Debug for EnvironmentProxy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "EnvironmentProxy({})", self.variable)
    }
}
