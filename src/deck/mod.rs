mod expression;
mod limits;
mod model;
mod spelling;

pub use expression::Expression;
pub use model::*;
