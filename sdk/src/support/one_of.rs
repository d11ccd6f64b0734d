/// Defines an enum in which each variant holds a struct. `by` names the JSON property whose value
/// selects the variant.
macro_rules! one_of {
    (
        $(#[$attribute:meta])*
        pub enum $name:ident by $tag:literal {
            $($(#[$case_attribute:meta])* $case:ident($type:ident) = $wire:literal,)*
        }
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Debug, PartialEq)]
        #[non_exhaustive]
        pub enum $name {
            $(#[doc = concat!(" `", $wire, "`.")] $(#[$case_attribute])* $case($type),)*
        }

        impl $name {
            pub(crate) const TAG: &'static str = $tag;

            #[doc = concat!("The API's spelling of its `", $tag, "`.")]
            pub fn kind(&self) -> &'static str {
                match self {
                    $(Self::$case(_) => $wire,)*
                }
            }

            /// A sample of each variant. Needs the feature `mock`.
            #[cfg(feature = "mock")]
            pub fn samples() -> impl Iterator<Item = Self> {
                [$(Self::$case($crate::mock::sample())),*].into_iter()
            }

            /// Returns `None` for a kind that this version does not know.
            pub(crate) fn read(kind: &str, json: &str) -> Option<serde_json::Result<Self>> {
                match kind {
                    $($wire => Some(serde_json::from_str(json).map(Self::$case)),)*
                    _ => None,
                }
            }
        }

        $(impl From<$type> for $name {
            #[inline]
            fn from(case: $type) -> Self {
                Self::$case(case)
            }
        })*

        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                use $crate::support::write::tagged_object;
                match self {
                    $(Self::$case(case) => tagged_object(($tag, $wire), case, serializer),)*
                }
            }
        }
    };
}
