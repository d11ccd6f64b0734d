//! Finds values in a raw reply. The check reads ids this way, so that it goes on after a reply
//! that our types can't read.

use serde_json::Value;

/// The values at a path such as `result.chats.chatId`. Each list on the way stands for all of its
/// items, and nulls are left out.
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
