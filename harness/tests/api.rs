//! A program that was written against a release still compiles. This test has passed once it is built.
//!
//! The structs of `piconform::reports` may gain fields, as `docs/library.md` says. No other struct that a user can
//! build may, and no enum that a user can match in full may gain a variant.
#![allow(dead_code, clippy::type_complexity, clippy::unneeded_wildcard_pattern, clippy::needless_update)]
// These files spell out each promised trait and lifetime, also those that follow from others.
#![allow(clippy::implied_bounds_in_impls, clippy::redundant_static_lifetimes)]

use std::panic::{RefUnwindSafe, UnwindSafe};

/// A type of a user's. It implements each trait with only the methods that were required.
struct Own;

trait AllAutoTraits: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {}
impl<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe> AllAutoTraits for T {}

macro_rules! implements {
    ($type:ty: $($bounds:tt)+) => {
        const _: () = {
            fn has_traits(it: $type) -> impl $($bounds)+ {
                it
            }
        };
    };
}

macro_rules! has_fields {
    ($type:ty: $($field:tt: $field_type:ty),+) => {
        const _: fn(&mut $type) = |it| {
            $(let _: *mut $field_type = &raw mut it.$field;)+
        };
    };
}

#[path = "released/0.1.0/api.rs"]
mod first_release;
#[path = "released/0.1.0-6b473a9/api.rs"]
mod second_release;
