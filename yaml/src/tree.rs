//! Builds the tree. This is the one module that names `serde_yaml`.
//!
//! That parser gives no positions, and turns `0x24` into 36. But most text comes as a slice of the source, whose
//! address is its position. For any other scalar the visitor returns an error, which the parser stamps with a line
//! and a column. The caller catches it, takes the spelling from the source, and goes on.

use crate::source::Source;
use crate::suggest::shown;
use crate::{Error, Kind, Node, limits, number};
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use std::collections::{HashMap, HashSet};
use std::fmt;

const TAB: &str = "this line is indented with a tab, and YAML takes only spaces";

pub(crate) fn build(source: &Source<'_>) -> Result<Node, Error> {
    let mut builder = Builder { source, cursor: 0, depth: 0, nodes: 0, bytes: 0, unplaced: None, fault: None };
    let mut found = None;
    for document in serde_yaml::Deserializer::from_str(&source.text) {
        let node = match builder.deserialize(document) {
            Ok(node) => node,
            Err(error) => return Err(builder.fault.take().unwrap_or_else(|| builder.syntax_error(&error))),
        };
        match (&node.kind, &found) {
            (Kind::Null, _) => {}
            (_, None) => found = Some(node),
            (_, Some(_)) => return Err(node.error("a second document begins here: a file may hold only one")),
        }
    }
    found.ok_or_else(|| source.error(0, "the file is empty"))
}

/// A scalar that waits for its position.
enum Unplaced {
    Null,
    /// Text with escapes, or of several lines.
    Text(String),
    /// What the parser took for a number or a boolean.
    Word,
}

struct Builder<'a> {
    source: &'a Source<'a>,
    /// The end of the latest scalar, or its start if that is all that is known.
    cursor: usize,
    depth: usize,
    nodes: usize,
    bytes: usize,
    unplaced: Option<Unplaced>,
    /// Our own reason to stop, which the parser's error type cannot carry.
    fault: Option<Error>,
}

