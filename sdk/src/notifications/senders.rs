use alloc::vec::Vec;
use core::net::{IpAddr, SocketAddr};

use super::InvalidSetting;
use super::network::Network;

const MARKET: [Network; 3] = [
    Network::v4([5, 45, 207, 0], 25),
    Network::v4([5, 255, 253, 0], 25),
    Network::v4([141, 8, 142, 0], 25),
];

/// The addresses that may send notifications. Notifications are not signed, so the sender's address
/// is the only thing that you can check.
///
/// ```
/// use yandex_market::notifications::Senders;
///
/// let senders = Senders::market().trust_proxy("10.0.0.2")?;
/// let proxy = "10.0.0.2".parse()?;
/// assert!(senders.allows(proxy, ["5.45.207.10"]));
/// // The proxy added the last entry. The first entry came from the caller, and is not trusted.
/// assert!(!senders.allows(proxy, ["5.45.207.10, 203.0.113.9"]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Senders {
    allowed: Vec<Network>,
    proxies: Vec<Network>,
}

impl Senders {
    /// The ranges that Yandex publishes: `5.45.207.0/25`, `5.255.253.0/25` and `141.8.142.0/25`.
    pub fn market() -> Self {
        Self {
            allowed: MARKET.into(),
            proxies: Vec::new(),
        }
    }

    /// Also allows an address, or a range such as `10.0.0.0/8`.
    pub fn allow(mut self, range: &str) -> Result<Self, InvalidSetting> {
        self.allowed.push(Network::parse(range)?);
        Ok(self)
    }

    /// Trusts the entry that a proxy at this address, or in this range, adds to `X-Forwarded-For`.
    /// The proxy must add an entry to every request. Otherwise a caller could forge the sender's
    /// address.
    pub fn trust_proxy(mut self, range: &str) -> Result<Self, InvalidSetting> {
        self.proxies.push(Network::parse(range)?);
        Ok(self)
    }

    /// Whether the request comes from an allowed sender. `peer` is the remote address of the
    /// connection. `forwarded_for` has the value of each `X-Forwarded-For` header, in the request's
    /// order.
    ///
    /// The search for the sender starts at `peer`, and continues through the header entries from
    /// last to first. The sender is the first address found that is not a trusted proxy. If all
    /// addresses are trusted proxies, the sender is the address that was checked last. If a trusted
    /// proxy added an entry that is not an address, the request is refused.
    pub fn allows(
        &self,
        peer: IpAddr,
        forwarded_for: impl IntoIterator<Item = impl AsRef<[u8]>>,
    ) -> bool {
        self.sender(peer, forwarded_for)
            .is_some_and(|sender| self.is_allowed(sender))
    }

    pub(super) fn is_allowed(&self, sender: IpAddr) -> bool {
        self.allowed.iter().any(|range| range.contains(sender))
    }

    pub(super) fn sender(
        &self,
        peer: IpAddr,
        forwarded_for: impl IntoIterator<Item = impl AsRef<[u8]>>,
    ) -> Option<IpAddr> {
        let headers: Vec<_> = forwarded_for.into_iter().collect();
        let nearest_first = headers
            .iter()
            .rev()
            .flat_map(|header| header.as_ref().rsplit(|byte| *byte == b','));
        let mut sender = peer;
        for entry in nearest_first {
            if !self.proxies.iter().any(|proxy| proxy.contains(sender)) {
                break;
            }
            sender = address(entry)?;
        }
        Some(sender.to_canonical())
    }
}

/// Parses one entry of `X-Forwarded-For`. Some proxies add a port, and some put IPv6 in brackets.
fn address(entry: &[u8]) -> Option<IpAddr> {
    let text = core::str::from_utf8(entry.trim_ascii()).ok()?;
    let inside = text
        .strip_prefix('[')
        .and_then(|rest| rest.strip_suffix(']'));
    let with_port = || text.parse().ok().map(|socket: SocketAddr| socket.ip());
    inside.unwrap_or(text).parse().ok().or_else(with_port)
}
