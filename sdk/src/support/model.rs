/// Defines a struct of the API with its constructor, setters, JSON form and checks.
///
/// - A `required` field is plain, and an argument of `new`.
/// - A field in `lists` is a `Vec` that is empty when absent or null.
/// - An `optional` field is an `Option`, and left out when unset.
///
/// After a field's JSON name, `as` gives its format and `where` its rules. `checked by` names a
/// function that checks the struct first.
macro_rules! model {
    (
        $(#[$attribute:meta])*
        pub struct $name:ident {
            $(required {$(
                $(#[$r_attribute:meta])*
                $r:ident: $r_type:ident $(<$r_of:ident>)? = $r_key:literal $(as $r_format:ty)?
                    $(where $($r_rule:ident $(($r_limit:literal))?),+)?;
            )*})?
            $(lists {$(
                $(#[$l_attribute:meta])*
                $l:ident: Vec<$l_of:ident> = $l_key:literal $(as $l_format:ty)?;
            )*})?
            $(optional {$(
                $(#[$o_attribute:meta])*
                $o:ident: $o_type:ident $(<$o_of:ident>)? = $o_key:literal $(as $o_format:ty)?
                    $(where $($o_rule:ident $(($o_limit:literal))?),+)?;
            )*})?
            $(checked by $check:ident;)?
        }
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Debug, PartialEq)]
        #[non_exhaustive]
        pub struct $name {
            $($($(#[$r_attribute])* pub $r: $r_type $(<$r_of>)?,)*)?
            $($($(#[$l_attribute])* pub $l: Vec<$l_of>,)*)?
            $($($(#[$o_attribute])* pub $o: Option<$o_type $(<$o_of>)?>,)*)?
        }

        impl $name {
            /// Takes the required fields. The others start unset.
            #[inline]
            #[allow(clippy::too_many_arguments, reason = "the API requires them")]
            pub fn new($($($r: argument!($r_type $(<$r_of>)?)),*)?) -> Self {
                Self {
                    $($($r: argument!($r => $r_type),)*)?
                    $($($l: Vec::new(),)*)?
                    $($($o: None,)*)?
                }
            }

            $($(
                $(#[$l_attribute])*
                #[inline]
                #[must_use]
                pub fn $l(mut self, $l: argument!(Vec<$l_of>)) -> Self {
                    self.$l = argument!($l => Vec);
                    self
                }
            )*)?

            $($(
                $(#[$o_attribute])*
                #[inline]
                #[must_use]
                #[allow(clippy::wrong_self_convention, reason = "named after the field")]
                pub fn $o(mut self, $o: argument!($o_type $(<$o_of>)?)) -> Self {
                    self.$o = Some(argument!($o => $o_type));
                    self
                }
            )*)?
        }

        #[allow(unused, reason = "an operation may have no fields")]
        const _: () = {
            use serde::de::{IgnoredAny, MapAccess};
            use serde::ser::SerializeMap;
            use $crate::support::check::{self, Check, Checked, Rule};
            use $crate::support::fields::{self, Entries, Fields, Key, Object, Optional, Seen};
            use $crate::support::wire::{Formatted, Placeholder, Wire};

            impl Fields for $name {
                fn write<M: SerializeMap>(&self, out: &mut Entries<'_, M>) -> Result<(), M::Error> {
                    $($(out.put($r_key, Formatted::<_, $($r_format)?>::new(&self.$r))?;)*)?
                    $($(out.put($l_key, Formatted::<_, $($l_format)?>::new(&self.$l))?;)*)?
                    $($(out.put_if_set($o_key, self.$o.as_ref().map(Formatted::<_, $($o_format)?>::new))?;)*)?
                    Ok(())
                }

                #[inline]
                fn read<'de, A: MapAccess<'de>>(&mut self, mut map: A) -> Result<(), A::Error> {
                    $($(let mut $r: Seen<$($r_format)?> = Seen::no();)*)?
                    $($(let mut $l: Seen<$crate::support::OrEmpty<$($l_format)?>> = Seen::no();)*)?
                    while let Some(Key(key)) = map.next_key()? {
                        match &*key {
                            $($($r_key => $r.read(&mut map, $r_key, &mut self.$r),)*)?
                            $($($l_key => $l.read(&mut map, $l_key, &mut self.$l),)*)?
                            $($($o_key => <Optional<$($o_format)?>>::read(&mut map, $o_key, &mut self.$o),)*)?
                            _ => map.next_value().map(|IgnoredAny| ()),
                        }?;
                    }
                    $($($r.require::<_, A::Error>($r_key, &self.$r)?;)*)?
                    Ok(())
                }
            }

            impl Placeholder for $name {
                #[inline]
                fn placeholder() -> Self {
                    Self {
                        $($($r: Placeholder::placeholder(),)*)?
                        $($($l: Vec::new(),)*)?
                        $($($o: None,)*)?
                    }
                }
            }

            impl serde::Serialize for $name {
                fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                    fields::write(self, &[], serializer)
                }
            }

            impl<'de> serde::Deserialize<'de> for $name {
                fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                    fields::read(deserializer)
                }
            }

            impl Wire for $name {
                fn write<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                    fields::write(self, &[], serializer)
                }

                #[inline]
                fn read<'de, D: serde::Deserializer<'de>>(&mut self, from: D) -> Result<(), D::Error> {
                    from.deserialize_map(Object(self))
                }
            }

            impl Check for $name {
                #[inline]
                fn check(&self, _: &[Rule]) -> Checked {
                    $($check(self)?;)?
                    $($(check::field($r_key, &self.$r, &[$($(Rule::$r_rule $(($r_limit))?),+)?])?;)*)?
                    $($(check::field($l_key, &self.$l, &[])?;)*)?
                    $($(check::field($o_key, &self.$o, &[$($(Rule::$o_rule $(($o_limit))?),+)?])?;)*)?
                    Ok(())
                }
            }

            #[cfg(feature = "mock")]
            impl $crate::support::sample::Plausible for $name {
                #[inline]
                fn plausible(_: &str, depth: usize) -> Self {
                    use $crate::support::sample::{optional, required};
                    let is_bare = <[&str]>::is_empty(&[$($($r_key),*)?]);
                    Self {
                        $($($r: required($r_key, depth),)*)?
                        $($($l: optional($l_key, depth, is_bare).unwrap_or_default(),)*)?
                        $($($o: optional($o_key, depth, is_bare),)*)?
                    }
                }
            }

            sample!($name);
        };
    };
}

/// The type in which a constructor or a setter takes a field, and with `=>` its conversion. Text
/// and lists are taken loosely. All else is exact, so that `"9.99".parse()?` knows its type.
macro_rules! argument {
    (Vec<$item:ident>) => { impl IntoIterator<Item = argument!($item)> };
    (Box<$inner:ident>) => { $inner };
    (String) => { impl Into<String> };
    (ExternalOrderId) => { impl Into<ExternalOrderId> };
    (JobId) => { impl Into<JobId> };
    (OfferId) => { impl Into<OfferId> };
    (PromoId) => { impl Into<PromoId> };
    (ReportId) => { impl Into<ReportId> };
    ($exact:ident) => { $exact };
    ($value:ident => Vec) => { $value.into_iter().map(Into::into).collect() };
    ($value:ident => $other:ident) => { $value.into() };
}
