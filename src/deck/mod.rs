mod expression;
mod model;

pub use expression::Expression;
pub use model::*;
