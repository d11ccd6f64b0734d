use yandex_market::notifications::Senders;

fn allows(senders: &Senders, peer: &str, forwarded_for: &[&str]) -> bool {
    senders.allows(peer.parse().unwrap(), forwarded_for)
}

#[test]
fn the_markets_ranges_hold_to_their_edges_in_both_forms() {
    let market = Senders::market();
    for range in ["5.45.207", "5.255.253", "141.8.142"] {
        for (last, expected) in [(0, true), (127, true), (128, false)] {
            assert_eq!(allows(&market, &format!("{range}.{last}"), &[]), expected);
            assert_eq!(
                allows(&market, &format!("::ffff:{range}.{last}"), &[]),
                expected
            );
        }
    }
    for other in ["5.45.206.255", "127.0.0.1", "::1", "::5.45.207.1"] {
        assert!(!allows(&market, other, &[]), "{other}");
    }
}

#[test]
fn an_added_range_allows_its_addresses_and_no_others() {
    for (range, inside, outside) in [
        ("192.0.2.7", "192.0.2.7", "192.0.2.6"),
        ("192.0.2.7/24", "::ffff:192.0.2.255", "192.0.3.0"),
        ("::ffff:192.0.2.0/120", "192.0.2.9", "192.0.3.9"),
        ("2001:db8::/32", "2001:db8:ffff::1", "2001:db9::"),
        ("0.0.0.0/0", "203.0.113.1", "2001:db8::1"),
        ("::/0", "2001:db8::1", "203.0.113.1"),
    ] {
        let senders = Senders::market().allow(range).unwrap();
        assert!(allows(&senders, inside, &[]), "{range}");
        assert!(!allows(&senders, outside, &[]), "{range}");
        assert!(allows(&senders, "5.45.207.1", &[]));
    }
}

#[test]
fn a_bad_range_is_named() {
    for range in [
        "",
        "localhost",
        "10.0.0/8",
        "010.0.0.0/8",
        "10.0.0.0/",
        "10.0.0.0/33",
        "10.0.0.0/+8",
        "::/129",
        "::/8/8",
    ] {
        let problem = Senders::market().allow(range).unwrap_err().to_string();
        assert!(
            problem.starts_with(&format!("{range:?} is not")),
            "{problem}"
        );
    }
}

#[test]
fn only_the_entries_that_trusted_proxies_added_count() {
    let senders = Senders::market().trust_proxy("10.0.0.0/24").unwrap();
    let cases: [(&str, &[&str], bool); 14] = [
        ("10.0.0.1", &["5.45.207.1"], true),
        ("::ffff:10.0.0.1", &["::ffff:5.45.207.1"], true),
        ("10.0.0.1", &["5.45.207.1:4431"], true),
        ("10.0.0.1", &["[::ffff:5.45.207.1]"], true),
        ("10.0.0.1", &["nonsense, 5.45.207.1 ,\t10.0.0.2"], true),
        ("10.0.0.1", &["203.0.113.1", "5.45.207.1", "10.0.0.2"], true),
        ("5.45.207.1", &["203.0.113.1"], true),
        ("203.0.113.1", &["5.45.207.1"], false),
        ("10.0.0.1", &[], false),
        ("10.0.0.1", &["5.45.207.1, 203.0.113.1"], false),
        ("10.0.0.1", &["5.45.207.1", "203.0.113.1"], false),
        ("10.0.0.1", &["5.45.207.1, 10.0.0.2, 203.0.113.1"], false),
        ("10.0.0.1", &["5.45.207.1, unknown"], false),
        ("10.0.0.1", &["5.45.207.1,"], false),
    ];
    for (peer, headers, expected) in cases {
        assert_eq!(
            allows(&senders, peer, headers),
            expected,
            "{peer} {headers:?}"
        );
    }
    assert!(senders.allows("10.0.0.1".parse().unwrap(), [b"\xff, 5.45.207.1"]));
}

#[test]
fn an_allowed_proxy_does_not_vouch_for_its_callers() {
    let senders = Senders::market().allow("10.0.0.1").unwrap();
    let senders = senders.trust_proxy("10.0.0.1").unwrap();
    assert!(allows(&senders, "10.0.0.1", &[]));
    assert!(!allows(&senders, "10.0.0.1", &["203.0.113.1"]));
}
