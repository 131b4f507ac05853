//! Decides who may read a page.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use hyper::header::{AUTHORIZATION, HOST, WWW_AUTHENTICATE};
use hyper::http::uri::Authority;
use hyper::{HeaderMap, Response, StatusCode};
use statefleet_verify::network::same_secret;
use std::net::IpAddr;

const CHALLENGE: &str = r#"Basic realm="statefleet", charset="UTF-8""#;

#[derive(Clone)]
pub enum Guard {
    Open,
    /// The page must be requested by an address, as `localhost` or by this name. Under any other
    /// name, a web site whose DNS points here could read it through a visitor's browser.
    Local(String),
    Token(String),
}

impl Guard {
    pub fn rejection(&self, headers: &HeaderMap) -> Option<hyper::http::Result<Response<String>>> {
        let header = |name| headers.get(name)?.to_str().ok();
        match self {
            Self::Local(name) if !header(HOST).is_some_and(|host| is_local(host, name)) => {
                let response = Response::builder().status(StatusCode::FORBIDDEN);
                Some(response.body("Open this page as localhost, or by its address.\n".into()))
            }
            Self::Token(token)
                if !header(AUTHORIZATION)
                    .is_some_and(|credentials| has_token(credentials, token)) =>
            {
                let response = Response::builder().status(StatusCode::UNAUTHORIZED);
                let response = response.header(WWW_AUTHENTICATE, CHALLENGE);
                Some(response.body("Give the cluster's token as the password.\n".into()))
            }
            _ => None,
        }
    }
}

fn is_local(host: &str, name: &str) -> bool {
    host.parse::<Authority>().is_ok_and(|authority| {
        let host = authority.host();
        host.eq_ignore_ascii_case("localhost")
            || host.eq_ignore_ascii_case(name)
            || host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
    })
}

/// Returns true if the header has the token, as a bearer token or as the password of any user.
fn has_token(authorization: &str, token: &str) -> bool {
    let (scheme, credentials) = authorization.split_once(' ').unwrap_or_default();
    let is_token = |offered: &[u8]| same_secret(offered, token.as_bytes());
    if scheme.eq_ignore_ascii_case("bearer") {
        return is_token(credentials.as_bytes());
    }
    let pair = STANDARD.decode(credentials).unwrap_or_default();
    let password = pair.splitn(2, |&byte| byte == b':').nth(1);
    scheme.eq_ignore_ascii_case("basic") && password.is_some_and(is_token)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn status(guard: &Guard, name: hyper::header::HeaderName, value: &str) -> u16 {
        let headers = HeaderMap::from_iter([(name, value.parse().unwrap())]);
        guard
            .rejection(&headers)
            .map_or(200, |rejection| rejection.unwrap().status().as_u16())
    }

    #[test]
    fn only_the_whole_token_is_admitted() {
        let guard = Guard::Token("se:cret".into());
        let basic = |pair| format!("Basic {}", STANDARD.encode(pair));
        for credentials in [
            basic("anyone:se:cret"),
            basic(":se:cret"),
            "bearer se:cret".into(),
        ] {
            assert_eq!(
                status(&guard, AUTHORIZATION, &credentials),
                200,
                "{credentials}"
            );
        }
        for credentials in [
            basic("se:cret"),
            basic("a:se:cre"),
            basic(""),
            "Bearer ".into(),
            "se:cret".into(),
        ] {
            assert_eq!(
                status(&guard, AUTHORIZATION, &credentials),
                401,
                "{credentials}"
            );
        }
        assert_eq!(status(&guard, HOST, "localhost"), 401);
    }

    #[test]
    fn a_local_page_answers_to_no_foreign_name() {
        let guard = Guard::Local("desk".into());
        for host in ["localhost:9000", "127.0.0.1", "[::1]:80", "Desk:1"] {
            assert_eq!(status(&guard, HOST, host), 200, "{host}");
        }
        for host in [
            "site.example",
            "localhost.example:80",
            "127.0.0.1.example",
            "",
        ] {
            assert_eq!(status(&guard, HOST, host), 403, "{host}");
        }
    }
}
