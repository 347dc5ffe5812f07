//! The `sql!` template, in which `acl-orm` writes its own SQL.

use proc_macro2::{Group, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::parse::{Parse, ParseStream};
use syn::{Error, Expr, Ident, LitStr, Result, Token};

/// Text with holes in braces, and then the arguments.
pub struct Template {
    text: LitStr,
    positional: Vec<Expr>,
    named: Vec<(Ident, Expr)>,
}

impl Parse for Template {
    fn parse(input: ParseStream<'_>) -> Result<Self> {
        let mut template = Self { text: input.parse()?, positional: Vec::new(), named: Vec::new() };
        while input.parse::<Option<Token![,]>>()?.is_some() && !input.is_empty() {
            if input.peek(Ident) && input.peek2(Token![=]) && !input.peek2(Token![==]) {
                let (name, _) = (input.parse()?, input.parse::<Token![=]>()?);
                template.named.push((name, input.parse()?));
            } else {
                template.positional.push(input.parse()?);
            }
        }
        Ok(template)
    }
}

impl Template {
    pub fn expand(self) -> Result<TokenStream> {
        let (text, span) = (self.text.value(), self.text.span());
        let (mut positional, mut parts) = (self.positional.into_iter(), Vec::new());
        let mut rest = text.as_str();
        while let Some((before, after)) = rest.split_once('{') {
            let (hole, after) =
                after.split_once('}').ok_or_else(|| Error::new(span, "a hole is not closed"))?;
            parts.extend((!before.is_empty()).then(|| quote!(#before)));
            parts.push(match hole {
                "" => positional
                    .next()
                    .ok_or_else(|| Error::new(span, "a hole has no argument"))?
                    .into_token_stream(),
                expression => in_scope_of(span, expression.parse()?),
            });
            rest = after;
        }
        parts.extend((!rest.is_empty()).then(|| quote!(#rest)));
        if let Some(unused) = positional.next() {
            return Err(Error::new_spanned(unused, "this argument has no hole"));
        }
        let (names, values): (Vec<_>, Vec<_>) = self.named.into_iter().unzip();
        let sql = Ident::new("sql", Span::mixed_site());
        Ok(quote! {
            match (#(&(#values),)*) {
                (#(#names,)*) => {
                    let mut #sql = crate::base::sql::Sql::default();
                    #(#sql.push(&(#parts));)*
                    #sql
                }
            }
        })
    }
}

/// Lets a hole's names find the variables that stand around the template.
fn in_scope_of(span: Span, tokens: TokenStream) -> TokenStream {
    let place = |mut token| {
        if let TokenTree::Group(group) = &token {
            token = Group::new(group.delimiter(), in_scope_of(span, group.stream())).into();
        }
        token.set_span(span);
        token
    };
    tokens.into_iter().map(place).collect()
}
