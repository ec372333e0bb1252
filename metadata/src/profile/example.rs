//! For tests: a valid, normalised record that uses every element of a profile, made from a seed.

use moid_proto::v1::{Description, Element, Value};

use super::{Definition, Kind, Profile};

/// Texts that formats tend to get wrong.
const TEXTS: [&str; 8] =
    ["地面气温", "T<0 & \"RH\">90%", "=SUM(A1)", "a, b; c|d", "007", "two\nlines", "it's 1.10", "𠮷 °C\tcold"];

impl Profile {
    /// Every element has a value, some that repeat have two, and `level` is what the security classes set.
    pub(crate) fn example(&self, seed: u64) -> Description {
        let metadata = Generator(seed).elements(self.elements());
        let mut description = Description { profile: self.name.clone(), metadata, ..Description::default() };
        assert_eq!(self.check(&mut description), crate::Findings::default(), "{} with seed {seed}", self.name);
        description
    }
}

struct Generator(u64);

impl Generator {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 33) as usize % bound
    }

    fn elements(&mut self, definitions: &[Definition]) -> Vec<Element> {
        let element = |definition: &Definition| {
            let count = if definition.repeats() && self.below(3) == 0 { 2 } else { 1 };
            Element::new(definition.id(), (0..count).map(|position| self.value(definition, position)).collect())
        };
        definitions.iter().map(element).collect()
    }

    fn value(&mut self, definition: &Definition, position: usize) -> Value {
        let row = &definition.row;
        // An element that must not be below another takes the upper half of its range.
        let half = 10 * usize::from(row.not_below.is_some());
        let year = 1980 + half + self.below(10);
        let date = format!("{year}-{:02}-{:02}", 1 + self.below(12), 1 + self.below(28));
        Value::text(match definition.kind {
            Kind::Text if definition.children().is_empty() || position > 0 => match row.shapes.len() {
                0 => TEXTS[self.below(TEXTS.len())].to_owned(),
                shapes => row.shapes[self.below(shapes)].chars().filter_map(|mark| self.fill(mark)).collect(),
            },
            Kind::Text | Kind::Group => return Value::nested(self.elements(definition.children())),
            Kind::Integer => (1 + half + self.below(9)).to_string(),
            Kind::Number => format!("{}.50", 1 + half + self.below(9)),
            Kind::Year => year.to_string(),
            Kind::Date if row.unknown && self.below(3) == 0 => format!("{year}-88-88"),
            Kind::Date => date,
            Kind::DateTime => format!("{date}T{:02}:{:02}", self.below(24), self.below(60)),
            Kind::Moid => format!("1.2.156.416.CMA.D3.EXAMPLE.{}", self.below(1000)),
            Kind::Code => {
                let codes = definition.codes().unwrap().codes();
                codes[self.below(codes.len())].code().to_owned()
            }
        })
    }

    fn fill(&mut self, mark: char) -> Option<char> {
        match mark {
            '#' | '?' => Some(char::from(b'0' + self.below(10) as u8)),
            '@' | '*' => Some(char::from(b'A' + self.below(26) as u8)),
            '+' => None,
            literal => Some(literal),
        }
    }
}
