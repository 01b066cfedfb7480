//! The `#[resource]` attribute. Use it through `bakehouse_app::resource`.

use proc_macro::TokenStream;
use quote::quote;
use syn::{ItemFn, LitStr};

/// Declares a page handler as a resource. That one mark puts it in the permission editor and enforces it.
///
/// Its path is `Site/<plugin>/<group>/<function>`. `label` defaults to the function's name in words, and `group` to
/// the name of its module.
///
/// The function becomes a value of the same name, to pass to `Handlers` or `Visit::may`. It can no longer be called,
/// so nothing reaches it without the check.
#[proc_macro_attribute]
pub fn resource(arguments: TokenStream, item: TokenStream) -> TokenStream {
    let (mut label, mut group): (Option<LitStr>, Option<LitStr>) = (None, None);
    let parser = syn::meta::parser(|meta| {
        let setting = match meta.path.get_ident() {
            Some(name) if name == "label" => &mut label,
            Some(name) if name == "group" => &mut group,
            _ => return Err(meta.error("expected `label = \"…\"` or `group = \"…\"`")),
        };
        *setting = Some(meta.value()?.parse()?);
        Ok(())
    });
    syn::parse_macro_input!(arguments with parser);
    let mut handler = syn::parse_macro_input!(item as ItemFn);

    let visibility = std::mem::replace(&mut handler.vis, syn::Visibility::Inherited);
    let name = &handler.sig.ident;
    let [label, group] = [label, group].map(|text| text.map_or(quote!(None), |text| quote!(Some(#text))));
    quote! {
        #[allow(non_camel_case_types)]
        #[derive(Clone, Copy)]
        #visibility struct #name;

        const _: () = {
            use ::bakehouse_app::macro_support::{Handler, Mark, Route};

            impl Handler for #name {
                fn into_route(self) -> Route {
                    #handler
                    Route::marked(Mark::new(module_path!(), #group, stringify!(#name), #label), #name)
                }
            }
        };
    }
    .into()
}
