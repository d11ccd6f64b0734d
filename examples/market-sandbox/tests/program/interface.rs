//! The command line, the ready line, the control requests and the notifications.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::process::Stdio;
use std::sync::mpsc;
use std::thread;

use serde_json::{Value, json};

use crate::{PATIENCE, Program, Reply, command};

const ORDER: &str = r#"{"campaignId":11,"items":[{"offerId":"kettle","count":2}]}"#;

#[test]
fn starts_with_a_demo_business_on_loopback() {
    let program = Program::start(&[]);
    assert!(program.address().starts_with("127.0.0.1:"));
    assert_eq!(program.ready["businessId"], 1);
    assert_eq!(
        program.ready["campaigns"],
        json!({ "FBS": 11, "DBS": 12, "FBY": 13 })
    );
    let offers = program
        .call("POST /v2/businesses/1/offer-mappings", "")
        .ok();
    assert_eq!(
        offers["result"]["offerMappings"].as_array().unwrap().len(),
        6
    );
    let orders = program.call("POST /v1/businesses/1/orders", "{}").ok();
    assert!(orders["orders"].as_array().unwrap().len() > 10);
}

#[test]
fn a_test_makes_businesses_keys_and_orders_and_moves_the_clock() {
    let program = Program::start(&[]);
    let second = program.call("POST /sandbox/businesses", "{}").ok();
    assert_eq!(second["baseUrl"], program.ready["baseUrl"]);
    assert_eq!(
        second["campaigns"],
        json!({ "FBS": 21, "DBS": 22, "FBY": 23 })
    );
    program
        .call("GET /v2/campaigns/21", "")
        .assert_refused(403, "No access");

    let key = program
        .call(
            "POST /sandbox/keys",
            r#"{"businessId":2,"scopes":["PRICING"]}"#,
        )
        .ok();
    let token = program.send_as(key["apiKey"].as_str().unwrap(), "POST /v2/auth/token", "");
    assert_eq!(
        Reply::read(token).ok()["result"]["apiKey"]["authScopes"],
        json!(["PRICING"])
    );

    let id = program.call("POST /sandbox/orders", ORDER).ok()["orderId"].clone();
    let order = program
        .call(&format!("GET /v2/campaigns/11/orders/{id}"), "")
        .ok();
    assert_eq!(order["order"]["substatus"], "STARTED");
    program
        .call("POST /sandbox/orders", &ORDER.replace(":2}", ":9999}"))
        .assert_refused(400, "available");

    let year_after = |body: &str| -> u32 {
        let now = program.call("POST /sandbox/clock", body).ok();
        now["now"].as_str().unwrap()[..4].parse().unwrap()
    };
    assert!(year_after("{}") < year_after(r#"{"advanceSeconds":40000000}"#));
    program
        .call("POST /sandbox/clock", r#"{"advanceSeconds":-1}"#)
        .assert_refused(400, "advanceSeconds");
    program
        .call("POST /sandbox/clock", r#"{"seconds":1}"#)
        .assert_refused(400, "Unknown field");
    program
        .call("POST /sandbox/clocks", "{}")
        .assert_refused(404, "clock");
}

/// Answers with these statuses in turn, and reports each request's first line and body.
fn receiver(statuses: &'static [u16]) -> (String, mpsc::Receiver<(String, Value)>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/hook/", listener.local_addr().unwrap());
    let (sender, received) = mpsc::channel();
    thread::spawn(move || {
        for (status, stream) in statuses.iter().zip(listener.incoming()) {
            let mut stream = BufReader::new(stream.unwrap());
            let lines = stream
                .by_ref()
                .lines()
                .map(|line| line.unwrap().to_lowercase());
            let head: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
            let length = head
                .iter()
                .find_map(|line| line.strip_prefix("content-length: "));
            let mut body = vec![0; length.unwrap().parse().unwrap()];
            stream.read_exact(&mut body).unwrap();
            let answer = format!("HTTP/1.1 {status} X\r\nContent-Length: 0\r\n\r\n");
            stream.get_mut().write_all(answer.as_bytes()).unwrap();
            let _ = sender.send((head[0].clone(), serde_json::from_slice(&body).unwrap()));
        }
    });
    (url, received)
}

#[test]
fn a_failed_notification_is_repeated_a_minute_later() {
    let (url, received) = receiver(&[500, 200]);
    let program = Program::start(&["--notify", &url]);
    let id = program.call("POST /sandbox/orders", ORDER).ok()["orderId"].clone();
    let (line, event) = received.recv_timeout(PATIENCE).unwrap();
    assert_eq!(line, "post /hook/notification http/1.1");
    assert_eq!(
        (&event["notificationType"], &event["orderId"]),
        (&json!("ORDER_CREATED"), &id)
    );
    // The program may not have read the 500 yet, so one move of the clock may be too early.
    let repeated = (0..600).find_map(|_| {
        program
            .call("POST /sandbox/clock", r#"{"advanceSeconds":60}"#)
            .ok();
        received.recv_timeout(PATIENCE / 600).ok()
    });
    assert_eq!(repeated.unwrap().1, event);
}

#[test]
fn a_failed_ping_is_logged_as_the_end_of_notifications() {
    // A 400 only drops any other event, so its line in the log must not be used for a PING.
    let (url, received) = receiver(&[400]);
    let mut program = Program::start_with_stderr(&["--notify", &url], Stdio::piped());
    let stderr = BufReader::new(program.child.stderr.take().unwrap());
    let (sender, logged) = mpsc::channel();
    thread::spawn(move || {
        let mut lines = stderr.lines().map_while(Result::ok);
        let _ = sender.send(lines.find(|line| line.contains("HTTP")));
    });
    program
        .call("POST /sandbox/notifications/connect", r#"{"businessId":1}"#)
        .ok();
    let (_, event) = received.recv_timeout(PATIENCE).unwrap();
    assert_eq!(event["notificationType"], "PING");
    let line = logged.recv_timeout(PATIENCE).unwrap().unwrap();
    assert!(line.contains("a PING did not get HTTP 200"), "{line}");
    assert!(
        line.contains("/sandbox/notifications/connect") && !line.contains("/hook"),
        "{line}"
    );
}

#[test]
fn bad_usage_names_its_cause_and_shows_no_key() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let taken = taken.local_addr().unwrap().to_string();
    for (arguments, code, message) in [
        (&["--listen", "8080"][..], 2, "not an address and a port"),
        (&["--notify", "127.0.0.1:9000"], 2, "needs an HTTP URL"),
        (&["--listen", &taken, "--listen", &taken], 2, "given twice"),
        (&["ACMA:fake-secret"], 2, "follows no option"),
        (&["--listen", &taken], 1, "could not listen"),
    ] {
        let output = command(arguments).output().unwrap();
        let stderr = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(code), "{stderr}");
        assert!(
            stderr.contains(message) && !stderr.contains("fake-secret"),
            "{stderr}"
        );
        assert!(output.stdout.is_empty());
    }
}
