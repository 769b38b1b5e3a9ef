//! Branches, loops and jumps.

use syn::{Arm, Block, Expr, ExprBlock, ExprForLoop, ExprIf, ExprLet, ExprMatch, Label, Lifetime, Pat};

use super::statement::refuse_cfg;
use super::value::Value;
use super::{Interpreter, Shape};
use crate::limits;
use crate::parse::error::{At, Result, Stop, mistake, unsupported};
use crate::symbolic::Id;

/// Something that a jump can end.
pub enum Frame {
    /// A function or closure, with the type of its result.
    Function(Shape),
    Loop(Option<Lifetime>),
    Turn(Option<Lifetime>),
    Block(Lifetime),
}

/// One way of getting to a point.
pub struct Outcome {
    live: Id,
    store: Vec<Value>,
    value: Value,
}

/// A jump that waits for the end of its frame.
pub struct Exit {
    frame: usize,
    outcome: Outcome,
}

impl Interpreter<'_> {
    fn outcome(&mut self, result: Result<Value>) -> Result<Option<Outcome>> {
        match result {
            Ok(value) => Ok(Some(Outcome { live: self.live, store: std::mem::take(&mut self.store), value })),
            Err(Stop::Left) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// `yes` where the condition holds and `no` elsewhere. Only the first `variables` are still in scope.
    fn join(&mut self, condition: Id, yes: Outcome, no: Outcome, variables: usize) -> Result<Outcome> {
        let pairs = yes.store.into_iter().zip(no.store).take(variables);
        let store = pairs.map(|(yes, no)| self.merge(condition, yes, no)).collect::<Result<_>>()?;
        Ok(Outcome {
            live: self.graph.or(yes.live, no.live),
            store,
            value: self.merge(condition, yes.value, no.value)?,
        })
    }

    /// Carries on from an outcome. If no jump has gone past it, control is here whenever it was before.
    fn resume(&mut self, outcome: Option<Outcome>, live: Id, exits: usize) -> Result<Value> {
        let outcome = outcome.ok_or(Stop::Left)?;
        self.live = if self.exits.len() == exits { live } else { outcome.live };
        self.store = outcome.store;
        Ok(outcome.value)
    }

    /// Runs the side that a constant condition picks, or else both.
    pub(super) fn branch(
        &mut self,
        condition: Id,
        yes: impl FnOnce(&mut Self) -> Result<Value>,
        no: impl FnOnce(&mut Self) -> Result<Value>,
    ) -> Result<Value> {
        match condition {
            Id::TRUE => return yes(self),
            Id::FALSE => return no(self),
            _ => {}
        }
        let (live, store, exits) = (self.live, self.store.clone(), self.exits.len());
        let variables = store.len();
        self.live = self.graph.and(live, condition);
        let yes = yes(self);
        let yes = self.outcome(yes)?;

        let otherwise = self.graph.not(condition);
        (self.live, self.store) = (self.graph.and(live, otherwise), store);
        let no = no(self);
        let outcome = match (yes, self.outcome(no)?) {
            (Some(yes), Some(no)) => Some(self.join(condition, yes, no, variables)?),
            (yes, no) => yes.or(no),
        };
        self.resume(outcome, live, exits)
    }

    /// Runs `work`, and merges its end with the jumps out of it.
    fn framed(&mut self, frame: Frame, work: impl FnOnce(&mut Self) -> Result<Value>) -> Result<Value> {
        let (live, variables, exits) = (self.live, self.store.len(), self.exits.len());
        self.frames.push(frame);
        let result = self.scoped(work);
        self.frames.pop();
        let mut outcome = self.outcome(result)?;
        let frame = self.frames.len();
        let own: Vec<_> = self.exits.extract_if(exits.., |exit| exit.frame == frame).collect();
        for Exit { outcome: early, .. } in own.into_iter().rev() {
            outcome = Some(match outcome {
                Some(late) => self.join(early.live, early, late, variables)?,
                None => early,
            });
        }
        self.resume(outcome, live, exits)
    }

    pub(super) fn function_body(
        &mut self,
        result: &Shape,
        body: impl FnOnce(&mut Self) -> Result<Value>,
    ) -> Result<Value> {
        self.framed(Frame::Function(result.clone()), |this| body(this).and_then(|value| this.ascribe(value, result)))
    }

    pub(super) fn jump(&mut self, jump: &Expr) -> Result<Value> {
        let fits = |wanted: &Option<Lifetime>, label: &Option<Lifetime>| wanted.is_none() || wanted == label;
        let target = self.frames.iter().rposition(|frame| match (jump, frame) {
            (_, Frame::Function(_)) => true,
            (Expr::Break(jump), Frame::Loop(label)) => fits(&jump.label, label),
            (Expr::Break(jump), Frame::Block(label)) => jump.label.as_ref() == Some(label),
            (Expr::Continue(jump), Frame::Turn(label)) => fits(&jump.label, label),
            _ => false,
        });
        let (frame, operand, shape) = match (target.map(|frame| (frame, &self.frames[frame])), jump) {
            (Some((frame, Frame::Function(shape))), Expr::Return(jump)) => (frame, jump.expr.as_deref(), shape.clone()),
            (None | Some((_, Frame::Function(_))), _) => return mistake("a loop"),
            (Some((frame, _)), Expr::Break(jump)) => (frame, jump.expr.as_deref(), Shape::Unknown),
            (Some((frame, _)), _) => (frame, None, Shape::Unknown),
        };
        let value = operand.map_or_else(|| Ok(Value::unit()), |operand| self.eval_as(operand, &shape))?;
        let value = self.ascribe(value, &shape)?;
        self.leave(frame, value)
    }

    /// `option?`.
    pub(super) fn question_mark(&mut self, option: &Expr) -> Result<Value> {
        let option = match self.eval(option)? {
            Value::Outside(outside) => self.outside_option(&outside)?,
            option => option,
        };
        let function = self.frames.iter().rposition(|frame| matches!(frame, Frame::Function(_)));
        let (Value::Maybe(present, inner), Some(frame)) = (option, function) else { return mistake("an `Option`") };
        let inner = inner.as_deref().cloned().unwrap_or(Value::Unset);
        self.branch(present, |_| Ok(inner), |this| this.leave(frame, Value::option(None)))
    }

    fn leave(&mut self, frame: usize, value: Value) -> Result<Value> {
        let outcome = Outcome { live: self.live, store: std::mem::take(&mut self.store), value };
        self.exits.push(Exit { frame, outcome });
        Err(Stop::Left)
    }

    /// The function's results are NaN where it would panic.
    pub(super) fn panic(&mut self) -> Result<Value> {
        self.panics = self.graph.or(self.panics, self.live);
        Err(Stop::Left)
    }

    pub(super) fn labelled_block(&mut self, block: &ExprBlock, hint: &Shape) -> Result<Value> {
        match &block.label {
            Some(label) => self.framed(Frame::Block(label.name.clone()), |this| this.block(&block.block, hint)),
            None => self.block(&block.block, hint),
        }
    }

    pub(super) fn eval_condition(&mut self, condition: &Expr) -> Result<Id> {
        self.eval(condition).and_then(|value| self.condition(&value)).at(condition)
    }

    pub(super) fn let_condition(&mut self, test: &ExprLet) -> Result<Value> {
        let value = self.eval(&test.expr)?;
        self.test(&test.pat, value).map(Value::Bool)
    }

    pub(super) fn if_else(&mut self, branch: &ExprIf, hint: &Shape) -> Result<Value> {
        let outer = self.scope.clone();
        self.scoped(|this| {
            let condition = this.eval_condition(&branch.cond)?;
            let otherwise = |this: &mut Self| match &branch.else_branch {
                Some((_, otherwise)) => this.within(outer, |this| this.eval_as(otherwise, hint)),
                None => Ok(Value::unit()),
            };
            this.branch(condition, |this| this.block(&branch.then_branch, hint), otherwise)
        })
        .at(&branch.if_token)
    }

    pub(super) fn match_arms(&mut self, choice: &ExprMatch, hint: &Shape) -> Result<Value> {
        let value = self.eval(&choice.expr)?;
        self.arms(&choice.arms, &value, hint).at(&choice.match_token)
    }

    fn arms(&mut self, arms: &[Arm], value: &Value, hint: &Shape) -> Result<Value> {
        let Some((arm, later)) = arms.split_first() else { return self.panic() };
        refuse_cfg(&arm.attrs)?;
        let outer = self.scope.clone();
        self.scoped(|this| {
            let matches = this.test(&arm.pat, value.clone())?;
            // The arms are exhaustive, so the last takes whatever is left.
            let is_last = later.is_empty() && matches != Id::FALSE && !matches!(arm.pat, Pat::Guard(_));
            let otherwise =
                |this: &mut Self| this.within(outer, |this| this.nested(|this| this.arms(later, value, hint)));
            this.branch(if is_last { Id::TRUE } else { matches }, |this| this.eval_as(&arm.body, hint), otherwise)
        })
    }

    pub(super) fn for_loop(&mut self, repetition: &ExprForLoop) -> Result<Value> {
        let items = self.eval(&repetition.expr).and_then(|value| self.sequence(&value)).at(&repetition.expr)?;
        let label = repetition.label.as_ref().map(|label| label.name.clone());
        self.framed(Frame::Loop(label.clone()), |this| {
            this.each(&items, |this, item| {
                this.framed(Frame::Turn(label.clone()), |this| {
                    this.bind(&repetition.pat, item)?;
                    this.block(&repetition.body, &Shape::Unknown)
                })
            })?;
            Ok(Value::unit())
        })
        .at(&repetition.expr)
    }

    /// `while`, or `loop` if there is no condition.
    pub(super) fn turns(&mut self, label: Option<&Label>, condition: Option<&Expr>, body: &Block) -> Result<Value> {
        let label = label.map(|label| label.name.clone());
        let advice = "write `for _ in 0..50`, with a `break` for when it is done";
        self.framed(Frame::Loop(label.clone()), |this| {
            for _ in 0..limits::TURNS {
                let outer = this.scope.clone();
                match condition.map_or(Ok(Id::TRUE), |condition| this.eval_condition(condition))? {
                    Id::FALSE => return Ok(Value::unit()),
                    Id::TRUE => this.framed(Frame::Turn(label.clone()), |this| this.block(body, &Shape::Unknown))?,
                    _ => {
                        let message =
                            format!("a loop is unrolled, so its length must be known when compiling: {advice}");
                        return unsupported(message).at(&condition);
                    }
                };
                this.scope = outer;
            }
            unsupported(format!("this loop does not surely end within {} turns: {advice}", limits::TURNS))
        })
    }
}
