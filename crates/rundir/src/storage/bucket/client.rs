//! Makes the client of an object store from the environment, and words its errors.

use crate::{Error, Result};
use object_store::aws::{AmazonS3, AmazonS3Builder, AmazonS3ConfigKey as Key};
use object_store::{BackoffConfig, ClientConfigKey, RetryConfig};
use std::path::Path;
use std::time::Duration;

/// A request is repeated for this long, which lets a server restart.
const RETRY_TIME: Duration = Duration::from_secs(20);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
const LONGEST_CAUSE_CHARACTERS: usize = 400;

/// Any one of these lists of settings tells the client where its credentials are.
const CREDENTIALS: [&[Key]; 6] = [
    &[Key::AccessKeyId],
    &[Key::SecretAccessKey],
    &[Key::WebIdentityTokenFile, Key::RoleArn],
    &[Key::ContainerCredentialsRelativeUri],
    &[
        Key::ContainerCredentialsFullUri,
        Key::ContainerAuthorizationTokenFile,
    ],
    &[Key::MetadataEndpoint],
];

pub fn from_environment(url: &Path, bucket: &str) -> Result<AmazonS3> {
    let builder = AmazonS3Builder::from_env().with_bucket_name(bucket);
    let refusal = |why: &str| Error::Usage(format!("cannot use {}: {why}", url.display()));
    let setting = |key: &Key| builder.get_config_value(key);
    let is_on = |key| {
        let value = setting(&key).unwrap_or_default().to_ascii_lowercase();
        ["1", "true", "on", "yes", "y"].contains(&value.as_str())
    };
    // Left alone, the client would ask a metadata address that the user has never named.
    let are_set = |keys: &&[Key]| keys.iter().all(|key| setting(key).is_some());
    if !CREDENTIALS.iter().any(are_set) && !is_on(Key::SkipSignature) {
        return Err(refusal(
            "set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_METADATA_ENDPOINT for the role of this machine",
        ));
    }
    // The client panics at an address that is no URI.
    let (endpoint, region) = (
        setting(&Key::S3Endpoint).or(setting(&Key::Endpoint)),
        setting(&Key::Region),
    );
    let is_plain = |text: &str, signs: &str| {
        (text.chars()).all(|own| own.is_ascii_alphanumeric() || signs.contains(own))
    };
    if region.is_some_and(|region| !is_plain(&region, "-_.")) {
        return Err(refusal("AWS_REGION is not the name of a region"));
    }
    let mut has_tls = true;
    if let Some(endpoint) = endpoint {
        has_tls = !endpoint.starts_with("http://");
        if has_tls && !endpoint.starts_with("https://")
            || !is_plain(&endpoint, "-_.~:/[]%")
            || reqwest::Url::parse(&endpoint).is_err()
        {
            return Err(refusal(
                "AWS_ENDPOINT must be a URL such as https://HOST:PORT",
            ));
        } else if !has_tls && !is_on(Key::Client(ClientConfigKey::AllowHttp)) {
            return Err(refusal("an endpoint without TLS needs AWS_ALLOW_HTTP=true"));
        }
    }
    // It fails only if the program that we are part of has chosen already.
    #[allow(deprecated, reason = "only for its lack of post-quantum ciphers")]
    drop(rustls::crypto::ring::default_provider().install_default());
    let retry = RetryConfig {
        backoff: BackoffConfig {
            max_backoff: LONGEST_PAUSE,
            ..BackoffConfig::default()
        },
        max_retries: 1000,
        retry_timeout: RETRY_TIME,
    };
    // Without this, a machine that has no certificates could not even use plain HTTP.
    let needs_no_certificates = !has_tls && setting(&Key::WebIdentityTokenFile).is_none();
    let mut builder = builder.with_retry(retry);
    if needs_no_certificates {
        builder = builder.with_config(Key::Client(ClientConfigKey::NoSystemCertificates), "true");
    }
    builder.build().map_err(|error| refusal(&cause(&error)))
}

/// Makes the error for a failed request about `path`.
pub fn failure(path: &Path, error: &object_store::Error) -> Error {
    let text = error.to_string();
    let says_full = |code: &str| code.contains("QuotaExceeded") || code.ends_with("StorageFull");
    match text.contains("507 Insufficient Storage") || element(&text, "Code").is_some_and(says_full)
    {
        true => Error::Full(path.to_owned()),
        false => Error::Refused(format!("cannot use {}: {}", path.display(), cause(error))),
    }
}

/// Returns the text of an element of the server's answer, which the client's errors quote.
fn element<'a>(text: &'a str, name: &str) -> Option<&'a str> {
    let (_, rest) = text.split_once(&format!("<{name}>"))?;
    Some(rest.split_once('<')?.0)
}

fn cause(error: &object_store::Error) -> String {
    let (mut text, first): (_, &dyn std::error::Error) = (error.to_string(), error);
    let deepest = std::iter::successors(Some(first), |error| error.source()).last();
    let deepest = deepest.map(ToString::to_string).unwrap_or_default();
    if let Some(code) = element(&text, "Code") {
        let message = element(&text, "Message").unwrap_or("no reason given");
        text = format!("the store answers {code} ({message})");
    } else if !text.contains(&deepest) {
        text = format!("{deepest} ({text})");
    }
    // A server's answer can be a whole page.
    let words = Vec::from_iter(text.split_whitespace()).join(" ");
    let shown = words.chars().filter(|character| !character.is_control());
    shown.take(LONGEST_CAUSE_CHARACTERS).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failure_gives_the_server_s_reason_and_knows_a_full_store() {
        let said = |answer: &str| {
            let error = object_store::Error::Generic {
                store: "S3",
                source: format!("PUT /StorageFull failed: {answer}").into(),
            };
            failure(Path::new("s3://a/b"), &error).to_string()
        };
        assert_eq!(
            said("<Error><Code>NoSuchBucket</Code><Message>It is\n gone</Message></Error>"),
            "cannot use s3://a/b: the store answers NoSuchBucket (It is gone)"
        );
        for answer in ["507 Insufficient Storage", "<Code>QuotaExceeded</Code>"] {
            assert_eq!(said(answer), "no space is left for s3://a/b");
        }
        assert!(said(&"page ".repeat(1000)).len() < 500);
    }
}
