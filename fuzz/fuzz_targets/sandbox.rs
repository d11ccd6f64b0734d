//! Fuzzes requests to the sandbox. Each line of the input is one request: the method, the path with
//! its query, and the body, separated by spaces. A body that starts with `--` is sent as a
//! multipart form. In such a body, `|` stands for a line break.
#![no_main]

use serde_json::Value;
use yandex_market_sandbox::{Purchase, Sandbox, Seller};

fn send(seller: &Seller, line: &[u8]) {
    let mut parts = line.splitn(3, |byte| *byte == b' ');
    let [method, target, body] = [(); 3].map(|()| parts.next().unwrap_or_default());
    let (method, target) = (
        String::from_utf8_lossy(method),
        String::from_utf8_lossy(target),
    );
    let (content_type, body) = if body.starts_with(b"--") {
        let lines: Vec<&[u8]> = body.split(|byte| *byte == b'|').collect();
        ("multipart/form-data; boundary=b", lines.join(&b"\r\n"[..]))
    } else {
        ("application/json", body.to_vec())
    };
    let headers = [
        ("Api-Key", seller.api_key_text()),
        ("Content-Type", content_type),
    ];
    let before = seller.sandbox().dump_state();
    let Some(response) = seller.sandbox().respond(&method, &target, &headers, &body) else {
        return;
    };
    if (400..500).contains(&response.status()) {
        let error: Value = serde_json::from_slice(response.body()).expect("an error is JSON");
        assert!(error["status"] == "ERROR" && error["errors"][0]["code"].is_string());
        assert!(
            seller.sandbox().dump_state() == before,
            "a refused call changed the state"
        );
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let seller = Sandbox::new().seller();
    seller.add_offer("kettle", 2000, 10);
    seller.add_offer("mug", 300, 10);
    for store in [seller.fbs(), seller.dbs()] {
        let purchase = Purchase::new(store).item("kettle", 2).item("mug", 1);
        seller
            .place_order(purchase)
            .expect("the offers are in stock");
    }
    for line in input.split(|byte| *byte == b'\n').take(16) {
        send(&seller, line);
    }
});
