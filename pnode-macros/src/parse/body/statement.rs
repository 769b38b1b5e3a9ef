//! Blocks, their statements and their items.

use std::collections::HashMap;
use std::rc::Rc;

use syn::ext::IdentExt;
use syn::{Attribute, Block, Expr, Fields, Local, Pat, Path, StaticMutability, Stmt, UseTree};

use super::scope::{Item, Scope};
use super::value::Value;
use super::{Interpreter, Shape};
use crate::parse::error::{At, Result, mistake, unsupported};

impl Interpreter<'_> {
    /// Runs `work` with other names in view.
    pub(super) fn within<T>(&mut self, scope: Scope, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.scope, scope);
        let result = work(self);
        self.scope = outer;
        result
    }

    /// Runs `work`, and forgets the variables that it declares.
    pub(super) fn scoped(&mut self, work: impl FnOnce(&mut Self) -> Result<Value>) -> Result<Value> {
        let variables = self.store.len();
        let value = self.within(self.scope.clone(), work)?;
        if !value.may_borrow() {
            self.store.truncate(variables);
        }
        Ok(value)
    }

    pub(super) fn block(&mut self, block: &Block, hint: &Shape) -> Result<Value> {
        self.scoped(|this| {
            this.declare_items(block)?;
            let mut value = None;
            for (position, statement) in (1..).zip(&block.stmts) {
                let is_last = position == block.stmts.len();
                value = this.statement(statement, if is_last { hint } else { &Shape::Unknown })?;
            }
            Ok(value.unwrap_or_else(Value::unit))
        })
    }

    fn statement(&mut self, statement: &Stmt, hint: &Shape) -> Result<Option<Value>> {
        let (value, semicolon) = match statement {
            Stmt::Local(local) => return self.local(local).map(|()| None),
            Stmt::Item(_) => return Ok(None),
            Stmt::Macro(invocation) => {
                (self.macro_call(&invocation.mac, hint).at(&invocation.mac)?, invocation.semi_token)
            }
            Stmt::Expr(expr, semicolon) => (self.eval_as(expr, hint)?, *semicolon),
        };
        Ok(semicolon.is_none().then_some(value))
    }

    fn local(&mut self, local: &Local) -> Result<()> {
        let Some(init) = &local.init else { return self.bind(&local.pat, Value::Unset) };
        let hint = self.expected_by(&local.pat)?;
        let value = self.eval_as(&init.expr, &hint)?;
        let Some((_, otherwise)) = &init.diverge else { return self.bind(&local.pat, value) };
        let outer = self.scope.clone();
        let matches = self.test(&local.pat, value)?;
        self.branch(matches, |_| Ok(Value::unit()), |this| this.within(outer, |this| this.eval(otherwise))).map(drop)
    }

    /// What a pattern tells of the type of its value.
    fn expected_by(&mut self, pattern: &Pat) -> Result<Shape> {
        Ok(match pattern {
            Pat::Type(typed) => self.shape(&typed.ty)?,
            Pat::Slice(slice) if !slice.elems.iter().any(super::pattern::is_rest) => {
                Shape::Array(Rc::new(Shape::Unknown), Some(slice.elems.len()))
            }
            _ => Shape::Unknown,
        })
    }

    /// Items are visible in the whole of their block.
    fn declare_items(&mut self, block: &Block) -> Result<()> {
        let mut items = HashMap::new();
        for statement in &block.stmts {
            check_unconditional(statement)?;
            let Stmt::Item(item) = statement else { continue };
            let constant = |ty: &syn::Type, expr: &Expr| Item::Constant(Rc::new((ty.clone(), expr.clone())));
            let (name, item) = match item {
                syn::Item::Fn(function) => (&function.sig.ident, Item::Function(Rc::new(function.clone()))),
                syn::Item::Const(item) => (&item.ident, constant(&item.ty, &item.expr)),
                syn::Item::Static(item) if matches!(item.mutability, StaticMutability::None) => {
                    (&item.ident, constant(&item.ty, &item.expr))
                }
                syn::Item::Type(alias) => (&alias.ident, Item::Alias(Rc::new((*alias.ty).clone()))),
                syn::Item::Struct(item) if matches!(item.fields, Fields::Unnamed(_)) => {
                    (&item.ident, Item::Constructor)
                }
                syn::Item::Struct(item) => (&item.ident, Item::Struct),
                syn::Item::Use(import) => {
                    let root = Path { leading_colon: import.leading_colon, segments: Default::default() };
                    self.import(root, &import.tree, &mut items).at(import)?;
                    continue;
                }
                syn::Item::Macro(item) => {
                    return unsupported("a model cannot expand macros: write a closure").at(&item.mac.path);
                }
                _ => {
                    return unsupported(
                        "a model may hold `fn`, `const`, `struct`, `type` and `use` items: move this one outside",
                    )
                    .at(item);
                }
            };
            items.insert(name.unraw().to_string(), item);
        }
        if !items.is_empty() {
            self.scope.declare_items(items);
        }
        Ok(())
    }

    fn import(&mut self, mut path: Path, tree: &UseTree, items: &mut HashMap<String, Item>) -> Result<()> {
        let (last, alias) = match tree {
            UseTree::Path(step) => {
                path.segments.push(step.ident.clone().into());
                return self.nested(|this| this.import(path, &step.tree, items));
            }
            UseTree::Group(group) => {
                return group.items.iter().try_for_each(|tree| self.import(path.clone(), tree, items));
            }
            UseTree::Glob(_) if path.segments.is_empty() => return mistake("a module"),
            UseTree::Glob(_) => {
                self.pieces.import_all(path);
                return Ok(());
            }
            UseTree::Name(name) => (&name.ident, None),
            UseTree::Rename(rename) => (&rename.ident, Some(&rename.rename)),
        };
        if last != "self" {
            path.segments.push(last.clone().into());
        }
        let Some(last) = path.segments.last() else { return mistake("a path") };
        items.insert(alias.unwrap_or(&last.ident).unraw().to_string(), Item::Import(path));
        Ok(())
    }
}

/// The macro sees code that `cfg` has yet to remove.
fn check_unconditional(statement: &Stmt) -> Result<()> {
    let attributes = match statement {
        Stmt::Local(local) => &local.attrs,
        Stmt::Item(syn::Item::Const(item)) => &item.attrs,
        Stmt::Item(syn::Item::Fn(item)) => &item.attrs,
        Stmt::Item(syn::Item::Use(item)) => &item.attrs,
        Stmt::Expr(expr, _) => leading_attributes(expr),
        _ => return Ok(()),
    };
    refuse_cfg(attributes)
}

fn leading_attributes(mut expr: &Expr) -> &[Attribute] {
    loop {
        expr = match expr {
            Expr::Assign(assign) if assign.attrs.is_empty() => &assign.left,
            Expr::Binary(binary) if binary.attrs.is_empty() => &binary.left,
            _ => break,
        };
    }
    macro_rules! attributes {
        ($($kind:ident)*) => { match expr { $(Expr::$kind(expr) => &expr.attrs,)* _ => &[] } };
    }
    attributes!(Array Assign Binary Block Break Call Continue Field ForLoop If Index Loop Match MethodCall Path Return Unary While)
}

pub fn refuse_cfg(attributes: &[Attribute]) -> Result<()> {
    match attributes.iter().find(|attribute| attribute.path().is_ident("cfg")) {
        Some(attribute) => unsupported("a model cannot see which way `#[cfg]` goes: write `if cfg!(..)`").at(attribute),
        None => Ok(()),
    }
}
