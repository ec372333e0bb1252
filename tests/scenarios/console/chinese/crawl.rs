//! A visitor who reads only Chinese, follows every link, and makes every mistake.

use std::collections::{BTreeMap, BTreeSet};

use super::english;
use super::forms::{Form, Pairs, attribute};
use crate::console::Browser;
use crate::harness::{Answer, D3, NOBODY, eventually};

/// What users wrote in English: an organisation's former name, and the application of a node.
const USERS_WORDS: [&str; 5] = [
    "Test unit AIRPORT",
    "Example Meteorological Service",
    "1 Example Road",
    "Register provincial datasets",
    "Dataset code, then frequency",
];

#[derive(Default)]
pub(super) struct Crawl {
    /// Each line that should not be there, with a request that gave it.
    pub(super) findings: BTreeMap<String, String>,
    /// The method and path of each form that was sent.
    pub(super) sent: BTreeSet<String>,
    /// Of the refusals that were shown or downloaded.
    pub(super) codes: BTreeSet<String>,
}

impl Crawl {
    /// Reads these pages and all that they lead to. Gives one form of each kind, with the page that has it.
    pub(super) fn read(&mut self, browser: &Browser, paths: &[&str]) -> Vec<(String, Form)> {
        let mut paths: Vec<String> = paths.iter().map(|path| (*path).to_owned()).collect();
        let (mut seen, mut forms) = (BTreeSet::new(), BTreeMap::new());
        while let Some(path) = paths.pop() {
            if !seen.insert(path.clone()) {
                continue;
            }
            let page = self.get(browser, &path);
            if page.header("content-type").starts_with("text/html") {
                for form in Form::all(&path, &page.body) {
                    forms.entry(form.signature()).or_insert_with(|| (path.clone(), form));
                }
                let links = page.body.split("<a").skip(1).filter_map(|rest| attribute(rest.split('>').next()?, "href"));
                paths.extend(links.filter(|link| is_followed(link)));
            }
        }
        forms.into_values().collect()
    }

    /// Sends each form with each of these values in each field in turn.
    pub(super) fn mistype(&mut self, browser: &Browser, forms: Vec<(String, Form)>, values: &[String]) {
        for (page, mut form) in forms {
            for target in form.targets() {
                for value in form.trials(&target, values) {
                    let was_taken = self.send(browser, &form, &form.filled(&target, value), ("A.CSV", "名称\n气温\n"));
                    // The record's version or the form's key has changed, unless the form is gone.
                    if was_taken && form.is_post {
                        let fresh = Form::all(&page, &self.get(browser, &page).body);
                        form = fresh.into_iter().find(|it| it.signature() == form.signature()).unwrap_or(form);
                    }
                }
            }
        }
    }

    /// Gives whether the form was taken. An upload is read to its end, and then discarded.
    pub(super) fn send(&mut self, browser: &Browser, form: &Form, pairs: &Pairs, file: (&str, &str)) -> bool {
        let method = if form.is_post { "POST" } else { "GET" };
        self.sent.insert(format!("{method} {}", form.action.split('?').next().unwrap()));
        let encoded = form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish();
        let answer = if form.has_file {
            let part = |name: &str, value: &str| {
                format!("--CUT\r\nContent-Disposition: form-data; name={name}\r\n\r\n{value}\r\n")
            };
            let fields: String = pairs.iter().map(|(name, value)| part(&format!("\"{name}\""), value)).collect();
            let body = fields + &part(&format!("\"file\"; filename=\"{}\"", file.0), file.1) + "--CUT--\r\n";
            self.request(browser, method, &form.action, &["Content-Type: multipart/form-data; boundary=CUT"], &body)
        } else if form.is_post {
            self.request(browser, method, &form.action, &[], &encoded)
        } else {
            self.get(browser, &format!("{}?{encoded}", form.action))
        };
        let next = answer.header("location");
        if next.starts_with('/') {
            eventually("the page stands still", || !self.get(browser, next).body.contains("http-equiv"));
            if next.starts_with("/console/uploads/") {
                self.get(browser, &format!("{next}/result?format=csv"));
            }
            if form.has_file {
                browser.post(next, &[("do", "discard")]);
            }
        }
        answer.status < 400
    }

    pub(super) fn get(&mut self, browser: &Browser, path: &str) -> Answer {
        self.request(browser, "GET", path, &[], "")
    }

    pub(super) fn request(&mut self, browser: &Browser, method: &str, path: &str, more: &[&str], body: &str) -> Answer {
        let headers =
            [&[&browser.cookie, "Accept: text/html,*/*;q=0.8", "Accept-Language: zh-CN,zh;q=0.9"], more].concat();
        let answer = browser.node.request(NOBODY, method, path, &headers, body);
        let text = USERS_WORDS.iter().fold(answer.body.clone(), |text, written| text.replace(written, ""));
        let lines = if answer.header("content-type").starts_with("text/html") {
            let codes = text.split("href=\"/errors/").skip(1).filter_map(|rest| rest.split('"').next());
            self.codes.extend(codes.map(str::to_owned));
            english::in_page(&text)
        } else if path.ends_with("/result?format=csv") || answer.status >= 400 {
            let codes = text.lines().skip(1).flat_map(|row| row.rsplit(',').next().unwrap().split_whitespace());
            self.codes.extend(codes.map(str::to_owned));
            english::in_text(&text.replace(',', "，"))
        } else {
            Vec::new()
        };
        let short = |text: &str| text.chars().take(240).collect::<String>();
        for line in lines {
            self.findings.entry(short(&line)).or_insert_with(|| format!("{method} {}", short(path)));
        }
        answer
    }
}

/// Not the switch to English, filters that combine without end, records as files, or the list of all codes, which has
/// the command line's too.
fn is_followed(link: &str) -> bool {
    let is_file = link.starts_with(&format!("/{D3}")) && link.contains("format=");
    link.starts_with('/')
        && !link.contains("back=")
        && !link.starts_with("/language/")
        && !link.contains('&')
        && !is_file
        && link != "/errors"
}
