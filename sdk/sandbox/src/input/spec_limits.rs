//! The client library returns an error when a request breaks a limit of the spec. This module
//! converts that error to the message that the Market would send.

use yandex_market::Error;

use crate::Refusal;

/// Whether the error comes from one of the client's two price rules that are not in the spec. The
/// sandbox's handlers check those rules with their own code, so that they don't repeat a mistake of
/// the client.
pub(super) fn is_left_to_the_handler(error: &Error) -> bool {
    let (_, problem) = path_and_problem(error);
    problem.starts_with("must be above the price") || problem.contains(" decimals")
}

pub(super) fn explain(error: &Error) -> Refusal {
    let (path, problem) = path_and_problem(error);
    let problem = reword(&problem).unwrap_or(problem);
    Refusal::bad_request(format!("{path} {problem}").trim_start())
}

fn path_and_problem(error: &Error) -> (&str, String) {
    let (path, text) = (error.path().unwrap_or_default(), error.to_string());
    let start = ["must ", "repeats ", "is "]
        .iter()
        .find_map(|verb| text.find(verb));
    (path, text[start.unwrap_or(0)..].into())
}

fn reword(problem: &str) -> Option<String> {
    let words: Vec<&str> = problem
        .split([' ', ',', ':'])
        .filter(|word| !word.is_empty())
        .collect();
    let (rule, rejected, value) = match words[..] {
        ["must", "be", "at", "least", limit, "and", "is", value] => (
            format!("must be greater than or equal to {limit}"),
            "value",
            value,
        ),
        ["must", "be", "at", "most", limit, "and", "is", value] => (
            format!("must be less than or equal to {limit}"),
            "value",
            value,
        ),
        ["must", "be", "above", limit, "and", "is", value] => {
            (format!("must be greater than {limit}"), "value", value)
        }
        [
            "must",
            "have",
            "at",
            "least",
            _,
            unit,
            "and",
            "has",
            "0",
            ..,
        ] => {
            let empty = if unit.starts_with("item") { "[]" } else { "" };
            ("must not be empty".into(), "value", empty)
        }
        ["must", "have", "at", "most", limit, _, "and", "has", size] => {
            (format!("size must be between 1 and {limit}"), "size", size)
        }
        _ => return None,
    };
    Some(format!("{rule} (rejected {rejected}: {value})"))
}
