//! What is known of the code around a function: from the source, the attribute, and other macros.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;

use syn::{Expr, ItemFn, Path};

use super::value::Value;
use super::{Interpreter, Shape};
use crate::parse::description::Description;
use crate::parse::error::{Result, unsupported};
use crate::parse::source::{Source, Viewpoint};
use crate::relay::{self, Question, Request};

/// What becomes of vectors, and of structs and enums from outside.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Types {
    Understood,
    /// They are outside code, which may do anything with time and parameters, but not see the state.
    Opaque,
}

/// A function's declaration, and where it is.
pub type Declared = (Rc<ItemFn>, Viewpoint);

pub struct Declarations {
    pub(super) source: Source,
    pub(super) krate: Path,
    pub(super) types: Types,
    /// The function's own code.
    pub(super) own: String,
    /// The values that the attribute states, which go before the file's.
    pub(super) stated: HashMap<String, Expr>,
    pub(super) templates: RefCell<HashMap<String, Option<Value>>>,
    pub(super) shapes: RefCell<HashMap<(String, bool), Option<Shape>>>,
    functions: RefCell<HashMap<String, Option<Declared>>>,
    answers: HashMap<String, Option<Description>>,
    /// Whether the expansion exports a macro, so that it can ask no tentative question.
    exports: Cell<bool>,
    /// What must be answered before the function can be understood.
    pub question: RefCell<Option<Question>>,
    /// A function from elsewhere that was taken to return plain numbers.
    pub(super) doubt: RefCell<Option<Question>>,
    /// Whether `types` has made a difference.
    pub has_met_types: Cell<bool>,
    /// Whether a vector has met outside code, whose types can only be guessed.
    pub has_guessed_types: Cell<bool>,
}

impl Declarations {
    pub fn new(request: &Request, krate: Path, stated: HashMap<String, Expr>, types: Types) -> Self {
        let answers = request.answers.iter().map(|(path, answer)| (path.clone(), syn::parse2(answer.clone()).ok()));
        Self {
            source: Source::new(request.file.clone(), request.line),
            krate,
            types,
            own: request.item.to_string(),
            stated,
            templates: RefCell::default(),
            shapes: RefCell::default(),
            functions: RefCell::default(),
            answers: answers.collect(),
            exports: Cell::default(),
            question: RefCell::default(),
            doubt: RefCell::default(),
            has_met_types: Cell::default(),
            has_guessed_types: Cell::default(),
        }
    }

    /// What to ask next. A function's result is in doubt if the body has `failed`, or holds vectors.
    pub fn open_question(&self, failed: bool) -> Option<Question> {
        let matters = (failed || self.has_met_types.get()) && !self.exports.get();
        self.question.take().or(self.doubt.take().filter(|_| matters))
    }

    pub(super) fn function(&self, path: &Path) -> Option<Declared> {
        let find = || self.source.declaration(&["fn"], path).map(|(item, place)| (Rc::new(item), place));
        self.functions.borrow_mut().entry(self.source.key(path)).or_insert_with(find).clone()
    }
}

impl<'a> Interpreter<'a> {
    /// Runs an interpreter of its own on a declaration. That code may name things that the model
    /// cannot, so none of it may get into the model's graph.
    pub(super) fn read_with<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let (depth, steps) = (self.depth + 1, self.steps + 8);
        let mut reader = Interpreter { depth, steps, is_reader: true, ..Self::new(self.declarations) };
        let result = work(&mut reader);
        self.steps = reader.steps;
        result
    }

    pub fn will_export(&self) {
        self.declarations.exports.set(true);
    }

    pub(super) fn answer(&self, path: &Path) -> Option<&'a Description> {
        self.declarations.answers.get(&relay::key(path))?.as_ref()
    }

    /// Whether asking about this item could tell anything new.
    pub(super) fn may_ask(&self, path: &Path) -> bool {
        let Declarations { types, answers, .. } = self.declarations;
        !self.is_reader && *types == Types::Understood && !answers.contains_key(&relay::key(path))
    }

    /// Stops to ask for the item's description, if that is possible. It `must` have one in a valid program.
    pub fn ask(&self, path: &Path, must: bool) -> Result<()> {
        let question = self.question_about(path);
        if !(self.may_ask(path) && (must || question.is_tentative)) {
            return Ok(());
        }
        self.declarations.question.borrow_mut().get_or_insert(question);
        unsupported("this awaits an answer")
    }

    pub(super) fn question_about(&self, path: &Path) -> Question {
        let (globs, is_tentative) = (self.pieces.surroundings.globs.clone(), !self.declarations.exports.get());
        Question { path: super::named::bare(path), globs, is_tentative }
    }
}
