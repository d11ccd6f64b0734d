/// Defines an id type, which is a newtype around an `i64` or a `String`.
macro_rules! id {
    ($(#[$doc:meta])* pub struct $name:ident(i64);) => {
        id!(@common $(#[$doc])* #[derive(Copy)] $name(i64));

        impl core::str::FromStr for $name {
            type Err = core::num::ParseIntError;

            #[inline]
            fn from_str(text: &str) -> Result<Self, Self::Err> {
                text.parse().map(Self)
            }
        }
    };
    ($(#[$doc:meta])* pub struct $name:ident(String);) => {
        id!(@common $(#[$doc])* $name(String));

        impl $name {
            /// The id as text.
            #[inline]
            pub fn as_str(&self) -> &str {
                &self.0
            }
        }

        /// A map with these ids as keys can be searched with a `&str`.
        impl core::borrow::Borrow<str> for $name {
            #[inline]
            fn borrow(&self) -> &str {
                &self.0
            }
        }

        impl From<&str> for $name {
            #[inline]
            fn from(text: &str) -> Self {
                Self(text.into())
            }
        }

        impl From<&String> for $name {
            #[inline]
            fn from(text: &String) -> Self {
                Self(text.clone())
            }
        }

        impl From<String> for $name {
            #[inline]
            fn from(text: String) -> Self {
                Self(text)
            }
        }

        impl From<&Self> for $name {
            #[inline]
            fn from(id: &Self) -> Self {
                id.clone()
            }
        }

        impl core::str::FromStr for $name {
            type Err = core::convert::Infallible;

            #[inline]
            fn from_str(text: &str) -> Result<Self, Self::Err> {
                Ok(text.into())
            }
        }

        impl PartialEq<&str> for $name {
            #[inline]
            fn eq(&self, text: &&str) -> bool {
                self.0 == *text
            }
        }
    };
    (@common $(#[$attribute:meta])* $name:ident($inner:ty)) => {
        $(#[$attribute])*
        #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[allow(clippy::exhaustive_structs, reason = "an id is one value")]
        pub struct $name(pub $inner);

        impl core::fmt::Display for $name {
            #[inline]
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                self.0.fmt(f)
            }
        }

        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                self.0.serialize(serializer)
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            #[inline]
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                <$inner>::deserialize(deserializer).map(Self)
            }
        }

        read_with_serde!($name);

        impl $crate::support::read::Placeholder for $name {
            #[inline]
            fn placeholder() -> Self {
                Self(<$inner>::default())
            }
        }

        impl $crate::support::view::ToView for $name {
            #[inline]
            fn view(&self) -> $crate::support::view::View<'_> {
                self.0.view()
            }
        }

        #[cfg(feature = "mock")]
        impl $crate::support::sample::Plausible for $name {
            #[inline]
            fn plausible(_: &str, depth: usize) -> Self {
                Self($crate::support::sample::required(stringify!($name), depth))
            }
        }
    };
}
