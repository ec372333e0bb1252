//! The console, as a browser without scripts uses it.

mod access;
mod administration;
mod archives;
mod bulk;
mod callers;
mod chinese;
mod custody;
mod editing;
mod erasures;
mod files;
mod gateways;
mod links;
mod lists;
pub(crate) mod people;
mod records;
mod reviews;
mod service_import;
mod services;
mod upload_plans;
mod upload_runs;
mod uploader;
mod uploads;

pub(crate) use self::uploader::Uploader;
use crate::harness::{Answer, NOBODY, Node, eventually};

/// Markup, with a way out of an attribute and of a text area.
const MARKUP: &str = r#""></textarea><i id=x>&amp;"#;

type Fields = Vec<(String, String)>;

/// A browser that is signed in.
struct Browser<'a> {
    node: &'a Node,
    /// The header.
    cookie: String,
    csrf: String,
}

impl<'a> Browser<'a> {
    /// At the page for signing in.
    fn stranger(node: &'a Node) -> Self {
        let page = node.get(NOBODY, "/console");
        Self { node, cookie: cookie_of(&page), csrf: field(&page, "csrf") }
    }

    fn of(node: &'a Node, token: &str) -> Self {
        let browser = Self { node, cookie: session_of(node, token), csrf: String::new() };
        Self { csrf: field(&browser.get("/console"), "csrf"), ..browser }
    }

    fn get(&self, path: &str) -> Answer {
        self.node.request(NOBODY, "GET", path, &[&self.cookie, "Accept-Language: en"], "")
    }

    fn post(&self, path: &str, fields: &[(&str, &str)]) -> Answer {
        self.send(path, &[], &[&[("csrf", self.csrf.as_str())], fields].concat())
    }

    /// Sends these fields and no others.
    fn send(&self, path: &str, headers: &[&str], fields: &[(&str, &str)]) -> Answer {
        let body = form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish();
        self.node.request(NOBODY, "POST", path, &[&[&self.cookie, "Accept-Language: en"], headers].concat(), &body)
    }

    /// Sends what a page's controls hold, with some changes.
    fn submit(&self, path: &str, page: &Answer, changes: &[(&str, &str)]) -> Answer {
        let shown = fields(page);
        let mut sent: Vec<_> = shown.iter().map(|(name, value)| (name.as_str(), value.as_str())).collect();
        for (name, value) in changes {
            match sent.iter_mut().find(|(shown, _)| shown == name) {
                Some(field) => field.1 = value,
                None => sent.push((name, value)),
            }
        }
        self.send(path, &[], &sent)
    }

    /// The page that an answer leads to, once it has stopped refreshing.
    #[track_caller]
    fn follow(&self, answer: &Answer) -> Answer {
        assert_eq!(answer.status, 303, "{answer:?}");
        eventually("the page stands still", || !self.get(answer.header("location")).body.contains("http-equiv"));
        let cookie = format!("{}; {}", self.cookie, answer.header("set-cookie").split(';').next().unwrap());
        self.node.request(NOBODY, "GET", answer.header("location"), &[&cookie, "Accept-Language: en"], "")
    }

    fn upload(&self, under: &str, name: &str, content: impl AsRef<[u8]>) -> Answer {
        self.upload_with(&[("under", under)], name, content)
    }

    fn upload_with(&self, fields: &[(&str, &str)], name: &str, content: impl AsRef<[u8]>) -> Answer {
        let part = |name: &str, value: &[u8]| {
            [format!("--cut\r\nContent-Disposition: form-data; name={name}\r\n\r\n").as_bytes(), value, b"\r\n"]
                .concat()
        };
        let file = part(&format!("\"file\"; filename=\"{name}\""), content.as_ref());
        let fields = [&[("csrf", self.csrf.as_str())], fields].concat();
        let fields = fields.iter().flat_map(|(name, value)| part(&format!("\"{name}\""), value.as_bytes())).collect();
        let headers = [&self.cookie, "Accept-Language: en", "Content-Type: multipart/form-data; boundary=cut"];
        self.node.post_bytes(NOBODY, "/console/uploads", &headers, &[fields, file, b"--cut--\r\n".to_vec()].concat())
    }
}

