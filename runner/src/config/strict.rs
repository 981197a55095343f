//! Reads a tree into typed sections, and accepts each value in one form only.
//!
//! Serde's own reading fills a struct from a list by position, so that `limits: [45, 10]` would
//! become an input limit and a rate limit. Errors here are in the words of a config.

use std::fmt::Display;

use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{self, Expected, IntoDeserializer, Unexpected, Visitor};
use serde_json::Value;

use super::error::{Error, Result, suggestion};
use super::yaml::whole;

pub fn read<T: de::DeserializeOwned>(tree: Value) -> Result<T> {
    serde_path_to_error::deserialize(Strict(tree)).map_err(|error| {
        let key = Some(error.path().to_string()).filter(|path| path != ".");
        Error::new(key, error.into_inner())
    })
}

struct Strict(Value);

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Mismatch(String);

fn quoted(names: &[&str]) -> String {
    names.iter().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ")
}

fn unknown(what: &str, found: &str, known: &[&str]) -> Mismatch {
    if known.is_empty() {
        return Mismatch(format!("unknown {what} `{found}`; this type has no settings."));
    }
    let hint = suggestion(found, known.iter().copied());
    Mismatch(format!("unknown {what} `{found}`; choose from {}.{hint}", quoted(known)))
}

impl de::Error for Mismatch {
    fn custom<T: Display>(message: T) -> Self {
        Self(message.to_string())
    }

    fn invalid_type(found: Unexpected, expected: &dyn Expected) -> Self {
        let found = match found {
            Unexpected::Bool(value) => value.to_string(),
            Unexpected::Unsigned(value) => value.to_string(),
            Unexpected::Signed(value) => value.to_string(),
            Unexpected::Float(value) => format!("{value:?}"),
            Unexpected::Str(text) => format!("the text `{text:.60}`"),
            Unexpected::Seq => "a list".into(),
            Unexpected::Map => "a section".into(),
            _ => "empty".into(),
        };
        Self(format!("is {found}, but must be {expected}"))
    }

    fn invalid_length(length: usize, expected: &dyn Expected) -> Self {
        Self(format!("is a list of {length}, but must be {expected}"))
    }

    fn unknown_variant(found: &str, known: &'static [&'static str]) -> Self {
        unknown("choice", found, known)
    }

    fn unknown_field(found: &str, known: &'static [&'static str]) -> Self {
        unknown("key", found, known)
    }

    fn missing_field(key: &'static str) -> Self {
        Self(format!("lacks the key `{key}`; add it"))
    }
}

impl Strict {
    fn mismatch(&self, expected: impl Display) -> Mismatch {
        let found = match &self.0 {
            Value::Null => Unexpected::Unit,
            Value::Bool(value) => Unexpected::Bool(*value),
            Value::Number(number) => match number.as_i64() {
                Some(integer) => Unexpected::Signed(integer),
                None => Unexpected::Float(number.as_f64().unwrap_or_default()),
            },
            Value::String(text) => Unexpected::Str(text),
            Value::Array(_) => Unexpected::Seq,
            Value::Object(_) => Unexpected::Map,
        };
        de::Error::invalid_type(found, &expected.to_string().as_str())
    }

    fn is_count(&self) -> bool {
        self.0.is_u64() || self.0.as_f64().and_then(whole).is_some_and(|count| count >= 0)
    }
}

impl IntoDeserializer<'_, Mismatch> for Strict {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

/// Defines methods that pass the value on if it passes a test, and else say what is expected.
macro_rules! require {
    ($($method:ident: $test:expr => $expected:expr;)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
            let test: fn(&Strict) -> bool = $test;
            if test(&self) { self.deserialize_any(visitor) } else { Err(self.mismatch($expected)) }
        }
    )*};
}

impl<'de> de::Deserializer<'de> for Strict {
    type Error = Mismatch;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        match self.0 {
            Value::Null => visitor.visit_unit(),
            Value::Bool(value) => visitor.visit_bool(value),
            Value::Number(number) => {
                let value = number.as_f64().unwrap_or_default();
                match (number.as_u64(), whole(value)) {
                    (Some(count), _) => visitor.visit_u64(count),
                    (_, Some(integer @ 0..)) => visitor.visit_u64(integer as u64),
                    (_, Some(integer)) => visitor.visit_i64(integer),
                    _ => visitor.visit_f64(value),
                }
            }
            Value::String(text) => visitor.visit_string(text),
            Value::Array(items) => {
                SeqDeserializer::new(items.into_iter().map(Strict)).deserialize_any(visitor)
            }
            Value::Object(entries) => {
                let entries = entries.into_iter().map(|(key, value)| (key, Strict(value)));
                MapDeserializer::new(entries).deserialize_any(visitor)
            }
        }
    }

    require! {
        deserialize_bool: |it| it.0.is_boolean() => "true or false";
        deserialize_f64: |it| it.0.is_number() => "a number";
        deserialize_u64: Strict::is_count => "a whole number, zero or more";
        deserialize_string: |it| it.0.is_string() => "text; put it in quotes";
        deserialize_seq: |it| it.0.is_array() => "a list";
        deserialize_map: |it| it.0.is_object() => "a section of `key: value` pairs";
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        if self.0.is_null() { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_tuple<V: Visitor<'de>>(
        self,
        length: usize,
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        let expected = format!("a list of {length}");
        match self.0.as_array().map(Vec::len) {
            Some(own) if own == length => self.deserialize_any(visitor),
            Some(own) => Err(de::Error::invalid_length(own, &expected.as_str())),
            None => Err(self.mismatch(expected)),
        }
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        keys: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        if self.0.is_object() {
            return self.deserialize_any(visitor);
        }
        let keys = quoted(keys);
        Err(self.mismatch(format!("a section that names each value; its keys are {keys}")))
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        choices: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        match self.0 {
            Value::String(choice) => visitor.visit_enum(choice.into_deserializer()),
            _ => Err(self.mismatch(format!("one of {}", quoted(choices)))),
        }
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i32 i64 u8 u16 u32 f32 char str bytes byte_buf unit unit_struct tuple_struct
        identifier ignored_any
    }
}
