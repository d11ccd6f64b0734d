use alloc::vec::Vec;
use core::fmt;

use serde::de::{SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{OperationInfo, Scope};

/// The scopes of a key. The set can also hold scopes that this version of the crate does not know.
/// Known scopes need no allocation.
///
/// ```
/// use yandex_market_core::{GetAuthTokenInfo, Operation, Scope, ScopeSet};
///
/// let scopes = ScopeSet::from_iter([Scope::PricingReadOnly]);
/// assert!(scopes.allows(GetAuthTokenInfo::INFO));
/// assert_eq!(scopes.to_string(), "PRICING_READ_ONLY");
/// ```
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct ScopeSet {
    /// A bit for each entry of [`Scope::KNOWN`].
    known: u64,
    /// The unknown scopes, sorted by name, with no duplicates.
    unknown: Vec<Scope>,
}

impl ScopeSet {
    /// An empty set.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a scope.
    pub fn insert(&mut self, scope: Scope) {
        match scope.index() {
            Some(index) => self.known |= 1 << index,
            None => {
                if let Err(at) = self.find_unknown(&scope) {
                    self.unknown.insert(at, scope);
                }
            }
        }
    }

    /// Whether the set has this scope. To ask whether a key may call an operation, use
    /// [`Self::allows`].
    pub fn contains(&self, scope: &Scope) -> bool {
        match scope.index() {
            Some(index) => self.known & (1 << index) != 0,
            None => self.find_unknown(scope).is_ok(),
        }
    }

    /// Whether a key with these scopes may call the operation.
    pub fn allows(&self, operation: &OperationInfo) -> bool {
        let scopes = operation.scopes;
        scopes.is_empty() || scopes.iter().any(|scope| self.contains(scope))
    }

    /// Yields the known scopes in the order of [`Scope::KNOWN`], and then the unknown ones sorted
    /// by name.
    pub fn iter(&self) -> impl Iterator<Item = &Scope> {
        let known = Scope::KNOWN.iter().filter(|scope| self.contains(scope));
        known.chain(&self.unknown)
    }

    /// The number of scopes.
    pub fn len(&self) -> usize {
        self.known.count_ones() as usize + self.unknown.len()
    }

    /// Whether there is no scope.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    fn find_unknown(&self, scope: &Scope) -> Result<usize, usize> {
        self.unknown
            .binary_search_by(|other| other.as_str().cmp(scope.as_str()))
    }
}

impl Extend<Scope> for ScopeSet {
    fn extend<I: IntoIterator<Item = Scope>>(&mut self, scopes: I) {
        scopes.into_iter().for_each(|scope| self.insert(scope));
    }
}

impl FromIterator<Scope> for ScopeSet {
    fn from_iter<I: IntoIterator<Item = Scope>>(scopes: I) -> Self {
        let mut set = Self::new();
        set.extend(scopes);
        set
    }
}

/// Prints the scopes as the API spells them, separated by commas.
impl fmt::Display for ScopeSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, scope) in self.iter().enumerate() {
            write!(f, "{}{scope}", if index == 0 { "" } else { ", " })?;
        }
        Ok(())
    }
}

impl fmt::Debug for ScopeSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}

impl Serialize for ScopeSet {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}

impl<'de> Deserialize<'de> for ScopeSet {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Scopes;

        impl<'de> Visitor<'de> for Scopes {
            type Value = ScopeSet;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a list of scopes")
            }

            fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<ScopeSet, A::Error> {
                let mut set = ScopeSet::new();
                while let Some(scope) = list.next_element()? {
                    set.insert(scope);
                }
                Ok(set)
            }
        }

        deserializer.deserialize_seq(Scopes)
    }
}
