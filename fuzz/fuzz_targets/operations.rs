//! Fuzzes the body of a successful reply to each operation. The input is the operation's id, a line
//! feed, and the body. If the id is unknown, the sum of its bytes selects an operation.
#![no_main]

use yandex_market_fuzz::DECODERS;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut parts = input.splitn(2, |byte| *byte == b'\n');
    let (id, body) = (
        parts.next().unwrap_or_default(),
        parts.next().unwrap_or_default(),
    );
    let named = DECODERS.iter().find(|decoder| decoder.id.as_bytes() == id);
    let sum: usize = id.iter().copied().map(usize::from).sum();
    (named.unwrap_or(&DECODERS[sum % DECODERS.len()]).run)(body);
});
