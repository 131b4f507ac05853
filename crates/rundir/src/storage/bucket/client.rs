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
    if let Some(endpoint) = setting(&Key::S3Endpoint).or(setting(&Key::Endpoint)) {
        let parsed = reqwest::Url::parse(&endpoint).ok();
        match parsed.as_ref().map(reqwest::Url::scheme) {
            // The client panics at what is no URI, such as a space that this parser escapes.
            _ if !endpoint.bytes().all(|byte| byte.is_ascii_graphic()) => {
                return Err(refusal(
                    "AWS_ENDPOINT has a space or a character beyond ASCII",
                ));
            }
            Some("http") if !is_on(Key::Client(ClientConfigKey::AllowHttp)) => {
                return Err(refusal("an endpoint without TLS needs AWS_ALLOW_HTTP=true"));
            }
            Some("http" | "https") => {}
            _ => {
                return Err(refusal(
                    "AWS_ENDPOINT must be a URL that starts with https:// or http://",
                ));
            }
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
    let built = builder.with_retry(retry).build();
    built.map_err(|error| refusal(&error.to_string()))
}

/// Makes the error for a failed request about `path`.
pub fn failure(path: &Path, error: &object_store::Error) -> Error {
    let mut cause = error.to_string();
    let first: &dyn std::error::Error = error;
    let deepest = std::iter::successors(Some(first), |error| error.source()).last();
    let deepest = deepest.map(ToString::to_string).unwrap_or_default();
    let is_full = ["Insufficient Storage", "QuotaExceeded", "StorageFull"];
    if is_full.iter().any(|words| cause.contains(words)) {
        return Error::Full(path.to_owned());
    } else if !cause.contains(&deepest) {
        cause = format!("{cause}: {deepest}");
    }
    // A server's answer can be a whole page.
    let words = Vec::from_iter(cause.split_whitespace()).join(" ");
    let shown = words.chars().filter(|character| !character.is_control());
    let cause = String::from_iter(shown.take(LONGEST_CAUSE_CHARACTERS));
    Error::Refused(format!("cannot use {}: {cause}", path.display()))
}
