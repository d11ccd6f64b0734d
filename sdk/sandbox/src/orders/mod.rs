use crate::route::Routes;

#[derive(Debug, Default)]
pub(crate) struct Orders {}

pub(crate) fn routes(_routes: &mut Routes) {}

/// Gives the demo business some weeks of orders. The clock starts `DEMO_HISTORY` before the
/// present, and this function may move it forward by as much, with `state.advance_to`.
pub(crate) fn add_demo_orders(
    _state: &mut crate::state::State,
    _business: yandex_market::ids::BusinessId,
) -> crate::refusal::Result<()> {
    Ok(())
}
