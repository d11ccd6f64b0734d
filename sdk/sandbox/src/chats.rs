use crate::route::Routes;

#[derive(Debug, Default)]
pub(crate) struct Chats {}

pub(crate) fn routes(_routes: &mut Routes) {}
