//! What a release wrote still works today. Its JSON reads back as the same value, and that value is
//! written the same. Its resume tokens continue their exports.
//!
//! The values are built as a user would build them, so this also checks that each constructor and
//! setter keeps its argument types. It also checks that no required field is read as a default.

#![allow(deprecated, reason = "deprecated items must keep working")]

mod exports;
#[rustfmt::skip]
mod recorded;
mod sample;

use serde_json::{Value, json};

use sample::{Sample, Samples};

/// Each line of `recording` has an export's name, a token, and the ids given before that token.
fn resumes(recording: &str) {
    assert_ne!(recording, "");
    for line in recording.lines() {
        let [name, token, given] = line.split('\t').collect::<Vec<_>>()[..] else {
            panic!("not three fields: {line}");
        };
        let mut cases = exports::CASES.iter();
        let case = cases.find(|case| case.name() == name).unwrap();
        for width in [1, 3] {
            let mut ids: Vec<i64> = serde_json::from_str(given).unwrap();
            let pages = case.run(Some(token), width);
            ids.extend(pages.into_iter().flat_map(|page| page.ids));
            ids.sort();
            assert_eq!(ids, Vec::from_iter(0..exports::ITEM_COUNT), "{line}");
        }
    }
}

/// `recording` has a line for each sample: its type, a tab and its JSON.
fn reads_back(types: &[Samples], recording: &str) {
    let mut lines = recording.lines();
    let mut problems: Vec<String> = Vec::new();
    for samples in types {
        samples(&mut |name, samples| {
            for (index, sample) in samples.iter().enumerate() {
                let line = lines.next().and_then(|line| line.split_once('\t'));
                let (recorded_name, json) = line.expect("a sample has no JSON");
                assert_eq!(recorded_name, name);
                if let Err(problem) = check(*sample, json) {
                    problems.push(format!("{name}: {problem}"));
                }
                // A struct's first sample has only its required fields.
                if index == 0 {
                    let invented = invented_fields(*sample, json).into_iter();
                    problems.extend(invented.map(|key| format!("{name}: {key} is invented")));
                }
            }
        });
    }
    assert_eq!(lines.next(), None, "this JSON has no sample");
    assert!(problems.is_empty(), "\n{}", problems.join("\n"));
}

fn check(sample: &dyn Sample, released: &str) -> Result<(), Box<dyn std::error::Error>> {
    let is_same_value = sample.is_read_from(released)?;
    let today: Value = sample.write()?.parse()?;
    if let Some(difference) = difference("$", &released.parse()?, &today) {
        return Err(difference.into());
    }
    if !is_same_value {
        return Err(format!("{released} now reads as another value").into());
    }
    Ok(())
}

/// The fields of `json`, other than lists, that can be removed or set to null without an error.
fn invented_fields(sample: &dyn Sample, json: &str) -> Vec<String> {
    let Ok(Value::Object(mut fields)) = json.parse() else {
        return Vec::new();
    };
    let complete = fields.clone();
    fields.retain(|key, value| {
        let (mut absent, mut null) = (complete.clone(), complete.clone());
        absent.remove(key);
        null[key] = Value::Null;
        let is_read = |object| sample.is_read_from(&json!(object).to_string()).is_ok();
        !value.is_array() && (is_read(absent) || is_read(null))
    });
    fields.into_iter().map(|(key, _)| key).collect()
}

/// The first change, other than a new field that is an empty list.
fn difference(path: &str, released: &Value, today: &Value) -> Option<String> {
    match (released, today) {
        (Value::Object(released), Value::Object(today)) => {
            let mut keys = released.keys().chain(today.keys());
            keys.find_map(|key| match (released.get(key), today.get(key)) {
                (Some(old), Some(new)) => difference(&format!("{path}.{key}"), old, new),
                (None, Some(new)) => (*new != json!([])).then(|| format!("{path}.{key} is new")),
                (_, None) => Some(format!("{path}.{key} is gone")),
            })
        }
        (Value::Array(released), Value::Array(today)) if released.len() == today.len() => {
            let mut items = released.iter().zip(today).enumerate();
            items.find_map(|(index, (old, new))| difference(&format!("{path}[{index}]"), old, new))
        }
        _ => (released != today).then(|| format!("{path} was {released}, and is now {today}")),
    }
}

#[test]
fn only_an_empty_list_may_be_added() {
    let released = json!({"items": [{"price": 1}]});
    let cases = [
        (json!([{"price": 1, "tags": []}]), None),
        (json!([{"price": 1, "tag": null}]), Some("[0].tag is new")),
        (json!([{}]), Some("[0].price is gone")),
        (json!([{"price": 1.0}]), Some("price was 1, and is now 1.0")),
        (json!([]), Some("and is now []")),
    ];
    for (items, expected) in cases {
        match (
            difference("$", &released, &json!({"items": items})),
            expected,
        ) {
            (Some(found), Some(expected)) => assert!(found.ends_with(expected), "{found}"),
            (found, expected) => assert_eq!(found.as_deref(), expected),
        }
    }
}
