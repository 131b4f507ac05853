//! The syntax of the flags' values.

use statefleet_sys::disk::DiskReserve;
use statefleet_verify::{Backend, Depth, Engine};

pub use statefleet_sweep::parse_duration as duration;

pub fn address(text: &str) -> Result<String, String> {
    match text.rsplit_once(':') {
        Some((host, port)) if !host.is_empty() && port.parse::<u16>().is_ok() => {
            Ok(text.to_owned())
        }
        None if text.parse::<u16>().is_ok() => Ok(format!("127.0.0.1:{text}")),
        _ => Err("expected HOST:PORT, such as 127.0.0.1:7070".into()),
    }
}

pub fn size(text: &str) -> Result<u64, String> {
    let parsed = parse_size::Config::new()
        .with_binary()
        .parse_size(text)
        .ok();
    parsed
        .filter(|bytes| (1..1 << 50).contains(bytes))
        .ok_or("expected a size such as 64M or 2G".into())
}

pub fn assignment(text: &str) -> Result<(String, String), String> {
    match text.split_once('=') {
        Some((name, value)) if !name.trim().is_empty() => {
            Ok((name.trim().to_owned(), value.to_owned()))
        }
        _ => Err("expected a name, `=` and an expression".into()),
    }
}

pub fn backend(text: &str) -> Result<Backend, String> {
    Backend::named(text).ok_or("expected auto, counters or numbered".into())
}

pub fn engine(text: &str) -> Result<Engine, String> {
    Engine::named(text).ok_or("expected explicit or symbolic".into())
}

pub fn depth(text: &str) -> Result<Depth, String> {
    serde_json::from_value(text.into()).map_err(|_| "expected basic or full".into())
}

pub fn disk_reserve(text: &str) -> Result<DiskReserve, String> {
    let Some(number) = text.strip_suffix('%') else {
        return if text == "0" { Ok(0) } else { size(text) }.map(DiskReserve::Bytes);
    };
    let percent = number
        .trim()
        .parse()
        .ok()
        .filter(|percent| (0.0..=100.0).contains(percent));
    percent
        .map(DiskReserve::Percent)
        .ok_or_else(|| "expected a share from 0% to 100%".into())
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::time::Duration;

    #[test]
    fn values_are_read_as_people_write_them() {
        assert_eq!(
            ["64M", "1.5g", "2GiB"].map(size),
            [Ok(64 << 20), Ok(3 << 29), Ok(2 << 30)]
        );
        assert_eq!(
            ["200ms", "0.2"].map(duration),
            [const { Ok(Duration::from_millis(200)) }; 2]
        );
        assert_eq!(address("7070").unwrap(), "127.0.0.1:7070");
        assert_eq!(assignment("P={a=1}").unwrap(), ("P".into(), "{a=1}".into()));
        assert!(size("0").is_err() && duration("-1").is_err() && address("host").is_err());
    }
}