/// The header of a browser that has signed in with this token, unless that is nobody's.
pub(crate) fn session_of(node: &Node, token: &str) -> String {
    if token == NOBODY {
        return "Cookie: ".to_owned();
    }
    cookie_of(&Browser::stranger(node).post("/console/sign-in", &[("token", token)]))
}

/// Uploads a file as the administrator and confirms it, so that the pages of an upload exist.
pub(crate) fn import(node: &Node, name: &str, content: &str) {
    let browser = Browser::of(node, &node.admin);
    let uploaded = browser.upload(crate::harness::D3, name, content);
    let confirmed = browser.submit(uploaded.header("location"), &browser.follow(&uploaded), &[("do", "confirm")]);
    shows(&browser.follow(&confirmed), 200, "/result");
}

#[track_caller]
fn cookie_of(answer: &Answer) -> String {
    assert!(!answer.header("set-cookie").is_empty(), "{answer:?}");
    format!("Cookie: {}", answer.header("set-cookie").split(';').next().unwrap())
}

#[track_caller]
fn between<'a>(text: &'a str, start: &str, end: &str) -> &'a str {
    let found = text.split_once(start).and_then(|(_, rest)| rest.split_once(end));
    found.unwrap_or_else(|| panic!("no {start:?} in {text}")).0
}

/// What a browser would send for a page's controls.
fn fields(page: &Answer) -> Fields {
    let plain = |text: &str| {
        let entities = [("&#60;", "<"), ("&#62;", ">"), ("&#34;", "\""), ("&#39;", "'"), ("&#38;", "&")];
        entities.iter().fold(text.to_owned(), |text, (entity, character)| text.replace(entity, character))
    };
    let control = |(start, _): (usize, &str)| {
        let (tag, rest) = page.body[start + 1..].split_once('>')?;
        let value = match tag.split(' ').next()? {
            "input" if !tag.contains(" name=") => return None,
            "input" if tag.contains("\"checkbox\"") && !tag.contains(" checked") => return None,
            "input" if tag.contains("\"radio\"") && !tag.contains(" checked") => return None,
            "input" if tag.contains("\"hidden\"") => between(tag, " value=\"", "\"").to_owned(),
            "input" => between(tag, " value=\"", "\"").replace('\n', ""),
            "textarea" => rest.split_once("</textarea>")?.0.replace('\n', "\r\n"),
            "select" => {
                let options: Vec<_> = rest.split_once("</select>")?.0.split("<option").skip(1).collect();
                let chosen = options.iter().find(|option| option.contains("\" selected>")).or(options.first())?;
                between(chosen, " value=\"", "\"").to_owned()
            }
            _ => return None,
        };
        Some((plain(between(tag, " name=\"", "\"")), plain(&value)))
    };
    page.body.match_indices('<').filter_map(control).collect()
}

#[track_caller]
fn field(page: &Answer, name: &str) -> String {
    fields(page).into_iter().find(|(shown, _)| shown == name).unwrap_or_else(|| panic!("no {name} in {page:?}")).1
}

/// Asserts the status, and that the page holds these words.
#[track_caller]
fn shows(page: &Answer, status: u16, words: &str) {
    // The marks on changed words are no part of the text.
    let has_words = page.body.replace("<mark>", "").replace("</mark>", "").contains(words);
    assert!(page.status == status && has_words, "expected {status} and {words:?}: {page:?}");
}

/// Asserts that the page shows [`MARKUP`], and only as text.
#[track_caller]
fn keeps_text(page: &Answer) {
    assert!(page.body.contains("&#60;i id=x&#62;") && !page.body.contains("<i id=x>"), "{page:?}");
}
