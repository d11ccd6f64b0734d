use alloc::format;
use core::net::{IpAddr, Ipv4Addr};

use super::InvalidSetting;

/// A range of addresses. An IPv4 range is always stored as IPv4, even if it was written as IPv6.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Network {
    address: IpAddr,
    /// The number of low bits in which an address may differ from `address`. It is 8 for an IPv4
    /// `/24`.
    free_bits: u32,
}

impl Network {
    pub(super) const fn v4([a, b, c, d]: [u8; 4], prefix: u32) -> Self {
        Self {
            address: IpAddr::V4(Ipv4Addr::new(a, b, c, d)),
            free_bits: 32 - prefix,
        }
    }

    pub(super) fn parse(text: &str) -> Result<Self, InvalidSetting> {
        Self::from_cidr(text).ok_or_else(|| {
            InvalidSetting(format!(
                "{text:?} is not an IP address or a range such as 10.0.0.0/8 or fd00::/8"
            ))
        })
    }

    fn from_cidr(text: &str) -> Option<Self> {
        let mut parts = text.splitn(2, '/');
        let address: IpAddr = parts.next()?.parse().ok()?;
        let width: u32 = if address.is_ipv4() { 32 } else { 128 };
        let free_bits = match parts.next() {
            None => 0,
            Some(prefix) if prefix.starts_with('+') => return None,
            Some(prefix) => width.checked_sub(prefix.parse().ok()?)?,
        };
        let address = match free_bits {
            ..=32 => address.to_canonical(),
            _ => address,
        };
        Some(Self { address, free_bits })
    }

    pub(super) fn contains(&self, address: IpAddr) -> bool {
        let difference: u128 = match (self.address, address.to_canonical()) {
            (IpAddr::V4(ours), IpAddr::V4(other)) => (ours.to_bits() ^ other.to_bits()).into(),
            (IpAddr::V6(ours), IpAddr::V6(other)) => ours.to_bits() ^ other.to_bits(),
            _ => return false,
        };
        difference.checked_shr(self.free_bits).unwrap_or(0) == 0
    }
}
