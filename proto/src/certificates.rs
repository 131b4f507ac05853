//! Makes a cluster's credentials: an authority, and one certificate for all its nodes.
//!
//! Nodes come and go under changing addresses, so the certificate names the cluster's role and no
//! host. The authority's key is thrown away: nobody can add to the cluster without the folder.

use rcgen::{
    BasicConstraints, CertificateParams, CertifiedIssuer, DnType, ExtendedKeyUsagePurpose, IsCa,
    KeyPair,
};
use std::io::Write;
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::Path;
use std::{fs, io};

pub(crate) const NODE_NAME: &str = "statefleet";
// The names that Kubernetes gives the keys of a TLS secret.
pub(crate) const AUTHORITY_FILE: &str = "ca.crt";
pub(crate) const CERTIFICATE_FILE: &str = "tls.crt";
pub(crate) const KEY_FILE: &str = "tls.key";

/// Writes the files into `folder`, readable by their owner alone. Overwrites nothing.
pub fn create(folder: &Path) -> io::Result<()> {
    let files = generate().map_err(io::Error::other)?;
    if let Some((name, _)) = files.iter().find(|(name, _)| folder.join(name).exists()) {
        let message = format!("{name} already exists");
        return Err(io::Error::new(io::ErrorKind::AlreadyExists, message));
    }
    let mut builder = fs::DirBuilder::new();
    builder.recursive(true).mode(0o700).create(folder)?;
    let mut options = fs::File::options();
    options.write(true).create_new(true).mode(0o600);
    let mut made = Vec::new();
    let written = files.iter().try_for_each(|(name, content)| {
        let mut file = options.open(folder.join(name))?;
        made.push(folder.join(name));
        file.write_all(content.as_bytes())
    });
    // A part of the files would be of no use, and would block the next attempt.
    written.inspect_err(|_| made.iter().for_each(|path| drop(fs::remove_file(path))))
}

fn generate() -> Result<[(&'static str, String); 3], rcgen::Error> {
    let mut authority = CertificateParams::default();
    let name = &mut authority.distinguished_name;
    name.push(DnType::CommonName, "statefleet cluster authority");
    authority.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    let authority = CertifiedIssuer::self_signed(authority, KeyPair::generate()?)?;

    let mut node = CertificateParams::new([NODE_NAME.to_owned()])?;
    node.distinguished_name.push(DnType::CommonName, NODE_NAME);
    node.extended_key_usages = vec![
        ExtendedKeyUsagePurpose::ServerAuth,
        ExtendedKeyUsagePurpose::ClientAuth,
    ];
    let key = KeyPair::generate()?;
    Ok([
        (AUTHORITY_FILE, authority.pem()),
        (CERTIFICATE_FILE, node.signed_by(&key, &authority)?.pem()),
        (KEY_FILE, key.serialize_pem()),
    ])
}
