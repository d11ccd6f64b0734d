use crate::route::Routes;

#[derive(Debug, Default)]
pub(crate) struct Outbox {}

pub(crate) fn routes(_routes: &mut Routes) {}