impl Builder<'_> {
    fn syntax_error(&self, error: &serde_yaml::Error) -> Error {
        let offset = error.location().map_or(self.cursor, |at| self.source.offset(at.line(), at.column()));
        let cause = error.to_string();
        let before = self.source.text.get(..offset).unwrap_or_default();
        let line = self.source.rest(before.rfind('\n').map_or(0, |end| end + 1));
        let is_tab_indented =
            line.chars().take_while(|character| matches!(character, ' ' | '\t')).any(|character| character == '\t');
        let hint = match self.source.rest(offset).chars().next() {
            _ if cause.starts_with("repetition limit") => {
                return self.source.error(offset, "the aliases expand to over 100 times the size of the file");
            }
            _ if is_tab_indented && (cause.contains("tab") || cause.contains("cannot start any token")) => {
                return self.source.error(offset, format!("not valid YAML: {TAB}"));
            }
            _ if is_tab_indented => &format!(" ({TAB})"),
            Some('\t') => " (indent with spaces, not tabs)",
            Some(':' | '[' | '@' | '`' | '%') => " (if this is text, put it in quotes)",
            _ => "",
        };
        self.source.error(offset, format!("not valid YAML: {cause}{hint}"))
    }

    fn stop<E: de::Error>(&mut self, fault: Error) -> E {
        self.fault.get_or_insert(fault);
        E::custom("")
    }

    fn ask_position<E: de::Error>(&mut self, scalar: Unplaced) -> Result<Node, E> {
        self.unplaced = Some(scalar);
        Err(E::custom("?"))
    }

    fn place(&mut self, scalar: Unplaced, stamped: &str) -> Node {
        let position = stamped.rsplit_once('?').and_then(|(_, stamp)| {
            let (line, column) = stamp.strip_prefix(" at line ")?.split_once(" column ")?;
            Some(self.source.offset(line.parse().ok()?, column.parse().ok()?))
        });
        // The parser leaves out the position of the very first character.
        let mut start = position.unwrap_or(0);
        self.cursor = start;
        let kind = match scalar {
            Unplaced::Null => {
                // An absent value at the end of the file would fall on a line that does not exist.
                start = start.min(self.source.text.len().saturating_sub(1));
                Kind::Null
            }
            Unplaced::Text(text) => Kind::Scalar(text),
            Unplaced::Word => {
                if let Some(anchor) = self.source.rest(start).strip_prefix('&') {
                    let name = anchor.find(char::is_whitespace).unwrap_or(0);
                    self.bytes += name;
                    start = self.skip(start + 1 + name, "");
                }
                let rest = self.source.rest(start);
                let length =
                    rest.find(|character: char| !character.is_ascii_alphanumeric() && !"+-._".contains(character));
                let word = &rest[..length.unwrap_or(rest.len())];
                self.cursor = start + word.len();
                Kind::Scalar(word.to_owned())
            }
        };
        Node { place: self.source.place(start), kind }
    }

    /// The first offset from `offset` on that is not space, a comment or one of `marks`. What it passes counts
    /// as expanded text, since an alias can bring it back to the same place many times.
    fn skip(&mut self, start: usize, marks: &str) -> usize {
        let mut offset = start;
        loop {
            let rest = self.source.rest(offset);
            match rest.chars().next() {
                Some('#') => offset += rest.find('\n').unwrap_or(rest.len()),
                Some(c) if c.is_ascii_whitespace() || marks.contains(c) => offset += 1,
                _ => break,
            }
        }
        self.bytes += offset - start;
        offset
    }

    /// A list or map stands where its first member does, and an empty one at the next bracket.
    fn collection(&mut self, kind: Kind) -> Node {
        self.depth -= 1;
        let first = match &kind {
            Kind::List(items) => items.first(),
            Kind::Map(entries) => entries.first().map(|(key, _)| key),
            _ => None,
        };
        let place = first.map(|node| node.place.clone()).unwrap_or_else(|| {
            let start = self.skip(self.cursor, "-:,]}\"'");
            self.cursor = start + 1;
            self.source.place(start)
        });
        Node { place, kind }
    }

    fn descend<E: de::Error>(&mut self) -> Result<(), E> {
        self.depth += 1;
        if self.depth > limits::DEPTH {
            return Err(self.stop(self.source.error(self.cursor, limits::too_deep())));
        }
        Ok(())
    }

    fn count(&mut self, node: &Node) -> Result<(), Error> {
        self.nodes += 1;
        if let Kind::Scalar(text) = &node.kind {
            self.bytes += text.len();
        }
        if self.nodes > limits::NODES {
            Err(node.error(limits::too_many_nodes()))
        } else if self.bytes > limits::EXPANDED_BYTES {
            let limit = limits::EXPANDED_BYTES >> 20;
            Err(node.error(format!("the aliases expand to more than the limit of {limit} MiB")))
        } else {
            Ok(())
        }
    }
}

impl<'de> DeserializeSeed<'de> for &mut Builder<'_> {
    type Value = Node;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Node, D::Error> {
        let node = match deserializer.deserialize_any(&mut *self) {
            Ok(node) => node,
            Err(error) => match self.unplaced.take() {
                Some(scalar) => self.place(scalar, &error.to_string()),
                None => return Err(error),
            },
        };
        self.count(&node).map_err(|fault| self.stop(fault))?;
        Ok(node)
    }
}

macro_rules! words {
    ($($method:ident: $type:ty),*) => {$(
        fn $method<E: de::Error>(self, _: $type) -> Result<Node, E> {
            self.ask_position(Unplaced::Word)
        }
    )*};
}

