use crate::route::Routes;

#[derive(Debug, Default)]
pub(crate) struct Reviews {}

pub(crate) fn routes(_routes: &mut Routes) {}
