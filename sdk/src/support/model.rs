/// Defines a struct of the API with its constructor, setters, JSON form and checks.
///
/// - A `required` field has exactly the given type, and is an argument of `new`.
/// - A field in `lists` is a `Vec`. It is empty if the JSON field is absent or null.
/// - An `optional` field is an `Option`. If it is `None`, it is left out of the JSON.
///
/// After a field's JSON name, `as` gives its format and `where` gives its limits. `checked by`
/// names a function that checks the whole struct before its fields are checked.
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
            use $crate::support::check::{Checked, Rule};
            use $crate::support::fields::{self, Fields, Key, ObjectVisitor, Optional, Seen};
            use $crate::support::format::{Format, OrEmpty, Plain};
            use $crate::support::read::{Placeholder, Read};
            use $crate::support::view::{Field, Object, ToView, View};
            use $crate::support::write;

            impl Fields for $name {
                #[inline]
                fn read<'de, A: MapAccess<'de>>(&mut self, mut map: A) -> Result<(), A::Error> {
                    $($(let mut $r: Seen<$($r_format)?> = Seen::no();)*)?
                    $($(let mut $l: Seen<OrEmpty<$($l_format)?>> = Seen::no();)*)?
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

            impl Read for $name {
                #[inline]
                fn read<'de, D: serde::Deserializer<'de>>(&mut self, from: D) -> Result<(), D::Error> {
                    from.deserialize_map(ObjectVisitor(self))
                }
            }

            impl<'de> serde::Deserialize<'de> for $name {
                fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                    fields::read(deserializer)
                }
            }

            impl Object for $name {
                #[inline]
                fn with_fields(&self, take: &mut dyn FnMut(&[Field], &[View<'_>])) {
                    const FIELDS: &[Field] = &[
                        $($(field!($r_key, [$($r_format)?], $($($r_rule $(($r_limit))?),+)?),)*)?
                        $($(field!($l_key, [$($l_format)?],),)*)?
                        $($(field!($o_key, [$($o_format)?], $($($o_rule $(($o_limit))?),+)?),)*)?
                    ];
                    take(FIELDS, &[
                        $($(self.$r.view(),)*)?
                        $($(self.$l.view(),)*)?
                        $($(self.$o.view(),)*)?
                    ]);
                }

                $(fn check_whole(&self) -> Checked {
                    $check(self)
                })?
            }

            impl ToView for $name {
                #[inline]
                fn view(&self) -> View<'_> {
                    View::Object(self)
                }
            }

            impl serde::Serialize for $name {
                fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                    write::object(self, &[], serializer)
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

/// Builds the `Field` that describes one field of a struct: its JSON name, format and limits.
macro_rules! field {
    ($key:literal, [], $($rules:tt)*) => {
        field!($key, [Plain], $($rules)*)
    };
    ($key:literal, [$format:ty], $($rule:ident $(($limit:literal))?),*) => {
        Field {
            key: $key,
            is_day_first: <$format>::IS_DAY_FIRST,
            rules: &[$(Rule::$rule $(($limit))?),*],
        }
    };
}

/// Gives the type of a constructor's or a setter's argument. The form with `=>` converts that
/// argument to the field's type. Text and lists accept anything that converts to them. Every other
/// argument has its exact type, so that the compiler can infer the type of `"9.99".parse()?`.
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
