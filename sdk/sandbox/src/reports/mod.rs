use crate::route::Routes;

#[derive(Debug, Default)]
pub(crate) struct Reports {}

pub(crate) fn routes(_routes: &mut Routes) {}

/// Answers `GET /sandbox/files/{name}`, which needs no key. `name` includes the query.
pub(crate) fn download(
    _state: &mut crate::state::State,
    name: &str,
) -> crate::refusal::Result<yandex_market::Response> {
    Err(crate::Refusal::not_found(format!("No file {name}")))
}
