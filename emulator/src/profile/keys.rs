//! A profile's keys as text, and the one decoder that turns them into settings, whether a query or a file gave them.

use piconform_yaml::unknown;
use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{self, DeserializeOwned, IntoDeserializer, Visitor};
use std::fmt::Display;

/// One `name=value`, its escapes still in place.
#[derive(Clone, Debug)]
pub(super) struct Key {
    pub(super) name: String,
    pub(super) value: String,
    /// A file gave a list, whose items `value` holds with commas between them.
    pub(super) is_list: bool,
    /// Where a file has it, to go before a message.
    pub(super) origin: Option<String>,
}

/// Why the keys of a profile are invalid.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(super) struct Invalid(pub(super) String);

impl de::Error for Invalid {
    fn custom<T: Display>(message: T) -> Self {
        Self(message.to_string())
    }
}

impl From<piconform_yaml::Error> for Invalid {
    fn from(error: piconform_yaml::Error) -> Self {
        Self(error.to_string())
    }
}

impl Key {
    /// A key's name matches in any letter case.
    pub(super) fn new(name: &str, value: &str) -> Self {
        Self { name: name.to_ascii_lowercase(), value: value.to_owned(), is_list: false, origin: None }
    }

    pub(super) fn error(&self, cause: impl Display) -> Invalid {
        let origin = self.origin.as_ref().map(|origin| format!("{origin}: ")).unwrap_or_default();
        Invalid(format!("{origin}`{}`: {cause}", self.name.escape_debug()))
    }

    /// The value with its percent-escapes undone.
    pub(super) fn bytes(&self) -> Result<Vec<u8>, Invalid> {
        if self.is_list {
            return Err(self.error("expected a single value"));
        }
        let mut pieces = self.value.split('%');
        let mut bytes = pieces.next().unwrap_or_default().as_bytes().to_vec();
        for piece in pieces {
            let digits = piece.get(..2).filter(|digits| digits.bytes().all(|digit| digit.is_ascii_hexdigit()));
            let byte = digits.and_then(|digits| u8::from_str_radix(digits, 16).ok());
            bytes.push(byte.ok_or_else(|| self.error("two hex digits must follow `%`; write `%25` for the sign"))?);
            bytes.extend(&piece.as_bytes()[2..]);
        }
        Ok(bytes)
    }

    pub(super) fn text(&self) -> Result<String, Invalid> {
        String::from_utf8(self.bytes()?).map_err(|_| self.error("the value is not UTF-8"))
    }

    /// The items of a comma-separated value.
    pub(super) fn items(&self) -> impl Iterator<Item = Self> {
        let items = self.value.split(',').map(str::trim).filter(|item| !item.is_empty());
        items.map(|item| Self { origin: self.origin.clone(), ..Self::new(&self.name, item) })
    }

    pub(super) fn number<T: TryFrom<u64>>(&self) -> Result<T, Invalid> {
        let number = piconform_yaml::number(&self.text()?).map_err(|cause| self.error(cause))?;
        let fitting = u64::try_from(number).ok().and_then(|number| T::try_from(number).ok());
        fitting.ok_or_else(|| self.error(format_args!("{number} is out of range")))
    }
}

/// The keys of `a=1&b=2`.
pub(super) fn from_query(query: &str) -> Result<Vec<Key>, Invalid> {
    let mut keys: Vec<Key> = Vec::new();
    for pair in query.split('&').filter(|pair| !pair.is_empty()) {
        let (name, value) = pair.split_once('=').ok_or_else(|| Invalid(format!("{pair:?} is not `key=value`")))?;
        let key = Key::new(name, value);
        match keys.iter_mut().find(|earlier| earlier.name == key.name) {
            Some(earlier) if matches!(key.name.as_str(), "defect" | "variant") => earlier.value.extend([",", value]),
            Some(_) => return Err(key.error("the key is given twice")),
            None => keys.push(key),
        }
    }
    Ok(keys)
}

/// Adds the keys of `upper` to `lower`, and replaces those that have the same name.
pub(super) fn overlay(lower: &mut Vec<Key>, upper: Vec<Key>) {
    lower.retain(|key| upper.iter().all(|other| other.name != key.name));
    lower.extend(upper);
}

/// Adds a file position to an error message: that of the first key which the message names, as `` `key` `` or ``
/// `key=value` ``.
pub(super) fn locate(cause: String, keys: &[Key]) -> Invalid {
    let mut named = cause.split('`').skip(1).step_by(2).filter_map(|quoted| quoted.split('=').next());
    match named.find_map(|name| keys.iter().find(|key| key.name == name)?.origin.as_ref()) {
        Some(origin) => Invalid(format!("{origin}: {cause}")),
        None => Invalid(cause),
    }
}

/// Decodes a struct. `others` are keys that the caller has taken out, and that a misspelt one may have meant.
pub(super) fn decode<T: DeserializeOwned>(keys: &[Key], others: &[&str]) -> Result<T, Invalid> {
    T::deserialize(Fields { keys, others })
}

struct Fields<'a> {
    keys: &'a [Key],
    others: &'a [&'a str],
}

impl<'de> de::Deserializer<'de> for Fields<'_> {
    type Error = Invalid;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Invalid> {
        visitor.visit_map(MapDeserializer::new(self.keys.iter().map(|key| (key.name.as_str(), key.clone()))))
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Invalid> {
        match self.keys.iter().find(|key| !fields.contains(&key.name.as_str())) {
            Some(key) => Err(key.error(unknown("key", &key.name, fields.iter().chain(self.others).copied()))),
            None => self.deserialize_any(visitor),
        }
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit unit_struct
        newtype_struct seq tuple tuple_struct map enum identifier ignored_any
    }
}

impl IntoDeserializer<'_, Invalid> for Key {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

macro_rules! numbers {
    ($($deserialize:ident $visit:ident),*) => {$(
        fn $deserialize<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Invalid> {
            visitor.$visit::<Invalid>(self.number()?).map_err(|cause| self.error(cause))
        }
    )*};
}

impl<'de> de::Deserializer<'de> for Key {
    type Error = Invalid;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Invalid> {
        visitor.visit_string::<Invalid>(self.text()?).map_err(|cause| self.error(cause))
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Invalid> {
        match self.text()?.to_ascii_lowercase().as_str() {
            "true" | "yes" | "on" | "1" | "1b" => visitor.visit_bool(true),
            "false" | "no" | "off" | "0" | "0b" => visitor.visit_bool(false),
            other => Err(self.error(format_args!("expected true, false, 1 or 0, found {other:?}"))),
        }
    }

    numbers!(deserialize_u8 visit_u8, deserialize_u16 visit_u16, deserialize_u32 visit_u32, deserialize_u64 visit_u64);

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Invalid> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _name: &'static str, visitor: V) -> Result<V::Value, Invalid> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Invalid> {
        visitor.visit_seq(SeqDeserializer::new(self.items()))
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _name: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Invalid> {
        let text = self.text()?;
        match variants.iter().find(|variant| variant.eq_ignore_ascii_case(&text)) {
            Some(variant) => visitor.visit_enum(variant.into_deserializer()),
            None => Err(self.error(unknown("value", &text, variants.iter().copied()))),
        }
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i32 i64 f32 f64 char str string bytes byte_buf unit unit_struct tuple tuple_struct map struct
        identifier ignored_any
    }
}
