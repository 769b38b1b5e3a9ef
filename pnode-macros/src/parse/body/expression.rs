//! Which part of the interpreter handles each kind of expression.

use std::rc::Rc;

use quote::ToTokens;
use syn::{Expr, ExprRange, ExprRepeat, Lit, RangeLimits};

use super::integer::IntType;
use super::outside::Outside;
use super::value::{Range, Value};
use super::{Interpreter, Shape};
use crate::parse::error::{At, Result, mistake, unsupported};

impl Interpreter<'_> {
    pub(super) fn eval(&mut self, expr: &Expr) -> Result<Value> {
        self.eval_as(expr, &Shape::Unknown)
    }

    /// `hint` is the type that the context expects, which is how `from_fn` learns its length.
    pub(super) fn eval_as(&mut self, expr: &Expr, hint: &Shape) -> Result<Value> {
        self.nested(|this| this.dispatch(expr, hint)).at(expr)
    }

    pub(super) fn eval_all<'e>(
        &mut self,
        exprs: impl IntoIterator<Item = &'e Expr>,
        hint: &Shape,
    ) -> Result<Vec<Value>> {
        exprs.into_iter().enumerate().map(|(i, expr)| self.eval_as(expr, hint.part(i))).collect()
    }

    fn dispatch(&mut self, expr: &Expr, hint: &Shape) -> Result<Value> {
        match expr {
            Expr::Lit(literal) => self.literal(&literal.lit),
            Expr::Paren(paren) => self.eval_as(&paren.expr, hint),
            Expr::Group(group) => self.eval_as(&group.expr, hint),
            Expr::Path(_) | Expr::Index(_) | Expr::Field(_) => self.load(expr),
            Expr::Reference(reference) if reference.mutability.is_some() => self.borrow(&reference.expr),
            Expr::Reference(reference) => self.eval_as(&reference.expr, hint),
            Expr::Unary(unary) => self.unary(unary),
            Expr::Binary(binary) => self.binary(binary),
            Expr::Cast(cast) => self.cast_expression(cast),
            Expr::Assign(assign) => self.assignment(assign),
            Expr::Array(array) => self.eval_all(&array.elems, hint).map(Value::array),
            Expr::Tuple(tuple) => self.eval_all(&tuple.elems, hint).map(Value::tuple),
            Expr::Repeat(repeat) => self.repeat(repeat, hint),
            Expr::Struct(literal) => self.struct_literal(literal),
            Expr::Range(range) => self.range(range),
            Expr::Block(block) => self.labelled_block(block, hint),
            Expr::Const(block) => self.block(&block.block, hint),
            Expr::If(branch) => self.if_else(branch, hint),
            Expr::Let(test) => self.let_condition(test),
            Expr::Match(choice) => self.match_arms(choice, hint),
            Expr::ForLoop(repetition) => self.for_loop(repetition),
            Expr::While(repetition) => self.turns(repetition.label.as_ref(), Some(&repetition.cond), &repetition.body),
            Expr::Loop(repetition) => self.turns(repetition.label.as_ref(), None, &repetition.body),
            Expr::Break(_) | Expr::Continue(_) | Expr::Return(_) => self.jump(expr),
            Expr::Closure(closure) => self.closure(closure),
            Expr::Call(call) => self.call_expression(call, hint),
            Expr::MethodCall(call) => self.method_call(call, hint),
            Expr::Macro(invocation) => self.macro_call(&invocation.mac, hint),
            Expr::Unsafe(block) => {
                unsupported("a model is safe code: move this to an outside function").at(&block.unsafe_token)
            }
            Expr::Try(attempt) => self.question_mark(&attempt.expr),
            _ => unsupported("a model cannot hold this kind of expression: move it to an outside function"),
        }
    }

    pub(super) fn literal(&mut self, literal: &Lit) -> Result<Value> {
        let (digits, suffix) = match literal {
            Lit::Bool(truth) => return Ok(Value::truth(truth.value)),
            Lit::Float(float) => (float.base10_digits(), float.suffix()),
            Lit::Int(int) if int.suffix().starts_with('f') => (int.base10_digits(), int.suffix()),
            Lit::Int(int) => {
                let value =
                    int.base10_parse().or_else(|_| unsupported("this integer is too large: write it as an `f64`"))?;
                return Ok(Value::Int(value, IntType::named(int.suffix())));
            }
            _ => return Ok(Outside::code(literal.to_token_stream(), "literal").into()),
        };
        match (digits.parse(), suffix) {
            (Ok(value), "" | "f64") => Ok(Value::Float(self.graph.number(value))),
            (_, "f32") => unsupported("models compute in double precision: write `f64`"),
            _ => mistake("a number"),
        }
    }

    fn repeat(&mut self, repeat: &ExprRepeat, hint: &Shape) -> Result<Value> {
        let element = self.eval_as(&repeat.expr, hint.part(0))?;
        let len =
            if matches!(*repeat.len, Expr::Infer(_)) { self.inferred_len(hint)? } else { self.length(&repeat.len)? };
        self.spend(len / 16)?;
        Ok(Value::array(vec![element; len]))
    }

    /// A wrong guess is caught where the array meets the type that its length was inferred from.
    pub(super) fn inferred_len(&mut self, hint: &Shape) -> Result<usize> {
        let message = "the length of this array is unclear: state it, as in `let x: [f64; 3] = ..`";
        self.has_guessed |= hint.len().is_none();
        hint.len().or(self.usual_len).map_or_else(|| unsupported(message), Ok)
    }

    pub(super) fn range(&mut self, range: &ExprRange) -> Result<Value> {
        let start = range.start.as_ref().map(|start| self.eval(start)).transpose()?;
        let end = range.end.as_ref().map(|end| self.eval(end)).transpose()?;
        Ok(Value::Range(Rc::new(Range { start, end, is_closed: matches!(range.limits, RangeLimits::Closed(_)) })))
    }
}
