//! Checks a caller's access: the key, its scopes, and the business or store in the path.

use yandex_market::ids::{BusinessId, CampaignId};
use yandex_market::models::PlacementType;
use yandex_market::{GetAuthTokenInfo, Operation, OperationInfo, ScopeSet, SellingModel};

use crate::Refusal;
use crate::accounts::{Accounts, KEY_PREFIX, Key, no_access_to_store};
use crate::input::Input;
use crate::limits::Owner;
use crate::market::Incoming;
use crate::refusal::Result;

pub(crate) struct Caller {
    pub(crate) business: BusinessId,
    pub(crate) scopes: ScopeSet,
    /// The business or the store whose rate limits apply to the call.
    pub(crate) owner: Owner,
}

/// No error message quotes the key, because the user may have sent a real key by mistake.
pub(crate) fn check(
    accounts: &Accounts,
    request: &Incoming,
    operation: &OperationInfo,
    input: &Input<'_>,
) -> Result<Caller> {
    let key = match (request.header("Api-Key"), request.header("Authorization")) {
        (Some(key), _) => api_key(accounts, key)?,
        (None, Some(authorization)) => oauth_token(accounts, authorization, operation)?,
        (None, None) => return Err(unauthorized("Credentials are not specified")),
    };
    if !key.scopes.allows(operation) {
        let needed: ScopeSet = operation.scopes.iter().cloned().collect();
        return Err(Refusal::forbidden(format!(
            "Token does not have any of the scopes to access the API method: {needed}"
        )));
    }
    let id_in_path = |name: &str| -> Result<Option<i64>> {
        let text = input
            .parameter(name)
            .filter(|_| operation.path.contains(name));
        let mismatch = |text| Refusal::bad_request(format!("Type mismatch: {name} is '{text}'"));
        text.map(|text| text.parse().map_err(|_| mismatch(text)))
            .transpose()
    };
    let business = key.business;
    if id_in_path("businessId")?.is_some_and(|id| id != business.0) {
        return Err(Refusal::forbidden("Access denied"));
    }
    let owner = match id_in_path("campaignId")?.map(CampaignId) {
        Some(id) => {
            let store = accounts.own_store(business, id);
            Owner::Store(store.map_err(|_| no_access_to_store(id))?.id)
        }
        None => Owner::Business(business),
    };
    if let Some(header) = request.header("X-Business-Id") {
        check_business_header(header, business, owner, operation)?;
    }
    let scopes = key.scopes.clone();
    Ok(Caller {
        business,
        scopes,
        owner,
    })
}

/// `X-Business-Id` must name the caller's business. A mismatch gets a 400 if the path has a
/// business id, and a 403 otherwise.
fn check_business_header(
    header: &str,
    business: BusinessId,
    owner: Owner,
    operation: &OperationInfo,
) -> Result<()> {
    let named: i64 = header.parse().unwrap_or(0);
    require!(
        named > 0,
        "Incorrect X-Business-Id header value: it is not a positive number"
    );
    if named == business.0 {
        return Ok(());
    }
    let in_header = format!("businessId in X-Business-Id header ({named})");
    require!(
        !operation.path.contains("{businessId}"),
        "URL businessId ({business}) does not match {in_header}"
    );
    Err(Refusal::forbidden(match owner {
        Owner::Store(store) => format!(
            "{in_header} does not match the business that the campaign {store} belongs to ({business})"
        ),
        Owner::Business(_) if operation.path.ends_with("/generate") => {
            format!("Entity id from request body does not match {in_header}")
        }
        Owner::Business(_) => "Access denied".into(),
    }))
}

fn api_key<'a>(accounts: &'a Accounts, text: &str) -> Result<&'a Key> {
    Err(unauthorized(match accounts.key(text) {
        Some(key) if key.is_revoked => "Api-Key token is revoked",
        Some(key) => return Ok(key),
        None if text.is_empty() => "Api-Key token is not specified",
        None if !text.starts_with(KEY_PREFIX) => "Api-Key token prefix invalid",
        None => "Api-Key token is invalid",
    }))
}

/// Each key of the sandbox also serves as an OAuth token.
fn oauth_token<'a>(
    accounts: &'a Accounts,
    header: &str,
    operation: &OperationInfo,
) -> Result<&'a Key> {
    let token = match header.split_once(' ') {
        Some((scheme, token)) if scheme.eq_ignore_ascii_case("Bearer") => token.trim(),
        None if header.eq_ignore_ascii_case("Bearer") => {
            return Err(unauthorized("OAuth token is not specified"));
        }
        _ => return Err(unauthorized("Authorization header has invalid syntax")),
    };
    let key = accounts.key(token).filter(|key| !key.is_revoked);
    let key = key.ok_or_else(|| Refusal::forbidden("OAuth token is invalid"))?;
    require!(
        operation.id != GetAuthTokenInfo::INFO.id,
        "The method is only available for Api-Key tokens"
    );
    Ok(key)
}

fn unauthorized(message: &str) -> Refusal {
    Refusal::new(401, "UNAUTHORIZED", message)
}

pub(crate) fn check_selling_model(model: &PlacementType, operation: &OperationInfo) -> Result<()> {
    let name = |model: &SellingModel| format!("{model:?}").to_uppercase();
    let allowed: Vec<String> = operation.selling_models.iter().map(name).collect();
    require!(
        allowed.is_empty() || allowed.iter().any(|name| name == model.as_str()),
        "Campaign type is not allowed. Allowed campaign types: {}",
        allowed.join(", ")
    );
    Ok(())
}