impl<'de> Visitor<'de> for &mut Builder<'_> {
    type Value = Node;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value without a tag")
    }

    words!(visit_bool: bool, visit_i64: i64, visit_u64: u64, visit_i128: i128, visit_u128: u128, visit_f64: f64);

    fn visit_none<E: de::Error>(self) -> Result<Node, E> {
        Ok(Node::default())
    }

    fn visit_unit<E: de::Error>(self) -> Result<Node, E> {
        // At the top, an error would hide a syntax error that follows.
        if self.depth == 0 { self.visit_none() } else { self.ask_position(Unplaced::Null) }
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Node, E> {
        self.ask_position(Unplaced::Text(text.to_owned()))
    }

    fn visit_borrowed_str<E: de::Error>(self, text: &'de str) -> Result<Node, E> {
        let start = text.as_ptr().addr().saturating_sub(self.source.text.as_ptr().addr());
        self.cursor = start + text.len();
        Ok(Node { place: self.source.place(start), kind: Kind::Scalar(text.to_owned()) })
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Node, A::Error> {
        self.descend()?;
        let mut items = Vec::new();
        while let Some(item) = list.next_element_seed(&mut *self)? {
            items.push(item);
        }
        Ok(self.collection(Kind::List(items)))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Node, A::Error> {
        self.descend()?;
        let mut entries = Vec::new();
        while let Some(key) = map.next_key_seed(&mut *self)? {
            check_key(&key).map_err(|fault| self.stop(fault))?;
            entries.push((key, map.next_value_seed(&mut *self)?));
        }
        let mut node = self.collection(Kind::Map(entries));
        if let Kind::Map(entries) = &mut node.kind {
            refuse_duplicates(entries).and_then(|()| merge(entries)).map_err(|fault| self.stop(fault))?;
        }
        Ok(node)
    }
}

fn check_key(key: &Node) -> Result<(), Error> {
    match &key.kind {
        Kind::Scalar(text) if text.len() <= limits::KEY_BYTES => Ok(()),
        Kind::Scalar(_) => Err(key.error(format!("a key is longer than the limit of {} bytes", limits::KEY_BYTES))),
        _ => Err(key.expected("a name as the key")),
    }
}

/// What makes two keys the same: `16` and `0x10` are one key.
#[derive(PartialEq, Eq, Hash)]
enum Identity<T> {
    Number(i128),
    Text(T),
}

fn identity<'a, T: From<&'a str>>(key: &'a Node) -> Identity<T> {
    let text = key.text().unwrap_or_default();
    let numeric = text.starts_with(|character: char| character.is_ascii_digit()) || text.ends_with(['h', 'H']);
    numeric.then(|| number(text).ok()).flatten().map_or_else(|| Identity::Text(text.into()), Identity::Number)
}

fn refuse_duplicates(entries: &[(Node, Node)]) -> Result<(), Error> {
    if entries.len() > 1 {
        let mut seen = HashMap::with_capacity(entries.len());
        for (key, _) in entries {
            if let Some(first) = seen.insert(identity::<&str>(key), key) {
                return Err(twice(key, first));
            }
        }
    }
    Ok(())
}

pub(crate) fn twice(key: &Node, first: &Node) -> Error {
    let (name, earlier) = (key.text().unwrap_or_default(), first.text().unwrap_or_default());
    let spelling = if name == earlier { String::new() } else { format!(", as {}", shown(earlier)) };
    key.error(format!("the key {} stands twice: first on line {}{spelling}", shown(name), first.place.line))
}

/// Replaces a `<<` key by the entries that it brings. The map's own keys win, and then the earlier of the merged.
fn merge(entries: &mut Vec<(Node, Node)>) -> Result<(), Error> {
    let Some(index) = entries.iter().position(|(key, _)| key.text() == Ok("<<")) else { return Ok(()) };
    let (key, value) = entries.remove(index);
    let mut taken: HashSet<Identity<String>> = entries.iter().map(|(key, _)| identity(key)).collect();
    let mut merged = Vec::new();
    for map in if let Kind::List(maps) = value.kind { maps } else { vec![value] } {
        let Kind::Map(more) = map.kind else { return Err(key.error("`<<` takes a map or a list of maps")) };
        merged.extend(more.into_iter().filter(|(key, _)| taken.insert(identity(key))));
    }
    entries.splice(index..index, merged);
    Ok(())
}
