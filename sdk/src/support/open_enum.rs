/// Defines an enum of the API. A value that has no variant is kept as text.
macro_rules! open_enum {
    (
        $(#[$attribute:meta])*
        pub enum $name:ident {
            $($(#[$variant_attribute:meta])* $variant:ident = $wire:literal,)*
        }
    ) => {
        $(#[$attribute])*
        ///
        /// A value that this version does not know is kept unchanged. See `is_known`, `as_str` and
        /// `from`.
        #[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum $name {
            $(#[doc = concat!(" `", $wire, "`.")] $(#[$variant_attribute])* $variant,)*
            #[doc(hidden)]
            #[non_exhaustive]
            __Unlisted(alloc::boxed::Box<str>),
        }

        impl $name {
            /// Every value that this version knows.
            pub const KNOWN: &'static [Self] = &[$(Self::$variant),*];

            /// Whether the value is one of [`Self::KNOWN`].
            #[inline]
            pub fn is_known(&self) -> bool {
                !matches!(self, Self::__Unlisted(_))
            }

            /// The API's spelling.
            #[inline]
            pub fn as_str(&self) -> &str {
                match self {
                    $(Self::$variant => $wire,)*
                    Self::__Unlisted(text) => text,
                }
            }
        }

        impl From<&str> for $name {
            #[inline]
            fn from(text: &str) -> Self {
                match text {
                    $($wire => Self::$variant,)*
                    _ => Self::__Unlisted(text.into()),
                }
            }
        }

        impl core::fmt::Display for $name {
            #[inline]
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                f.pad(self.as_str())
            }
        }

        impl core::fmt::Debug for $name {
            #[inline]
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                core::fmt::Display::fmt(&self.as_str().escape_debug(), f)
            }
        }

        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_str(self.as_str())
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                $crate::support::read::read_text(deserializer, "a string", |text| Some(text.into()))
            }
        }

        read_with_serde!($name);

        impl $crate::support::read::Placeholder for $name {
            #[inline]
            fn placeholder() -> Self {
                Self::__Unlisted(alloc::boxed::Box::default())
            }
        }

        impl $crate::support::view::ToView for $name {
            #[inline]
            fn view(&self) -> $crate::support::view::View<'_> {
                $crate::support::view::View::Enum(self.as_str())
            }
        }

        #[cfg(feature = "mock")]
        impl $crate::support::sample::Plausible for $name {
            #[inline]
            fn plausible(_: &str, _: usize) -> Self {
                $crate::support::sample::usual_value(&[$($wire),*]).into()
            }
        }

        sample!($name);
    };
}
