use crate::route::Routes;

#[derive(Debug, Default)]
pub(crate) struct Questions {}

pub(crate) fn routes(_routes: &mut Routes) {}
