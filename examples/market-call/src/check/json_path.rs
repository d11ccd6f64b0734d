//! Finds values in a raw reply. `--check` reads ids from the raw JSON, so that it can continue even
//! if our types can't read a reply.

use serde_json::Value;

/// The values at a path such as `result.chats.chatId`. If the path passes through a list, every
/// item of the list is searched. Nulls are left out.
pub fn select<'a>(root: &'a Value, path: &str) -> Vec<&'a Value> {
    let mut found = vec![root];
    for key in path.split('.') {
        let mut inner = Vec::new();
        for value in found {
            match &value[key] {
                Value::Array(items) => inner.extend(items.iter().filter(|item| !item.is_null())),
                Value::Null => {}
                single => inner.push(single),
            }
        }
        found = inner;
    }
    found
}

pub fn first<'a>(root: &'a Value, path: &str) -> Option<&'a Value> {
    select(root, path).first().copied()
}
