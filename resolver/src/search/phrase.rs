//! What the words of a query ask of a record. Chinese is typed without spaces, and no dictionary says where its words
//! end. So a run of characters matches if some way of cutting it into words of two or more does: that is, if each
//! character has one of its two pairs in the record. `中国气温` then finds just what `中国 气温` finds.

use foldhash::HashSet;

use super::words::{self, Term};

/// At the start of a run these are words by themselves, as in `日降水量`.
const TIME_SCALES: [&str; 5] = ["年", "月", "旬", "候", "日"];
/// And these at its end, as in `合肥站`.
const STATIONS: [&str; 2] = ["站", "台"];
/// After a place's name these are often left out, as in `安徽合肥`.
const DIVISIONS: [&str; 3] = ["省", "市", "县"];
/// Within a run these may only join two words, as in `北京的气温`.
const PARTICLES: [&str; 4] = ["的", "和", "与", "及"];

pub(super) struct Phrase {
    /// A record must have a term of each.
    pub(super) needs: Vec<Vec<String>>,
    /// The terms of each word, and the pairs of each run, in their order. The best hits have them all.
    pub(super) runs: Vec<Vec<String>>,
    /// The terms of a title that has the phrase, and of one that is the phrase.
    pub(super) order: Vec<String>,
    pub(super) whole: String,
}

impl Phrase {
    /// Nothing for a query without terms. Punctuation counts only in a query that has nothing else.
    pub(super) fn of(query: &str) -> Option<Self> {
        let (mut runs, mut symbols, mut goes_on) = (Vec::<Vec<String>>::new(), Vec::new(), false);
        words::split(query, |term, kind, _| {
            match (kind, runs.last_mut()) {
                (Term::Pair, _) => {}
                (Term::Symbol, _) => symbols.push(vec![term.to_owned()]),
                (_, Some(run)) if goes_on => run.push(term.to_owned()),
                _ => runs.push(vec![term.to_owned()]),
            }
            goes_on = kind == Term::Pair;
        });
        let runs = if runs.is_empty() { symbols } else { runs };
        let mut seen = HashSet::default();
        let needs: Vec<_> = runs.iter().flat_map(|run| needs(run)).filter(|need| seen.insert(need.clone())).collect();
        let runs = runs.iter().map(|run| if run.len() == 1 { run.clone() } else { pairs(run) }).collect();
        (!needs.is_empty()).then(|| Self { needs, runs, order: words::of_order(query), whole: words::of_whole(query) })
    }

    /// Every term that can make a hit.
    pub(super) fn terms(&self) -> HashSet<&str> {
        self.needs.iter().chain(&self.runs).flatten().map(String::as_str).collect()
    }

    /// Those of the terms that a record has which a reader would call its matches. A pair that only bridges two others
    /// is left out: the `国气` of `中国气象局` is no match for `中国气温`.
    pub(super) fn telling<'a>(&'a self, found: &HashSet<&str>) -> HashSet<&'a str> {
        let mut telling = HashSet::default();
        for run in &self.runs {
            let mut is_kept = false;
            for (place, term) in run.iter().enumerate() {
                let bridges = is_kept && run.get(place + 1).is_some_and(|next| found.contains(next.as_str()));
                is_kept = found.contains(term.as_str()) && !bridges;
                telling.extend(is_kept.then_some(term.as_str()));
            }
        }
        let is_covered = |term: &str| telling.iter().any(|pair| pair.contains(term));
        let alone = self.needs.iter().flatten().map(String::as_str);
        let alone: Vec<&str> = alone.filter(|term| term.chars().count() == 1 && !is_covered(term)).collect();
        telling.extend(alone);
        telling
    }
}

fn pairs(run: &[String]) -> Vec<String> {
    run.windows(2).map(|pair| pair.concat()).collect()
}

/// For each character of a run, the terms of which a record must have one.
fn needs(run: &[String]) -> Vec<Vec<String>> {
    let last = run.len() - 1;
    let need = |(place, unit): (usize, &String)| {
        let is = |list: &[&str]| list.contains(&unit.as_str());
        if last == 0 || last > 1 && (place == 0 && is(&TIME_SCALES) || place == last && is(&STATIONS)) {
            return Some(vec![unit.clone()]);
        }
        let is_optional = place >= 2 && (is(&DIVISIONS) || place + 2 <= last && is(&PARTICLES));
        (!is_optional).then(|| pairs(&run[place.saturating_sub(1)..=last.min(place + 1)]))
    };
    run.iter().enumerate().filter_map(need).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn finds(query: &str, text: &str) -> bool {
        let mut terms = String::new();
        words::of_text(text, &mut terms);
        let has = |wanted: &String| terms.split(' ').any(|term| term == wanted);
        Phrase::of(query).is_some_and(|phrase| phrase.needs.iter().all(|need| need.iter().any(has)))
    }

    #[test]
    fn every_part_of_a_chinese_run_finds_it() {
        let title: Vec<char> = "中国地面气温日值".chars().collect();
        for length in 1..=title.len() {
            for part in title.windows(length) {
                assert!(finds(&String::from_iter(part), "中国地面气温日值"), "{part:?}");
            }
        }
        assert!(!finds("气温", "天气，温度"));
    }

    #[test]
    fn words_need_no_spaces_between_them() {
        for query in ["中国气温", "气温中国", "地面日值", "中国地面气温", "中国的气温", "日地面气温", "中國氣溫"]
        {
            assert!(finds(query, "中国地面气温日值"), "{query}");
        }
        for query in ["合肥站", "安徽省合肥市", "合肥气象站"] {
            assert!(finds(query, "安徽合肥气象站") && !finds(query, "安徽芜湖气象站"), "{query}");
        }
        for query in ["温气", "中温", "中国温", "中国降水", "中国海气温", "月地面气温", "的确气温"]
        {
            assert!(!finds(query, "中国地面气温日值"), "{query}");
        }
    }

    #[test]
    fn spelling_is_folded_and_punctuation_is_no_syntax() {
        assert!(finds("ｆｙ４ａ Temperatures", "FY4A卫星temperature"));
        assert!(finds("chn", "SURF_CHN_MUL_DAY"));
        assert!(finds("台湾台风路径", "臺灣颱風路徑"));
        assert!(finds("T<0 & \"RH\">90%", "T<0 & \"RH\">90%"));
        assert!(finds("＆", "R&D") && !finds("*", "R&D"));
        assert!(finds("-rain", "rain") && !finds("rain OR snow", "rain") && !finds("rai*", "rain"));
    }
}
