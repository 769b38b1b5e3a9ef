//! Why a function is refused, and how the compiler is made to say so.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote_spanned};

#[derive(Debug)]
pub struct Error {
    message: String,
    tokens: Option<TokenStream>,
    /// Whether the function seems not to be valid Rust, which the compiler explains better.
    is_mistake: bool,
    /// A constant that is already an error, which then stands for this one.
    reported: Option<TokenStream>,
}

impl Error {
    /// Valid Rust that a model cannot hold. The message says what to write instead.
    pub fn unsupported(message: impl Into<String>) -> Self {
        Self { message: message.into(), tokens: None, is_mistake: false, reported: None }
    }

    /// Code that should not compile anyway.
    pub fn mistake(expected: &str) -> Self {
        Self::doubtful(format!("pnode expected {expected} here: state the type, as in `let x: f64 = ..`"))
    }

    /// Code that probably does not compile anyway. The message is for when it does.
    pub fn doubtful(message: impl Into<String>) -> Self {
        Self { is_mistake: true, ..Self::unsupported(message) }
    }

    /// What follows from an error in this constant.
    pub fn reported_in(constant: TokenStream) -> Self {
        Self { reported: Some(constant), ..Self::unsupported("this state was refused: mend its struct first") }
    }

    /// The constant that stands for all that is unknown of a refused signature.
    pub fn into_constant(mut self) -> TokenStream {
        self.reported.take().unwrap_or_else(|| self.into_certain_error())
    }

    /// If this looks like a mistake, blames these fields, which were taken for `f64`s.
    pub fn blaming(self, assumed: &[String]) -> Self {
        let Some(last) = assumed.last().filter(|_| self.is_mistake) else { return self };
        let shown = assumed[assumed.len().saturating_sub(4)..].join("`, `");
        let message = format!(
            "the types here do not fit, and pnode cannot see that of `{shown}`: bind what is no `f64` with its type first, as in `let k: [f64; 3] = {last};`"
        );
        Self { message, is_mistake: false, ..self }
    }

    /// Points at these tokens, unless it already points at some.
    pub fn at(mut self, tokens: &dyn ToTokens) -> Self {
        self.tokens.get_or_insert_with(|| tokens.to_token_stream());
        self
    }

    /// A `compile_error!`, even for a mistake.
    pub fn into_certain_error(self) -> TokenStream {
        syn::Error::new_spanned(self.tokens.unwrap_or_default(), self.message).into_compile_error()
    }

    pub fn into_compile_error(self) -> TokenStream {
        if !self.is_mistake {
            return self.into_certain_error();
        }
        let (message, tokens) = (self.message, self.tokens.unwrap_or_default());
        // This fails only once everything else has compiled, so a type error is not reported twice.
        let span = tokens.into_iter().next().map_or_else(Span::call_site, |token| token.span());
        quote_spanned! {span=>
            const _: () = {
                fn refuse<T>() {
                    const { ::core::assert!(::core::mem::size_of::<T>() == 0, "{}", #message) }
                }
                #[used]
                static REFUSE: fn() = refuse::<u8>;
            };
        }
    }
}

impl From<syn::Error> for Error {
    fn from(error: syn::Error) -> Self {
        Self::unsupported(error.to_string()).at(&quote_spanned!(error.span()=> here))
    }
}

/// Why an expression has no value.
#[derive(Debug)]
pub enum Stop {
    Error(Box<Error>),
    /// Control has left it, by `return`, `break`, `continue` or a panic.
    Left,
}

impl Stop {
    pub fn at(self, tokens: &dyn ToTokens) -> Self {
        match self {
            Self::Error(error) => error.at(tokens).into(),
            Self::Left => Self::Left,
        }
    }

    pub fn into_error(self) -> Error {
        match self {
            Self::Error(error) => *error,
            Self::Left => Error::mistake("a value"),
        }
    }
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Error(Box::new(error))
    }
}

pub type Result<T> = std::result::Result<T, Stop>;

pub fn unsupported<T>(message: impl Into<String>) -> Result<T> {
    Err(Error::unsupported(message).into())
}

pub fn mistake<T>(expected: &str) -> Result<T> {
    Err(Error::mistake(expected).into())
}

/// Says where an error is.
pub trait At {
    fn at(self, tokens: &dyn ToTokens) -> Self;
}

impl<T> At for Result<T> {
    fn at(self, tokens: &dyn ToTokens) -> Self {
        self.map_err(|stop| stop.at(tokens))
    }
}
