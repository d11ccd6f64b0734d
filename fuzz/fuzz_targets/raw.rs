//! Fuzzes the code that reads and edits raw JSON text, and compares its results with
//! `serde_json::Value`. The input is a JSON path, a line feed, and a body. The path is also tried
//! as an export's resume token.
#![no_main]

use serde_json::Value;
use yandex_market::export::{By, Export};
use yandex_market::ids::BusinessId;
use yandex_market::jiff::civil::date;
use yandex_market::orders::GetBusinessOrders;
use yandex_market::policy::{Job, Paged};
use yandex_market::raw::{Extended, Raw, RawItem, RawReply, Route};
use yandex_market::{Error, Operation, Response};
use yandex_market_fuzz::{KEY, check_error, decode, protocol};

fn orders() -> GetBusinessOrders {
    GetBusinessOrders::new(BusinessId(7))
}

fn checked<T>(result: Result<T, Error>) -> Option<T> {
    result.inspect_err(|error| check_error(error, KEY)).ok()
}

/// The value at a JSON path that the library has accepted. Null counts as absent.
fn at<'a>(tree: &'a Value, path: &str) -> Option<&'a Value> {
    let (value, rest) = match path.strip_prefix('[') {
        _ if path.is_empty() => return Some(tree),
        Some(rest) => {
            let (index, rest) = rest.split_once(']')?;
            (tree.get(index.parse::<usize>().ok()?)?, rest)
        }
        None => {
            let (key, rest) = path.split_at(path.find(['.', '[']).unwrap_or(path.len()));
            (tree.get(key)?, rest)
        }
    };
    at(
        Some(value).filter(|value| !value.is_null())?,
        rest.strip_prefix('.').unwrap_or(rest),
    )
}

/// Checks the reply, and returns its body as a `Value`. The result is `None` if a `Value` cannot
/// hold the body, for example because of the number `1e999`.
fn check_reply<O: Operation>(reply: &RawReply<O>, body: &[u8], path: &str) -> Option<Value> {
    assert_eq!(reply.response().body(), body);
    checked(reply.typed());
    let field: Option<Option<Value>> = checked(reply.field(path));
    let tree: Value = serde_json::from_str(reply.json()).ok()?;
    if let Some(field) = field {
        assert_eq!(field.as_ref(), at(&tree, path));
    }
    Some(tree)
}

fn check_page<O, T>(page: O::Output, tree: Option<Value>, path: &str) -> Vec<RawItem<T>>
where
    O: Paged<Item = RawItem<T>>,
{
    let is_whole = checked(O::check_page(&page)).is_some();
    let token: Option<String> = O::next_page_token(&page).map(String::from);
    let items = O::into_items(page);
    let fields: Vec<Option<Option<Value>>> =
        items.iter().map(|item| checked(item.field(path))).collect();
    let Some(tree) = tree.filter(|_| is_whole) else {
        return items;
    };
    assert_eq!(token.as_deref(), tree["paging"]["nextPageToken"].as_str());
    let listed: &[Value] = tree["orders"].as_array().map_or(&[], Vec::as_slice);
    assert_eq!(items.len(), listed.len());
    for ((item, field), theirs) in items.iter().zip(fields).zip(listed) {
        assert_eq!(item.read::<Value>().ok().as_ref(), Some(theirs));
        assert!(field.is_none_or(|field| field.as_ref() == at(theirs, path)));
    }
    items
}

fn read(body: &[u8], path: &str) {
    let typed = decode::<GetBusinessOrders>(Response::new(200, body));
    if let Some(reply) = decode::<Raw<GetBusinessOrders>>(Response::new(200, body)) {
        let tree = check_reply(&reply, body, path);
        let items = check_page::<Raw<GetBusinessOrders>, _>(reply.into_inner(), tree, path);
        let orders: Vec<_> = items
            .iter()
            .filter_map(|item| checked(item.typed()))
            .collect();
        if let Some(page) = typed.filter(|_| !items.is_empty()) {
            assert_eq!(orders, page.orders);
        }
    }
    let route = Route::new(GetBusinessOrders::INFO);
    if let Some(reply) = checked(protocol().decode_for(&route, Response::new(200, body))) {
        let tree = check_reply(&reply, body, path);
        check_page::<Route, _>(reply.into_inner(), tree, path);
    }
}

fn extend(body: &str, path: &str) {
    const MARK: &str = "added \"by\" the fuzzer";
    let route = Route::new(GetBusinessOrders::INFO)
        .path("businessId", 7)
        .body(body);
    let Some(request) = checked(protocol().encode(&Extended::new(route).field(path, MARK))) else {
        return;
    };
    serde_json::from_slice::<serde::de::IgnoredAny>(request.body()).expect("it is still JSON");
    let (Ok(before), Ok(after)) = (
        serde_json::from_str::<Value>(body),
        serde_json::from_slice::<Value>(request.body()),
    ) else {
        return;
    };
    assert_eq!(at(&after, path), Some(&Value::from(MARK)));
    let touched = path.split(['.', '[']).next();
    let mut others = before
        .as_object()
        .into_iter()
        .flatten()
        .filter(|(key, _)| Some(key.as_str()) != touched);
    assert!(others.all(|(key, value)| after[key] == *value));
}

fn resume(token: &str) {
    let Some(mut export) = checked(Export::resume(orders(), token)) else {
        return;
    };
    for _ in 0..8 {
        let stored = export.resume_token();
        let again = Export::resume(orders(), &stored).expect("its own token is good");
        assert_eq!(again.resume_token(), stored);
        let Some((part, call)) = export.next_part(3) else {
            return;
        };
        checked(protocol().encode(&call));
        let page = protocol().decode_for(&call, Response::new(200, r#"{"orders":[{}]}"#));
        export.record_part(part, page).expect("the page is good");
    }
}

/// Builds a resume token with these fields. Its fingerprint of the request and its checksum are
/// valid, so the library goes on to parse the fields.
fn forged(by: &str, fields: &str) -> String {
    let day = date(2026, 1, 1);
    let real = Export::new(orders(), By::Creation, day..day)
        .expect("a good span")
        .resume_token();
    let operation = real.split(':').nth(3).expect("a fingerprint");
    let text = format!("ym1:{by}:{operation}:{fields}");
    let checksum = text.bytes().fold(0xcbf2_9ce4_8422_2325_u64, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3)
    });
    format!("{text}:{checksum:x}")
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut parts = input.splitn(2, |byte| *byte == b'\n');
    let path = String::from_utf8_lossy(parts.next().unwrap_or_default());
    // Remove the API key from the path, or `check_error` would fail. Errors quote the user's input
    // unchanged, and hide the key only in text from the server.
    let path = path.replace(KEY, "");
    let body = parts.next().unwrap_or_default();
    read(body, &path);
    extend(&String::from_utf8_lossy(body), &path);
    resume(&path);
    if let Some((by, fields)) = path.split_once(' ') {
        resume(&forged(by, fields));
    }
});
