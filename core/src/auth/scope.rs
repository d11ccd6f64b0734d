use alloc::boxed::Box;
use core::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::reply::text::Text;

macro_rules! scopes {
    ($($variant:ident = $wire:literal, $meaning:literal;)*) => {
        /// A group of operations that an Api-Key may call.
        ///
        /// A scope that this version of the crate does not know keeps its original name:
        ///
        /// ```
        /// use yandex_market_core::Scope;
        ///
        /// assert_eq!(Scope::from("PRICING"), Scope::Pricing);
        /// assert_eq!(Scope::from("DRONES").as_str(), "DRONES");
        /// ```
        #[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Scope {
            $(#[doc = concat!("`", $wire, "`: ", $meaning, ".")] $variant,)*
            #[doc(hidden)]
            #[non_exhaustive]
            __Unlisted(Box<str>),
        }

        impl Scope {
            /// Every scope that this version knows.
            pub const KNOWN: &'static [Self] = &[$(Self::$variant),*];
        }

        const NAMES: &[&str] = &[$($wire),*];
        const MEANINGS: &[&str] = &[$($meaning),*];
    };
}

scopes! {
    AllMethods = "ALL_METHODS", "do everything in the account";
    AllMethodsReadOnly = "ALL_METHODS_READ_ONLY", "read everything in the account";
    InventoryAndOrderProcessing = "INVENTORY_AND_ORDER_PROCESSING", "process orders and keep stock";
    InventoryAndOrderProcessingReadOnly = "INVENTORY_AND_ORDER_PROCESSING_READ_ONLY", "read orders";
    Pricing = "PRICING", "set prices";
    PricingReadOnly = "PRICING_READ_ONLY", "read prices";
    OffersAndCardsManagement = "OFFERS_AND_CARDS_MANAGEMENT", "edit offers and product cards";
    OffersAndCardsManagementReadOnly = "OFFERS_AND_CARDS_MANAGEMENT_READ_ONLY", "read offers and product cards";
    Promotion = "PROMOTION", "run promotions and bids";
    PromotionReadOnly = "PROMOTION_READ_ONLY", "read promotions and bids";
    FinanceAndAccounting = "FINANCE_AND_ACCOUNTING", "read financial data and reports";
    Communication = "COMMUNICATION", "talk to buyers in chats, reviews and questions";
    SettingsManagement = "SETTINGS_MANAGEMENT", "change store settings";
    SuppliesManagementReadOnly = "SUPPLIES_MANAGEMENT_READ_ONLY", "read supply, removal and disposal requests";
}

impl Scope {
    /// The API's spelling, such as `PRICING_READ_ONLY`.
    pub fn as_str(&self) -> &str {
        match self {
            Self::__Unlisted(name) => name,
            known => known.index().map_or("", |index| NAMES[index]),
        }
    }

    /// What the scope lets a key do, in English. `None` for a scope this version does not know.
    pub fn meaning(&self) -> Option<&'static str> {
        self.index().map(|index| MEANINGS[index])
    }

    /// Whether the scope is one of [`Self::KNOWN`].
    pub fn is_known(&self) -> bool {
        self.index().is_some()
    }

    /// The position in [`Self::KNOWN`].
    pub(crate) fn index(&self) -> Option<usize> {
        let variant = core::mem::discriminant(self);
        Self::KNOWN
            .iter()
            .position(|known| core::mem::discriminant(known) == variant)
    }
}

impl From<&str> for Scope {
    fn from(name: &str) -> Self {
        match NAMES.iter().position(|known| *known == name) {
            Some(index) => Self::KNOWN[index].clone(),
            None => Self::__Unlisted(name.into()),
        }
    }
}

impl fmt::Display for Scope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl fmt::Debug for Scope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.as_str().escape_debug())
    }
}

impl Serialize for Scope {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.as_str())
    }
}

impl<'de> Deserialize<'de> for Scope {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Text::deserialize(deserializer).map(|text| Self::from(&*text.0))
    }
}
