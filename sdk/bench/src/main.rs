//! Prints the times of decoding and of calls for `docs/performance.md`. With `--json`, it prints
//! only the decoding times, as JSON.

mod calls;
mod decoding;
mod heap;
mod pages;
mod timing;
mod token_server;

use std::process::ExitCode;

use serde_json::{Map, Value, json};

fn main() -> ExitCode {
    heap::settle();
    match &std::env::args().skip(1).collect::<Vec<String>>()[..] {
        [] => print_table(),
        [flag] if flag == "--json" => print_json(),
        _ => {
            eprintln!("Usage: yandex-market-bench [--json]");
            return ExitCode::from(2);
        }
    }
    ExitCode::SUCCESS
}

fn print_json() {
    let rows = decoding::rows().map(|row| {
        let times = json!({
            "ours_ns": row.ours,
            "peer_ns": row.peer,
            "limit_ns": row.limit,
            "clone_ns": row.floor,
            "export_ns": row.export,
        });
        (row.name.into(), times)
    });
    println!("{}", Value::Object(Map::from_iter(rows)));
}

fn print_table() {
    let ratio = |a: u64, b: u64| a as f64 / b as f64;
    println!(
        "| Page | Size | Ours | Scan | Floor | Time against the floor | Speed against the peer |"
    );
    println!("| --- | --- | --- | --- | --- | --- | --- |");
    let rows = decoding::rows();
    for row in &rows {
        let [ours, limit, floor] = [row.ours, row.limit, row.floor].map(|ns| ns / 1000);
        let speed = row.peer.map(|peer| format!("{:.2}", ratio(peer, row.ours)));
        println!(
            "| {} | {} KB | {ours} µs | {limit} µs | {floor} µs | {:.2} | {} |",
            row.name,
            row.bytes / 1000,
            ratio(row.ours, row.floor),
            speed.unwrap_or_default(),
        );
    }
    println!("\n| Work | Result |\n| --- | --- |");
    for row in &rows {
        if let Some(export) = row.export {
            let times = ratio(export, row.ours);
            println!(
                "| {} in an export | {times:.2} times the typed time |",
                row.name
            );
        }
    }
    println!(
        "| Token reply: allocations in decode | {} |",
        decoding::token_allocations()
    );
    for (name, [ours, timed, untimed]) in [
        ("ureq", calls::with_ureq()),
        ("reqwest", calls::with_reqwest()),
    ] {
        let [timed, untimed] = [timed, untimed].map(|bare| (ratio(ours, bare) - 1.0) * 100.0);
        println!(
            "| A call through {name} | {} µs: {timed:+.1}% on bare with time-outs, {untimed:+.1}% on bare with none |",
            ours / 1000
        );
    }
    let (time, memory) = decoding::growth();
    println!(
        "| Ten times the reply size | {:.1} times the time, {:.1} times the memory |",
        ratio(time[1], time[0]),
        ratio(memory[1], memory[0]),
    );
}
