//! Tokens. A token is random, and only its hash is kept.

use moid_proto::log::{Token, closed_part};
use moid_proto::signing::hash;
use moid_proto::v1::{self, CreateTokenRequest, CreateTokenResponse, RevokeTokenRequest, Role};
use moid_proto::{Kind, Prefix, Refusal, notice};

use super::listings;
use crate::input::{TextField, known_organisation, own_arc};
use crate::people::role_without_holder;
use crate::writer::Writer;
use moid_ledger::{Caller, Facts, State, administrator_token, with_secret};

const LABEL: TextField = TextField { name: "label", zh: "备注", en: "label", limit: 200 };
const DEFAULT_LIFE_MS: i64 = 365 * 24 * 3_600_000;

pub(super) fn create_token(
    writer: &mut Writer,
    caller: &Caller,
    request: CreateTokenRequest,
) -> Result<CreateTokenResponse, Refusal> {
    let administrator = caller.in_role(Role::SecurityAdministrator)?;
    if request.administrator && !(caller.has(Role::SystemAdministrator) && caller.has(Role::Auditor)) {
        return Err(Kind::Denied.because(notice!(ADMINISTRATOR_TOKEN_NEEDS_ALL_ROLES)));
    }
    let state = writer.ledger.state();
    let scope = |text: &String| -> Result<String, Refusal> {
        let prefix: Prefix = text.parse()?;
        own_arc(&state, &prefix).map(|()| prefix.to_string())
    };
    let (mut token, mut secret) = with_secret(Token {
        organisation: known_organisation(&state, &request.organisation)?.to_string(),
        write: request.write.iter().map(scope).collect::<Result<_, _>>()?,
        administrator: request.administrator,
        expires_ms: match request.expires_ms {
            0 => state.now_ms() + DEFAULT_LIFE_MS,
            past if past <= state.now_ms() => return Err(Kind::Invalid.because(notice!(TOKEN_EXPIRY_PAST))),
            future => future,
        },
        label: LABEL.optional(&request.label)?,
        ..Token::default()
    });
    if !request.certificate.is_empty() {
        let hash = hash(&request.certificate);
        if let Some(issued) = state.directory().tokens().get(&hash) {
            return Err(Kind::Exists.because(notice!(CERTIFICATE_ALREADY_ADDED, id = issued.token.id)));
        }
        (token.certificate, token.secret_hash, secret) = (true, hash.to_vec().into(), String::new());
    }
    let shown = v1::Token { issued_ms: state.now_ms(), ..listings::token(&token, false, state.node()) };
    drop(state);
    writer.append_now(Facts::closed(closed_part::Fact::Token(token)), Some(administrator))?;
    Ok(CreateTokenResponse { token: Some(shown), secret })
}

/// Appends an administrator's token that never expires. Gives its secret.
pub(crate) fn first_token(writer: &mut Writer) -> String {
    let (token, secret) = administrator_token(writer.ledger.state().node());
    writer.append(Facts::closed(closed_part::Fact::Token(token)), None, []);
    secret
}

pub(super) fn revoke_token(
    writer: &mut Writer,
    caller: &Caller,
    request: RevokeTokenRequest,
) -> Result<v1::Token, Refusal> {
    let member = caller.member()?;
    let id = request.id.trim();
    let token = listings::tokens(&writer.ledger.state(), member).into_iter().find(|token| token.id == id);
    // The text is not repeated, in case a secret was pasted in place of an ID.
    let token = token.ok_or_else(|| Kind::NotFound.because(notice!(TOKEN_ID_NOT_FOUND)))?;
    if is_last_administrator(&writer.ledger.state(), &token.id) {
        return Err(Kind::WrongState.because(notice!(LAST_ADMINISTRATOR_TOKEN)));
    } else if !token.revoked {
        writer.append_now(Facts::closed(closed_part::Fact::TokenRevoked(token.id.clone())), Some(member))?;
    }
    Ok(v1::Token { revoked: true, ..token })
}

/// Whether this is the only administrator's token in force, and people could not do without it.
fn is_last_administrator(state: &State, id: &str) -> bool {
    let unrevoked = state.directory().tokens().values().filter(|it| !it.revoked).map(|it| &it.token);
    let in_force = unrevoked.filter(|token| {
        token.administrator
            && !(1..=state.now_ms()).contains(&token.expires_ms)
            && state.directory().acts_as(&token.organisation).is_some()
    });
    in_force.map(|token| &token.id).eq([id]) && role_without_holder(state, |_| false).is_some()
}
