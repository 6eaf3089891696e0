#[derive(Clone, Debug)]
pub struct Expression;
