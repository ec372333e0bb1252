//! What may stand in a notice. English prose may not: it would show through in Chinese, so make it a notice too.

use std::borrow::Cow;
use std::net::{IpAddr, SocketAddr};
use std::path::{Path, PathBuf};

use super::{Argument, Notice};

/// A value that can fill a place in the text of a notice.
pub trait ToArgument {
    fn to_argument(&self) -> Argument;
}

/// A value that people know by another name in each language. An empty name stands for the value itself.
pub fn words(value: impl Into<String>, zh: impl Into<String>, en: impl Into<String>) -> Argument {
    Argument { value: value.into(), zh: zh.into(), en: en.into(), ..Argument::default() }
}

/// Values that are told one after another.
pub fn list<T: ToArgument>(items: impl IntoIterator<Item = T>) -> Argument {
    let items: Vec<Argument> = items.into_iter().map(|item| item.to_argument()).collect();
    let values: Vec<&str> = items.iter().map(|item| item.value.as_str()).collect();
    Argument { value: values.join(", "), items, ..Argument::default() }
}

/// Implements [`ToArgument`] for types that read the same in both languages.
macro_rules! as_displayed {
    ($($type:ty),+) => {$(
        impl $crate::notice::ToArgument for $type {
            fn to_argument(&self) -> $crate::notice::Argument {
                $crate::notice::Argument { value: self.to_string(), ..Default::default() }
            }
        }
    )+};
}
pub(crate) use as_displayed;

as_displayed!(
    str,
    String,
    Cow<'_, str>,
    char,
    u8,
    u16,
    u32,
    u64,
    u128,
    usize,
    i8,
    i16,
    i32,
    i64,
    f64,
    IpAddr,
    SocketAddr
);
as_displayed!(jiff::Timestamp);

impl ToArgument for Path {
    fn to_argument(&self) -> Argument {
        self.to_string_lossy().to_argument()
    }
}

impl ToArgument for PathBuf {
    fn to_argument(&self) -> Argument {
        self.as_path().to_argument()
    }
}

impl ToArgument for Argument {
    fn to_argument(&self) -> Argument {
        self.clone()
    }
}

impl ToArgument for Notice {
    fn to_argument(&self) -> Argument {
        std::slice::from_ref(self).to_argument()
    }
}

impl ToArgument for [Notice] {
    fn to_argument(&self) -> Argument {
        Argument { notices: self.to_vec(), ..Argument::default() }
    }
}

impl ToArgument for Vec<Notice> {
    fn to_argument(&self) -> Argument {
        self.as_slice().to_argument()
    }
}

impl ToArgument for std::io::Error {
    fn to_argument(&self) -> Argument {
        Notice::from(self).to_argument()
    }
}

impl<T: ToArgument + ?Sized> ToArgument for &T {
    fn to_argument(&self) -> Argument {
        (**self).to_argument()
    }
}
