use alloc::string::String;
use core::fmt;

use serde::de::{self, IgnoredAny, MapAccess, Visitor};
use serde::ser::SerializeMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::SellingModel::{Dbs, Express, Fbs, Fby, Laas};
use crate::reply::envelope::OneField;
use crate::reply::text::Text;
use crate::{
    Allowance, Error, Method, Operation, OperationInfo, QuotaRule, ReplyReader, ReplyShape,
    RequestWriter, Scope, ScopeSet,
};

/// Tells the name and the scopes of the Api-Key that makes the call.
///
/// - Route: `POST /v2/auth/token`
/// - Scopes: any. An OAuth token is refused before anything is sent.
/// - Selling models: FBY, FBS, Express, DBS, LaaS
/// - Quota: 100 calls an hour
///
/// An edit to a key's scopes takes up to 10 minutes to apply.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct GetAuthTokenInfo;

impl GetAuthTokenInfo {
    /// Creates the operation, which has no parameters.
    pub fn new() -> Self {
        Self
    }
}

impl Operation for GetAuthTokenInfo {
    type Output = TokenInfo;

    const INFO: &'static OperationInfo =
        &OperationInfo::new("getAuthTokenInfo", Method::Post, "/v2/auth/token")
            .summary("Tells the name and the scopes of the Api-Key that makes the call.")
            .scopes(Scope::KNOWN)
            .selling_models(&[Fby, Fbs, Express, Dbs, Laas])
            .quota(QuotaRule::new(Allowance::per_hours(100, 1)))
            .safe_to_repeat()
            .result_envelope()
            .reply_shape(ReplyShape::Result(&["apiKey"]));

    fn write(&self, request: &mut RequestWriter<'_>) -> Result<(), Error> {
        request.require_api_key()
    }

    fn read(reply: ReplyReader<'_>) -> Result<TokenInfo, Error> {
        reply.result()
    }
}

/// The result of [`GetAuthTokenInfo`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TokenInfo {
    /// The key that made the call.
    pub api_key: ApiKeyInfo,
}

impl TokenInfo {
    /// Creates a result, for use in tests.
    pub fn new(api_key: ApiKeyInfo) -> Self {
        Self { api_key }
    }
}

/// The name and the scopes of a key. This type does not hold the key itself.
///
/// ```
/// use yandex_market_core::{ApiKeyInfo, Scope};
///
/// let json = serde_json::to_string(&ApiKeyInfo::new("shop", [Scope::Pricing]))?;
/// assert_eq!(json, r#"{"name":"shop","authScopes":["PRICING"]}"#);
/// # Ok::<(), serde_json::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ApiKeyInfo {
    /// The name that the seller gave the key.
    pub name: String,
    /// What the key may do.
    pub auth_scopes: ScopeSet,
}

impl ApiKeyInfo {
    /// Creates a value, for use in tests.
    pub fn new(name: impl Into<String>, scopes: impl IntoIterator<Item = Scope>) -> Self {
        Self {
            name: name.into(),
            auth_scopes: scopes.into_iter().collect(),
        }
    }
}

// These impls are written by hand. Derived impls would accept an array in place of an object, and
// would use more flash on a microcontroller. The values are serialized as maps, because some
// formats write a struct as an array.

impl Serialize for TokenInfo {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut object = serializer.serialize_map(Some(1))?;
        object.serialize_entry("apiKey", &self.api_key)?;
        object.end()
    }
}

impl<'de> Deserialize<'de> for TokenInfo {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let api_key = deserializer.deserialize_map(OneField::required("apiKey"))?;
        api_key
            .map(Self::new)
            .ok_or_else(|| de::Error::missing_field("apiKey"))
    }
}

impl Serialize for ApiKeyInfo {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut object = serializer.serialize_map(Some(2))?;
        object.serialize_entry("name", &self.name)?;
        object.serialize_entry("authScopes", &self.auth_scopes)?;
        object.end()
    }
}

impl<'de> Deserialize<'de> for ApiKeyInfo {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Fields;

        impl<'de> Visitor<'de> for Fields {
            type Value = ApiKeyInfo;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("an object")
            }

            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<ApiKeyInfo, A::Error> {
                let mut name: Option<Text<'de>> = None;
                let mut scopes: Option<ScopeSet> = None;
                while let Some(Text(key)) = map.next_key()? {
                    match &*key {
                        "name" => name = Some(map.next_value()?),
                        "authScopes" => scopes = map.next_value()?,
                        _ => drop(map.next_value::<IgnoredAny>()?),
                    }
                }
                let Text(name) = name.ok_or_else(|| de::Error::missing_field("name"))?;
                Ok(ApiKeyInfo {
                    name: name.into_owned(),
                    auth_scopes: scopes.unwrap_or_default(),
                })
            }
        }

        deserializer.deserialize_map(Fields)
    }
}
