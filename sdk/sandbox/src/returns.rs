use crate::route::Routes;

#[derive(Debug, Default)]
pub(crate) struct Returns {}

pub(crate) fn routes(_routes: &mut Routes) {}
