//! Requests from other HTTP clients, including malformed and stalled requests.

use std::io::Read;

use crate::{Program, Reply};

const STOCKS: &str = "POST /v2/campaigns/11/offers/stocks";

#[test]
fn takes_a_chunked_body_and_headers_in_any_case() {
    let program = Program::start(&[]);
    let chunks = "c\r\n{\"offerIds\":\r\n17\r\n[\"mug\"],\"archived\":null\r\n1\r\n}\r\n0\r\n\r\n";
    let request = format!(
        "POST /campaigns/%31%31/offers/stocks.json HTTP/1.1\r\nhost: x\r\nAPI-KEY: {}\r\n\
         content-TYPE: Application/JSON; charset=UTF-8\r\nExpect: 100-continue\r\n\
         Transfer-Encoding: chunked\r\n\r\n{chunks}",
        program.key()
    );
    let stocks = Reply::read(program.write(request)).ok();
    let offers = stocks["result"]["warehouses"][0]["offers"]
        .as_array()
        .unwrap();
    assert_eq!(
        (offers.len(), offers[0]["offerId"].as_str()),
        (1, Some("mug"))
    );

    let request = format!(
        "GET /campaigns HTTP/1.0\r\nAuthorization: Bearer {}\r\n\r\n",
        program.key()
    );
    assert_eq!(
        Reply::read(program.write(request)).ok()["campaigns"][2]["placementType"],
        "FBY"
    );
}

#[test]
fn a_list_in_the_query_may_be_repeated_or_joined() {
    let program = Program::start(&[]);
    let orders = |query: &str| {
        program
            .call(&format!("GET /v2/campaigns/11/orders?{query}"), "")
            .ok()
    };
    let all = orders("limit=3");
    let [first, second] = [0, 1].map(|index| all["orders"][index]["id"].as_i64().unwrap());
    let repeated = orders(&format!("orderIds={first}&orderIds={second}"));
    assert_eq!(repeated["orders"].as_array().unwrap().len(), 2);
    assert_eq!(orders(&format!("orderIds={first},{second}")), repeated);
    assert_eq!(
        orders(&format!("orderIds={first}%2C{second}&fake=False")),
        repeated
    );
}

#[test]
fn a_malformed_or_oversized_request_gets_the_markets_kind_of_error() {
    let program = Program::start(&[]);
    let long_header = format!("GET / HTTP/1.1\r\nX: {}\r\n\r\n", "x".repeat(200_000));
    for (request, message) in [
        ("not HTTP at all\r\n\r\n", "Malformed HTTP request"),
        (
            "POST /v2/auth/token HTTP/1.1\r\nContent-Length: x\r\n\r\n",
            "Malformed HTTP request",
        ),
        (&long_header, "Malformed HTTP request"),
        (
            "POST /v2/auth/token HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\nzz\r\n",
            "Unexpected end",
        ),
        (
            "POST /v2/auth/token HTTP/1.1\r\nContent-Length: 99999999999\r\n\r\n",
            "too big",
        ),
    ] {
        Reply::read(program.write(request)).assert_refused(400, message);
    }
    for size in [600_000, 6_000_000] {
        program
            .call(STOCKS, &" ".repeat(size))
            .assert_refused(400, "The request is too big");
    }
    program.call(STOCKS, "{}").ok();
}

#[test]
fn a_stalled_request_gets_an_error_and_holds_up_nobody() {
    let program = Program::start(&[]);
    let head = format!("{STOCKS} HTTP/1.1\r\nApi-Key: {}\r\n", program.key());
    let half_a_body = format!("{head}Content-Length: 9\r\n\r\n{{");
    let mut stalled = vec![program.write(&head)];
    stalled.extend((0..5).map(|_| program.write(&half_a_body)));
    program.call(STOCKS, "{}").ok();
    for stream in stalled {
        Reply::read(stream).assert_refused(400, "did not arrive in 5 seconds");
    }
}

#[test]
fn calls_overlap_and_meet_the_parallel_limit() {
    let program = Program::start(&[]);
    program
        .call("POST /sandbox/settings", r#"{"latencyMillis":3000}"#)
        .ok();
    let streams: Vec<_> = (0..5)
        .map(|_| program.send_as(program.key(), STOCKS, "{}"))
        .collect();
    let mut replies: Vec<Reply> = streams.into_iter().map(Reply::read).collect();
    replies.retain(|reply| reply.status != 200);
    assert_eq!(replies.len(), 1);
    replies[0].assert_refused(
        420,
        "Hit rate limit of 4 parallel requests for campaignId 11",
    );
}

#[test]
fn a_lost_reply_closes_the_connection_after_the_write() {
    let program = Program::start(&[]);
    let failure = r#"{"operation":"updateStocks","kind":"LOST_REPLY"}"#;
    program.call("POST /sandbox/failures", failure).ok();
    let update = r#"{"skus":[{"sku":"mug","items":[{"count":7777}]}]}"#;
    let mut stream = program.send_as(program.key(), "PUT /v2/campaigns/11/offers/stocks", update);
    assert_eq!(stream.read(&mut [0]).unwrap(), 0);
    let stocks = program
        .call(STOCKS, r#"{"offerIds":["mug"]}"#)
        .ok()
        .to_string();
    assert!(stocks.contains(r#""count":7777"#), "{stocks}");
}
