//! What a file declares and imports, and in which block.
//!
//! The file is cut into items as tokens, and `syn` parses only those that a model names. So a table
//! of constants costs little, and items inside macros are found too.

use std::collections::HashMap;

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use syn::{ItemUse, UseTree};

use crate::limits;

/// Tokens that are read from text have no lines, so this attribute tells the line of the next one.
const MARKER: &str = "pnode_line";

/// Holds no tokens, since those do not outlive one expansion.
#[derive(Default)]
pub struct Contents {
    /// The first is the whole file.
    pub blocks: Vec<Block>,
    pub items: HashMap<String, Vec<Item>>,
    /// Whether a `*` or a macro may import names that the file does not spell.
    pub has_hidden_imports: bool,
    /// The line and the block of each attribute.
    attributes: Vec<(usize, usize)>,
}

pub struct Block {
    pub parent: Option<usize>,
    /// The name of its `mod`, or the type of its `impl`.
    pub owner: Option<String>,
    /// Whether it is the input of a macro, whose items may land in the block around it.
    is_macro_input: bool,
}

pub struct Item {
    pub block: usize,
    pub kind: ItemKind,
}

pub enum ItemKind {
    Declaration { keyword: String, text: String },
    Import(Vec<String>),
}

impl Contents {
    pub fn new(text: &str, module: &str) -> Self {
        let marked = (1..).zip(text.lines()).map(|(number, line)| match line.split_once("#[") {
            Some((before, after)) if !before.ends_with(['"', '#']) => {
                format!("{before}#[{MARKER} = {number}] #[{after}\n")
            }
            _ => format!("{line}\n"),
        });
        let mut contents = Self::default();
        contents.blocks.push(Block { parent: None, owner: Some(module.to_owned()), is_macro_input: false });
        contents.read(marked.collect::<String>().parse().unwrap_or_default(), 0, limits::BRACKETS);
        contents
    }

    /// The block of the attribute on this line.
    pub fn block_at(&self, line: usize) -> usize {
        let before = self.attributes.iter().rfind(|attribute| attribute.0 <= line);
        before.or(self.attributes.first()).map_or(0, |attribute| attribute.1)
    }

    /// A block and those around it, from the inside out.
    pub fn around(&self, block: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(block), |&block| self.blocks[block].parent)
    }

    /// The block through whose name a path reaches the item.
    pub fn holder(&self, item: &Item) -> &Block {
        &self.blocks[self.around(item.block).find(|&block| !self.blocks[block].is_macro_input).unwrap_or(0)]
    }

    fn read(&mut self, tokens: TokenStream, block: usize, room: usize) {
        let Some(room) = room.checked_sub(1) else { return };
        let tokens: Vec<TokenTree> = tokens.into_iter().collect();
        let mut has_owner = false;
        for (at, token) in tokens.iter().enumerate() {
            let previous = at.checked_sub(1).map(|at| &tokens[at]);
            match token {
                TokenTree::Group(group) if group.delimiter() == Delimiter::Brace => {
                    let owner = previous.filter(|_| std::mem::take(&mut has_owner)).map(ToString::to_string);
                    self.blocks.push(Block { parent: Some(block), owner, is_macro_input: is_punct(previous, "!") });
                    self.read(group.stream(), self.blocks.len() - 1, room);
                }
                TokenTree::Group(group) if group.delimiter() != Delimiter::Bracket => {
                    self.read(group.stream(), block, room);
                }
                TokenTree::Group(group) if is_punct(previous, "#") => {
                    let text = group.stream().to_string();
                    let line = text.strip_prefix(MARKER).and_then(|rest| rest.trim_matches([' ', '=']).parse().ok());
                    self.attributes.extend(line.map(|line| (line, block)));
                }
                // After these a keyword is part of a type or of a generic parameter.
                TokenTree::Ident(word) if !is_punct(previous, "<>,*'$:") => {
                    let word = word.to_string();
                    has_owner |= word == "mod" || word == "impl";
                    self.read_item(&word, &tokens, at, block);
                }
                _ => has_owner &= !is_punct(Some(token), ";"),
            }
        }
    }

    /// Notes the item whose keyword is `tokens[at]`, if that is one.
    fn read_item(&mut self, keyword: &str, tokens: &[TokenTree], at: usize, block: usize) {
        let ends_with_block = match keyword {
            "fn" | "struct" | "enum" | "mod" => true,
            "const" | "static" | "type" | "use" => false,
            _ => return,
        };
        let is_end = |token: &TokenTree| match token {
            TokenTree::Group(group) => ends_with_block && group.delimiter() == Delimiter::Brace,
            _ => is_punct(Some(token), ";"),
        };
        let Some(len) = tokens[at..].iter().position(is_end) else { return };
        let whole = || tokens[start_of_item(tokens, at)..=at + len].iter().cloned().collect::<TokenStream>();
        match (keyword, tokens.get(at + 1)) {
            ("use", _) => match syn::parse2::<ItemUse>(whole()) {
                Ok(import) => self.import(Vec::new(), &import.tree, block),
                Err(_) => self.has_hidden_imports = true,
            },
            (_, Some(TokenTree::Ident(name))) if name != "fn" => {
                let text = if keyword == "mod" { String::new() } else { whole().to_string() };
                self.add(name.to_string(), block, ItemKind::Declaration { keyword: keyword.to_owned(), text });
            }
            _ => {}
        }
    }

    fn import(&mut self, mut path: Vec<String>, tree: &UseTree, block: usize) {
        let (last, alias) = match tree {
            UseTree::Path(step) => {
                path.push(step.ident.to_string());
                return self.import(path, &step.tree, block);
            }
            UseTree::Group(group) => return group.items.iter().for_each(|tree| self.import(path.clone(), tree, block)),
            UseTree::Glob(_) => {
                let path = path.join("::");
                self.has_hidden_imports |= !path.ends_with("pnode::prelude") && !path.ends_with("consts");
                return;
            }
            UseTree::Name(name) => (&name.ident, None),
            UseTree::Rename(rename) => (&rename.ident, Some(rename.rename.to_string())),
        };
        path.extend((last != "self").then(|| last.to_string()));
        if let Some(name) = alias.or_else(|| path.last().cloned()) {
            self.add(name, block, ItemKind::Import(path));
        }
    }

    fn add(&mut self, name: String, block: usize, kind: ItemKind) {
        self.items.entry(name).or_default().push(Item { block, kind });
    }
}

fn is_punct(token: Option<&TokenTree>, any_of: &str) -> bool {
    matches!(token, Some(TokenTree::Punct(punct)) if any_of.contains(punct.as_char()))
}

/// Where the attributes and qualifiers before the keyword `tokens[at]` begin.
fn start_of_item(tokens: &[TokenTree], at: usize) -> usize {
    let belongs = |token: &&TokenTree| match token {
        TokenTree::Ident(word) => word == "pub" || word == "const",
        TokenTree::Group(group) => group.delimiter() != Delimiter::Brace,
        _ => is_punct(Some(token), "#"),
    };
    let start = at - tokens[..at].iter().rev().take_while(belongs).count();
    start + tokens[start..].iter().take_while(|token| matches!(token, TokenTree::Group(_))).count()
}
