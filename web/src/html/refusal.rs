//! A refusal as a page.

use askama::Template;
use axum::response::Response;
use http::HeaderValue;
use http::header::{CACHE_CONTROL, SET_COOKIE};
use moid_proto::{Kind, Refusal};

use super::Visit;
use crate::{problem, session};

#[derive(Template)]
#[template(path = "refusal.html")]
struct RefusalPage<'a> {
    visit: &'a Visit,
    heading: &'a str,
    advice: &'a str,
    refusal: &'a Refusal,
    is_signed_out: bool,
}

impl Visit {
    /// The page of a refusal, with the status that the API would give.
    pub(crate) fn refuse(&self, refusal: Refusal) -> Response {
        self.note_refusal(&refusal);
        let (heading, advice) = match refusal.kind {
            Kind::Malformed | Kind::Invalid | Kind::TooLarge => self.t(
                ("请求有误", "请按下面的说明修改后重试。"),
                ("Something is wrong with the request", "Mend what is named below, and try again."),
            ),
            Kind::Unauthenticated => self.t(
                ("请先登录", "此页面需要先登录本节点。"),
                ("Please sign in", "This page is for those who have signed in to this node."),
            ),
            Kind::Denied => self.t(
                ("没有权限", "您的身份不能查看此页面或执行此操作。"),
                ("Not allowed", "You may not see this page, or do this."),
            ),
            Kind::NotFound => self.t(
                ("未找到", "您要找的内容不存在，或者不对您公开。"),
                ("Not found", "What you asked for does not exist, or is not open to you."),
            ),
            Kind::Exists | Kind::WrongState | Kind::Stale => self.t(
                ("当前状态下无法完成", "内容可能已有变动，请返回并刷新页面。"),
                ("Not possible as things stand", "Something may have changed. Go back, and load the page again."),
            ),
            Kind::Unavailable if refusal.in_doubt => self.t(
                ("节点的存储出现故障", "如果您刚才提交了改动，它可能已经保存。请先查看，再决定是否重新提交。"),
                (
                    "The node's store failed",
                    "If you sent a change, it may have been stored. Look before you send it again.",
                ),
            ),
            Kind::Busy | Kind::Unavailable => self.t(
                ("暂时无法答复", "这不表示记录不存在，请稍后重试。"),
                ("No answer just now", "This does not mean that there is no such record. Try again shortly."),
            ),
        };
        self.refusal_page(heading, advice, refusal, false)
    }

    /// Says that the session no longer counts, and clears its cookie.
    pub(crate) fn signed_out(&self, refusal: Refusal) -> Response {
        let (heading, advice) = match refusal.kind {
            Kind::Unauthenticated => self.t(
                ("登录已失效", "您可以重新登录，或者以公众身份继续浏览。"),
                ("You have been signed out", "Sign in again, or go on as the public."),
            ),
            Kind::Denied => self.t(
                ("已退出登录", "此连接未加密，节点不接受登录。"),
                ("You have been signed out", "This connection is not encrypted, so nobody can be signed in on it."),
            ),
            _ => return self.refuse(refusal),
        };
        let mut response = self.refusal_page(heading, advice, refusal, true);
        let headers = response.headers_mut();
        headers.extend(session::clear_cookie(&self.context).map(|cleared| (SET_COOKIE, cleared)));
        headers.insert(CACHE_CONTROL, HeaderValue::from_static("private, no-store"));
        response
    }

    fn refusal_page(&self, heading: &str, advice: &str, refusal: Refusal, is_signed_out: bool) -> Response {
        let page = RefusalPage { visit: self, heading, advice, refusal: &refusal, is_signed_out };
        let mut response = self.render(problem::status(&refusal), &page);
        response.headers_mut().extend(problem::hint(&refusal));
        if refusal.in_doubt {
            response.extensions_mut().insert(problem::InDoubt);
        }
        response
    }
}
