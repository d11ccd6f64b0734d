//! The rules of `NO_PROXY`. `docs/transports.md` lists them for users.

use core::net::IpAddr;

/// Whether `list`, the value of `NO_PROXY`, covers `host`.
pub(super) fn contains(list: &str, host: &str) -> bool {
    let host = host.to_ascii_lowercase();
    let host = without_brackets(&host).trim_end_matches('.');
    let list = list.to_ascii_lowercase();
    let entries = list.split(|c: char| c == ',' || c.is_whitespace());
    let mut entries = entries.filter(|entry| !entry.is_empty());
    entries.any(|entry| match (entry.strip_suffix('*'), host.parse()) {
        (Some(prefix), _) => host.starts_with(prefix),
        (None, Ok(_)) if entry.ends_with('.') => host.starts_with(entry),
        (None, Ok(address)) => covers_address(entry, address) == Some(true),
        (None, Err(_)) => covers_name(entry.trim_end_matches('.'), host),
    })
}

fn without_brackets(host: &str) -> &str {
    host.trim_matches(['[', ']'])
}

fn covers_name(entry: &str, host: &str) -> bool {
    let domain = entry.strip_prefix("*.").or(entry.strip_prefix('.'));
    let domain = domain.unwrap_or(entry);
    match domain.strip_prefix('*') {
        Some(suffix) => host.ends_with(suffix),
        None => host
            .strip_suffix(domain)
            .is_some_and(|subdomain| subdomain.is_empty() || subdomain.ends_with('.')),
    }
}

/// Whether `entry` covers `address`. Returns `None` if the entry is not an address or a range of
/// the same IP version.
fn covers_address(entry: &str, address: IpAddr) -> Option<bool> {
    let (network, prefix_length) = match entry.split_once('/') {
        Some((network, length)) => (network, Some(length.parse::<u32>().ok()?)),
        None => (entry, None),
    };
    let (differing_bits, width) = match (without_brackets(network).parse().ok()?, address) {
        (IpAddr::V4(a), IpAddr::V4(b)) => (u128::from(a.to_bits() ^ b.to_bits()), 32),
        (IpAddr::V6(a), IpAddr::V6(b)) => (a.to_bits() ^ b.to_bits(), 128_u32),
        _ => return None,
    };
    let free_bits = width.checked_sub(prefix_length.unwrap_or(width))?;
    Some(differing_bits.checked_shr(free_bits).unwrap_or(0) == 0)
}

#[cfg(test)]
mod tests {
    use super::contains;

    #[test]
    fn each_form_of_entry_covers_its_hosts_and_no_others() {
        for (list, covered, other) in [
            ("shop.test", "shop.test", "myshop.test"),
            ("shop.test", "api.SHOP.test.", "shop.test.example"),
            (" a.test , Shop.Test.\r", "api.shop.test", "b.test"),
            ("a.test shop.test", "shop.test", "test"),
            (".shop.test", "shop.test", "myshop.test"),
            ("*.shop.test", "a.b.shop.test", "myshop.test"),
            ("*shop.test", "myshop.test", "shop.example"),
            ("api.*", "api.shop.test", "apis.test"),
            ("192.0.2.1", "192.0.2.1", "192.0.2.10"),
            ("192.0.2.", "192.0.2.10", "192.0.20.1"),
            ("192.0.2.0/25", "192.0.2.127", "192.0.2.128"),
            ("2001:db8::/32", "[2001:db8::1]", "[2001:db9::1]"),
            ("[2001:db8::1]", "[2001:db8::1]", "[2001:db8::2]"),
            ("::/0", "[2001:db8::1]", "192.0.2.1"),
        ] {
            assert!(contains(list, covered), "{list}: {covered}");
            assert!(!contains(list, other), "{list}: {other}");
        }
        assert!(contains("a.test,*", "shop.test") && contains("*", "192.0.2.1"));
    }

    #[test]
    fn an_empty_or_invalid_entry_covers_nothing() {
        for list in ["", " , ,", ".", "2.1", "192.0.2.0/33", "192.0.2.0/"] {
            assert!(!contains(list, "shop.test") && !contains(list, "192.0.2.1"));
        }
    }
}
