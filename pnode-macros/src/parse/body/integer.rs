//! Integers: exact while they are known, and held in an `f64` once they are not.

use proc_macro2::{Ident, Span, TokenStream};
use quote::ToTokens;

use super::operator::Operator;
use super::value::Value;
use super::{Interpreter, Shape};
use crate::leaf::LeafKind;
use crate::parse::error::{Result, mistake, unsupported};
use crate::symbolic::{Function, Id};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct IntType(&'static str);

impl IntType {
    pub const USIZE: Self = Self("usize");

    pub fn named(name: &str) -> Option<Self> {
        let names = ["i8", "i16", "i32", "i64", "i128", "isize", "u8", "u16", "u32", "u64", "u128", "usize"];
        names.into_iter().find(|&known| known == name).map(Self)
    }

    /// The widest types count as narrower, so that their arithmetic fits in an `i128`.
    fn bits(self) -> u32 {
        self.0[1..].parse().unwrap_or(64).min(126)
    }

    pub fn min(self) -> i128 {
        if self.0.starts_with('i') { -(1 << (self.bits() - 1)) } else { 0 }
    }

    pub fn max(self) -> i128 {
        self.min() + (1 << self.bits()) - 1
    }

    pub fn wrap(self, value: i128) -> i128 {
        value.wrapping_sub(self.min()).rem_euclid(1 << self.bits()) + self.min()
    }
}

impl ToTokens for IntType {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        Ident::new(self.0, Span::call_site()).to_tokens(tokens);
    }
}

