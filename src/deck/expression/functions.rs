//! What the operators and functions compute.

use super::tree::{Binary, Node, Unary};

pub type Operators = &'static [(&'static str, Binary)];

// As in Python, `or` and `and` give one of their operands.
pub const OR: Operators = &[("or", |a, b| if a != 0.0 { a } else { b })];
pub const AND: Operators = &[("and", |a, b| if a != 0.0 { b } else { a })];
pub const COMPARISONS: Operators = &[
    ("<", |a, b| f64::from(a < b)),
    ("<=", |a, b| f64::from(a <= b)),
    (">", |a, b| f64::from(a > b)),
    (">=", |a, b| f64::from(a >= b)),
    ("==", |a, b| f64::from(a == b)),
    ("!=", |a, b| f64::from(a != b)),
];
pub const SUMS: Operators = &[("+", |a, b| a + b), ("-", |a, b| a - b)];
pub const PRODUCTS: Operators =
    &[("*", |a, b| a * b), ("/", |a, b| a / b), ("//", floor_divide), ("%", modulo)];

#[derive(Clone, Copy)]
pub enum Function {
    One(Unary),
    Two(Binary),
    TwoOrMore(Binary),
    Where,
    Clip,
}

use Function::{Clip, One, Two, TwoOrMore, Where};

pub const FUNCTIONS: &[(&str, Function)] = &[
    ("sin", One(f64::sin)),
    ("cos", One(f64::cos)),
    ("tan", One(f64::tan)),
    ("asin", One(f64::asin)),
    ("acos", One(f64::acos)),
    ("atan", One(f64::atan)),
    ("atan2", Two(f64::atan2)),
    ("sinh", One(f64::sinh)),
    ("cosh", One(f64::cosh)),
    ("tanh", One(f64::tanh)),
    ("asinh", One(libm::asinh)),
    ("acosh", One(libm::acosh)),
    ("atanh", One(libm::atanh)),
    ("exp", One(f64::exp)),
    ("expm1", One(f64::exp_m1)),
    ("log", One(f64::ln)),
    ("ln", One(f64::ln)),
    ("log1p", One(f64::ln_1p)),
    ("log2", One(f64::log2)),
    ("log10", One(f64::log10)),
    ("sqrt", One(f64::sqrt)),
    ("cbrt", One(f64::cbrt)),
    ("pow", Two(f64::powf)),
    ("hypot", TwoOrMore(f64::hypot)),
    ("erf", One(libm::erf)),
    ("erfc", One(libm::erfc)),
    ("gamma", One(libm::tgamma)),
    ("j0", One(libm::j0)),
    ("j1", One(libm::j1)),
    ("abs", One(f64::abs)),
    ("sign", One(|a| if a == 0.0 { 0.0 } else { a.signum() })),
    ("floor", One(f64::floor)),
    ("ceil", One(f64::ceil)),
    ("round", One(f64::round_ties_even)),
    ("trunc", One(f64::trunc)),
    ("radians", One(f64::to_radians)),
    ("degrees", One(f64::to_degrees)),
    ("mod", Two(modulo)),
    ("min", TwoOrMore(minimum)),
    ("max", TwoOrMore(maximum)),
    ("clip", Clip),
    ("where", Where),
];

impl Function {
    /// The error is the number of arguments that the function takes.
    pub fn call(self, arguments: Vec<Node>) -> Result<Node, &'static str> {
        match self {
            One(function) => {
                let [argument] = arguments.try_into().map_err(|_| "one argument")?;
                Ok(Node::apply(function, argument))
            }
            Two(function) => {
                let [a, b] = arguments.try_into().map_err(|_| "two arguments")?;
                Ok(Node::combine(a, function, b))
            }
            TwoOrMore(function) => {
                let enough = arguments.len() >= 2;
                let node = arguments.into_iter().reduce(|a, b| Node::combine(a, function, b));
                node.filter(|_| enough).ok_or("two or more arguments")
            }
            Where => {
                let [condition, yes, no] = arguments.try_into().map_err(|_| "three arguments")?;
                Ok(Node::choose(condition, yes, no))
            }
            Clip => {
                let [value, low, high] = arguments.try_into().map_err(|_| "three arguments")?;
                Ok(Node::combine(Node::combine(value, maximum, low), minimum, high))
            }
        }
    }
}

// Unlike `f64::min` and `f64::max`, these pass a NaN on, so that a broken profile is noticed.
fn minimum(a: f64, b: f64) -> f64 {
    if a <= b || a.is_nan() { a } else { b }
}

fn maximum(a: f64, b: f64) -> f64 {
    if a >= b || a.is_nan() { a } else { b }
}

/// Takes the sign of the divisor.
fn modulo(a: f64, b: f64) -> f64 {
    let remainder = a % b;
    if remainder == 0.0 {
        0.0_f64.copysign(b)
    } else if (remainder < 0.0) != (b < 0.0) {
        remainder + b
    } else {
        remainder
    }
}

/// Agrees with [`modulo`] where `floor(a/b)` would not: 1 // 0.1 is 9.
fn floor_divide(a: f64, b: f64) -> f64 {
    ((a - modulo(a, b)) / b).round()
}