impl Interpreter<'_> {
    /// An integer as a node.
    pub(super) fn whole(&mut self, value: &Value) -> Result<(Id, Option<IntType>)> {
        match self.behind(value)? {
            Value::Int(value, ty) => Ok((self.graph.number(value as f64), ty)),
            Value::Whole(id, ty) => Ok((id, ty)),
            Value::Outside(outside) => Ok((self.outside_number(&outside, &Shape::Unknown)?, None)),
            Value::Unread(unread) => Ok((self.read_leaf(&unread, LeafKind::Castable)?, None)),
            Value::Variant(id, _) => Ok((id, None)),
            _ => mistake("an integer"),
        }
    }

    fn settled(&self, id: Id, ty: Option<IntType>) -> Value {
        self.graph.as_number(id).map_or(Value::Whole(id, ty), |value| Value::Int(value as i128, ty))
    }

    /// An integer that decides the structure of the model, such as a length or a loop's bound.
    pub(super) fn constant_integer(&mut self, value: &Value) -> Result<i128> {
        match self.behind(value)? {
            Value::Int(value, _) => Ok(value),
            Value::Outside(outside) if outside.is_fixed() => {
                let name = &outside.root;
                unsupported(format!(
                    "a macro cannot work out the value of `{name}`: state it in the attribute, as in `#[prob_ode({name} = 8)]`"
                ))
            }
            Value::Whole(..) | Value::Outside(_) | Value::Unread(_) => unsupported(
                "this must be known when compiling: use an integer constant, and `if` to skip what does not apply",
            ),
            _ => mistake("an integer"),
        }
    }

    pub(super) fn constant_index(&mut self, value: &Value) -> Result<usize> {
        let index = self.constant_integer(value)?;
        usize::try_from(index)
            .or_else(|_| unsupported(format!("this is {index}, which is no index or length: check the arithmetic")))
    }

    pub(super) fn integer_operation(&mut self, operator: Operator, a: &Value, b: &Value) -> Result<Value> {
        if let (&Value::Int(a, first), &Value::Int(b, second)) = (a, b) {
            let is_shift = matches!(operator, Operator::Shl | Operator::Shr);
            return constant_operation(operator, a, b, if is_shift { first } else { first.or(second) });
        }
        let ((x, first), (y, second)) = (self.whole(a)?, self.whole(b)?);
        let id = match (operator, b) {
            (Operator::And, &Value::Int(mask, _)) if (0..1 << 52).contains(&mask) && mask & (mask + 1) == 0 => {
                let modulus = self.graph.number((mask + 1) as f64);
                self.graph.call(Function::RemEuclid, &[x, modulus])
            }
            (Operator::And | Operator::Or | Operator::Xor | Operator::Shl | Operator::Shr, _) => {
                return needs_constants();
            }
            _ => match self.float_operation(operator, x, y)? {
                Value::Float(id) if operator == Operator::Div => self.graph.call(Function::Trunc, &[id]),
                Value::Float(id) => id,
                comparison => return Ok(comparison),
            },
        };
        Ok(self.settled(id, first.or(second)))
    }

    /// `value as ty`: an integer wraps, and a float saturates.
    pub(super) fn cast_to_integer(&mut self, value: Value, ty: IntType) -> Result<Value> {
        let [min, max] = [ty.min(), ty.max()].map(|bound| self.graph.number(bound as f64));
        let graph = &mut self.graph;
        let id = match value {
            Value::Int(value, _) => return Ok(Value::Int(ty.wrap(value), Some(ty))),
            Value::Outside(outside) if !outside.is_given_state() => {
                let code = self.quote(&Value::Outside(outside.clone()))?;
                return Ok(outside.derive(quote::quote!((#code as #ty))).into());
            }
            Value::Outside(_) => return self.float(&value).and_then(|id| self.cast_to_integer(Value::Float(id), ty)),
            Value::Variant(..) | Value::Unread(_) => {
                // An unread field may turn out to be an `f64`.
                let whole = self.discriminant(&value).map(|id| self.graph.call(Function::Trunc, &[id]))?;
                return self.cast_to_integer(Value::Whole(whole, None), ty);
            }
            Value::Bool(id) => graph.flag(id),
            Value::Float(id) => {
                if let Some(value) = graph.as_number(id) {
                    return Ok(Value::Int((value as i128).clamp(ty.min(), ty.max()), Some(ty)));
                }
                let truncated = graph.call(Function::Trunc, &[id]);
                let above = graph.call(Function::Max, &[truncated, min]);
                let (clamped, is_number) =
                    (graph.call(Function::Min, &[above, max]), graph.equals(truncated, truncated));
                graph.select(is_number, clamped, Id::ZERO)
            }
            Value::Whole(id, from) if from == Some(ty) || (ty.bits() > 32 && ty.min() < 0) => id,
            Value::Whole(id, _) => {
                let (shifted, modulus) = (graph.sub(id, min), graph.number(2f64.powi(ty.bits() as i32)));
                let wrapped = graph.call(Function::RemEuclid, &[shifted, modulus]);
                graph.add(wrapped, min)
            }
            _ => return mistake("a number"),
        };
        Ok(self.settled(id, Some(ty)))
    }

    pub(super) fn integer_method(
        &mut self,
        receiver: &Value,
        name: &str,
        arguments: &[Value],
    ) -> Result<Option<Value>> {
        let (Value::Int(_, ty) | Value::Whole(_, ty)) = *receiver else { return Ok(None) };
        let arguments: Vec<Value> = arguments.iter().map(|argument| self.behind(argument)).collect::<Result<_>>()?;
        if let Some((policy @ ("checked" | "saturating" | "wrapping"), operation)) = name.split_once('_') {
            return self.bounded(policy, operation, receiver, &arguments, ty.unwrap_or(IntType::USIZE));
        }
        let zero = Value::Int(0, ty);
        let choose = |this: &mut Self, a: &Value, b: &Value, if_less: Value, otherwise: Value| {
            this.holds(Operator::Less, a, b).and_then(|less| this.merge(less, if_less, otherwise))
        };
        Ok(Some(match (name, &arguments[..]) {
            ("min", [other]) => choose(self, other, receiver, other.clone(), receiver.clone())?,
            ("max", [other]) => choose(self, receiver, other, other.clone(), receiver.clone())?,
            ("clamp", [low, high]) => {
                let below = choose(self, high, receiver, high.clone(), receiver.clone())?;
                choose(self, receiver, low, low.clone(), below)?
            }
            ("abs" | "unsigned_abs", []) => return self.integer_method(receiver, "abs_diff", &[zero]),
            ("abs_diff", [other]) => {
                let [a, b] = [receiver, other].map(untyped);
                let (forward, backward) = (self.operate(Operator::Sub, &a, &b)?, self.operate(Operator::Sub, &b, &a)?);
                let distance = choose(self, &a, &b, backward, forward)?;
                self.ascribe(distance, &ty.map_or(Shape::Unknown, Shape::Int))?
            }
            ("signum", []) => return self.integer_method(receiver, "clamp", &[Value::Int(-1, ty), Value::Int(1, ty)]),
            ("is_positive", []) => self.operate(Operator::Greater, receiver, &zero)?,
            ("is_negative", []) => self.operate(Operator::Less, receiver, &zero)?,
            ("is_multiple_of", [other]) => {
                let rest = self.operate(Operator::Rem, receiver, other)?;
                self.operate(Operator::Equal, &rest, &zero)?
            }
            ("rem_euclid", [modulus]) => {
                let rest = self.operate(Operator::Rem, receiver, modulus)?;
                let size = self.integer_method(&untyped(modulus), "abs", &[])?.unwrap_or_else(|| modulus.clone());
                let raised = self.operate(Operator::Add, &untyped(&rest), &size)?;
                choose(self, &rest, &zero, raised, rest.clone())?
            }
            ("div_euclid", [divisor]) => {
                let Some(rest) = self.integer_method(receiver, "rem_euclid", &arguments)? else { return Ok(None) };
                let multiple = self.operate(Operator::Sub, receiver, &rest)?;
                self.operate(Operator::Div, &multiple, divisor)?
            }
            ("div_ceil", [divisor]) => {
                let less_one = self.operate(Operator::Sub, divisor, &Value::Int(1, None))?;
                let raised = self.operate(Operator::Add, receiver, &less_one)?;
                self.operate(Operator::Div, &raised, divisor)?
            }
            ("pow", [Value::Int(exponent @ 0..128, _)]) => {
                (0..*exponent).try_fold(Value::Int(1, ty), |power, _| self.operate(Operator::Mul, &power, receiver))?
            }
            ("pow", [exponent]) => {
                let operands = [self.whole(receiver)?.0, self.whole(exponent)?.0];
                Value::Whole(self.graph.call(Function::PowWhole, &operands), ty)
            }
            _ => {
                let Value::Int(value @ 0.., _) = *receiver else { return Ok(None) };
                match name {
                    "isqrt" => Value::Int(value.isqrt(), ty),
                    "ilog2" if value > 0 => Value::Int(value.ilog2().into(), IntType::named("u32")),
                    "count_ones" => Value::Int(value.count_ones().into(), IntType::named("u32")),
                    "is_power_of_two" => Value::truth(value.count_ones() == 1),
                    _ => return Ok(None),
                }
            }
        }))
    }

    /// `checked_add`, `saturating_sub` and their kin.
    fn bounded(
        &mut self,
        policy: &str,
        operation: &str,
        a: &Value,
        arguments: &[Value],
        ty: IntType,
    ) -> Result<Option<Value>> {
        let (operator, b) = match (operation, arguments) {
            ("add" | "add_signed", [b]) => (Operator::Add, b),
            ("sub", [b]) => (Operator::Sub, b),
            ("mul", [b]) => (Operator::Mul, b),
            _ => return Ok(None),
        };
        let exact = self.operate(operator, &untyped(a), &untyped(b))?;
        let bounds = [ty.min(), ty.max()].map(|bound| Value::Int(bound, None));
        let Some(clamped) = self.integer_method(&exact, "clamp", &bounds)? else { return Ok(None) };
        Ok(Some(match policy {
            "wrapping" => self.cast_to_integer(exact, ty)?,
            "saturating" => self.ascribe(clamped, &Shape::Int(ty))?,
            _ => {
                let fits = self.holds(Operator::Equal, &exact, &clamped)?;
                let value = self.ascribe(clamped, &Shape::Int(ty))?;
                Value::Maybe(fits, (fits != Id::FALSE).then(|| value.into()))
            }
        }))
    }
}

/// The same integer, free to leave the range of its type.
fn untyped(value: &Value) -> Value {
    match *value {
        Value::Int(value, _) => Value::Int(value, None),
        Value::Whole(id, _) => Value::Whole(id, None),
        _ => value.clone(),
    }
}

fn constant_operation(operator: Operator, a: i128, b: i128, ty: Option<IntType>) -> Result<Value> {
    let shift = u32::try_from(b).ok().filter(|&shift| shift < 127);
    let value = match operator {
        Operator::Add => a.checked_add(b),
        Operator::Sub => a.checked_sub(b),
        Operator::Mul => a.checked_mul(b),
        Operator::Div => a.checked_div(b),
        Operator::Rem => a.checked_rem(b),
        Operator::And => Some(a & b),
        Operator::Or => Some(a | b),
        Operator::Xor => Some(a ^ b),
        Operator::Shl => shift.map(|shift| ty.map_or(a << shift, |ty| ty.wrap(a << shift))),
        Operator::Shr => shift.map(|shift| a >> shift),
        Operator::Equal => return Ok(Value::truth(a == b)),
        Operator::Unequal => return Ok(Value::truth(a != b)),
        Operator::Less => return Ok(Value::truth(a < b)),
        Operator::AtMost => return Ok(Value::truth(a <= b)),
        Operator::Greater => return Ok(Value::truth(a > b)),
        Operator::AtLeast => return Ok(Value::truth(a >= b)),
    };
    match value.filter(|&value| ty.is_none_or(|ty| ty.wrap(value) == value)) {
        Some(value) => Ok(Value::Int(value, ty)),
        None => unsupported(format!(
            "`{a} {} {b}` would panic: check the loop's bounds, or guard it with `if`",
            operator.token()
        )),
    }
}

pub fn needs_constants<T>() -> Result<T> {
    unsupported("bit operations need integers that are known when compiling: write `*`, `/` or `%`")
}
