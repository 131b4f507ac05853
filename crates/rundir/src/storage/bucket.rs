//! A run directory in an object store. It has no lock, so its manifest is replaced conditionally.

mod client;

use super::{Access, Condition, Listing, PROGRESS, Storage, StoredFile, Version};
use crate::{Error, Result};
use bytes::Bytes;
use futures_util::{StreamExt, stream};
use object_store::path::Path as Key;
use object_store::{
    Error as StoreError, ObjectStore, ObjectStoreExt, PutMode, PutPayload, UpdateVersion,
};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, LazyLock, Mutex, PoisonError, mpsc};
use std::time::{Duration, SystemTime};
use tokio::runtime::{Builder, Runtime};
use tokio::sync::watch;
use tokio::task::JoinHandle;

/// A coordinator writes its progress this often, whether or not it has changed.
const HEARTBEAT: Duration = Duration::from_secs(2);
/// Progress that is older was left by a coordinator that is gone. This allows for clocks that differ.
const LONGEST_SILENCE: Duration = Duration::from_secs(15);
/// What a run can do without is given up after this long.
const LONGEST_TIDYING: Duration = Duration::from_secs(10);

/// Requests have threads of their own, so that any thread can wait for them.
static RUNTIME: LazyLock<std::io::Result<Runtime>> = LazyLock::new(|| {
    let mut builder = Builder::new_multi_thread();
    builder.worker_threads(2).thread_name("object store");
    builder.enable_all().build()
});

pub struct Bucket {
    url: PathBuf,
    store: Arc<dyn ObjectStore>,
    prefix: Key,
    runtime: &'static Runtime,
    is_unreachable: AtomicBool,
    heartbeat: Mutex<Option<(watch::Sender<Bytes>, JoinHandle<()>)>>,
}

/// Returns the bucket and the prefix of `s3://BUCKET/PREFIX`.
fn parse(url: &Path) -> Result<(&str, Key)> {
    let refusal =
        |why: &str| Error::Usage(format!("{} is no s3://BUCKET/PREFIX: {why}", url.display()));
    let rest = url.to_str().and_then(|url| url.strip_prefix("s3://"));
    let rest = rest.unwrap_or_default();
    let (bucket, prefix) = rest.split_once('/').unwrap_or((rest, ""));
    let fits = |byte: u8| byte.is_ascii_alphanumeric() || b".-_".contains(&byte);
    if !bucket.starts_with(|first: char| first.is_ascii_alphanumeric()) || !bucket.bytes().all(fits)
    {
        return Err(refusal(
            "a bucket's name has only letters, digits, dots and dashes",
        ));
    }
    let prefix = Key::parse(prefix).map_err(|_| {
        refusal("a part of its prefix is empty, `.` or `..`, or has a control character")
    })?;
    Ok((bucket, prefix))
}

impl Bucket {
    pub(super) fn connect(url: &Path) -> Result<Self> {
        let (bucket, _) = parse(url)?;
        Self::new(url, Arc::new(client::from_environment(url, bucket)?))
    }

    /// Uses `store` as the bucket of `url`.
    pub fn new(url: &Path, store: Arc<dyn ObjectStore>) -> Result<Self> {
        let no_threads = |error| Error::Refused(format!("cannot start threads: {error}"));
        Ok(Self {
            url: url.to_owned(),
            store,
            prefix: parse(url)?.1,
            runtime: RUNTIME.as_ref().map_err(no_threads)?,
            is_unreachable: AtomicBool::new(false),
            heartbeat: Mutex::default(),
        })
    }

    fn key(&self, name: &str) -> Key {
        self.prefix.clone().join(name)
    }

    fn wait<T: Send + 'static>(&self, work: impl Future<Output = T> + Send + 'static) -> Option<T> {
        let (sender, result) = mpsc::channel();
        self.runtime
            .spawn(async move { drop(sender.send(work.await)) });
        result.recv().ok()
    }

    /// Makes a request about a file, and waits for its answer.
    fn request<T: Send + 'static, F>(
        &self,
        name: &str,
        request: impl FnOnce(Arc<dyn ObjectStore>, Key) -> F,
    ) -> object_store::Result<T>
    where
        F: Future<Output = object_store::Result<T>> + Send + 'static,
    {
        let answer = self.wait(request(self.store.clone(), self.key(name)));
        let answer = answer.unwrap_or_else(|| {
            Err(StoreError::Generic {
                store: "S3",
                source: "the client cannot make a request with these AWS_ variables".into(),
            })
        });
        let is_unreachable = matches!(answer, Err(StoreError::Generic { .. }));
        self.is_unreachable.store(is_unreachable, Relaxed);
        answer
    }

    fn failure(&self, name: &str) -> impl Fn(StoreError) -> Error {
        move |error| client::failure(&self.path_of(name), &error)
    }
}

impl Storage for Bucket {
    fn path(&self) -> &Path {
        &self.url
    }

    fn create(&self) -> Result<()> {
        Ok(())
    }

    fn lock(&self, _: bool) -> Result<Access> {
        Ok(Access::Contended)
    }

    fn list(&self) -> Result<Listing> {
        let prefix = self.prefix.clone();
        let listed = self.request("", |store, _| async move {
            store.list_with_delimiter(Some(&prefix)).await
        });
        let files = listed.map_err(|error| client::failure(&self.url, &error))?;
        let entry =
            |file: &object_store::ObjectMeta| Some((file.location.filename()?.into(), file.size));
        Ok(files.objects.iter().filter_map(entry).collect())
    }

    fn get(&self, name: &str) -> Result<Option<StoredFile>> {
        let file = self.request(name, |store, key| async move {
            let answer = store.get(&key).await?;
            Ok(StoredFile {
                version: Version(answer.meta.e_tag.clone()),
                modified: Some(answer.meta.last_modified.into()),
                bytes: answer.bytes().await?,
            })
        });
        match file {
            Err(StoreError::NotFound { .. }) => Ok(None),
            file => file.map(Some).map_err(self.failure(name)),
        }
    }

    fn read(&self, name: &str, range: Range<u64>) -> Result<Bytes> {
        let length = range.end - range.start;
        let read = self.request(name, |store, key| async move {
            store.get_range(&key, range).await
        });
        let damaged = |how| Err(Error::damaged(&self.path_of(name), how));
        match read {
            Ok(bytes) if bytes.len() as u64 == length => Ok(bytes),
            Ok(_) => damaged("is truncated"),
            Err(StoreError::NotFound { .. }) => damaged("is missing"),
            // The client has no kind of error for this status.
            Err(error) if error.to_string().contains("Range Not Satisfiable") => {
                damaged("is truncated")
            }
            Err(error) => Err(self.failure(name)(error)),
        }
    }

    fn read_ahead_bytes(&self) -> u64 {
        2 << 20
    }

    fn put(&self, name: &str, content: &[Bytes]) -> Result<()> {
        let payload = PutPayload::from_iter(content.iter().cloned());
        let written = self.request(
            name,
            |store, key| async move { store.put(&key, payload).await },
        );
        written.map(drop).map_err(self.failure(name))
    }

    fn sync(&self, _: &[String]) -> Result<()> {
        Ok(())
    }

    fn replace(&self, name: &str, content: Bytes, condition: Condition) -> Result<Option<Version>> {
        let mode = match condition {
            Condition::Any => PutMode::Overwrite,
            Condition::Missing => PutMode::Create,
            Condition::Unchanged(Version(e_tag)) => PutMode::Update(UpdateVersion {
                e_tag: e_tag.clone(),
                version: None,
            }),
        };
        let written = self.request(name, |store, key| async move {
            store.put_opts(&key, content.into(), mode.into()).await
        });
        match written {
            Ok(answer) => Ok(Some(Version(answer.e_tag))),
            Err(StoreError::AlreadyExists { .. } | StoreError::Precondition { .. }) => Ok(None),
            Err(error) => Err(self.failure(name)(error)),
        }
    }

    fn remove(&self, names: &[String]) {
        if !names.is_empty() && !self.is_unreachable() {
            let keys = Vec::from_iter(names.iter().map(|name| Ok(self.key(name))));
            let removing = self.store.delete_stream(stream::iter(keys).boxed()).count();
            self.wait(async { tokio::time::timeout(LONGEST_TIDYING, removing).await });
        }
    }

    fn is_unreachable(&self) -> bool {
        self.is_unreachable.load(Relaxed)
    }

    fn publish_progress(&self, progress: Bytes) {
        let mut heartbeat = self
            .heartbeat
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        if let Some((latest, _)) = &*heartbeat {
            return drop(latest.send_replace(progress));
        }
        let (store, key) = (self.store.clone(), self.key(PROGRESS));
        let (latest, mut receiver) = watch::channel(progress);
        let beating = self.runtime.spawn(async move {
            loop {
                let progress = receiver.borrow().clone();
                drop(store.put(&key, progress.into()).await);
                let withdrawn = async { while receiver.changed().await.is_ok() {} };
                if tokio::time::timeout(HEARTBEAT, withdrawn).await.is_ok() {
                    return drop(store.delete(&key).await);
                }
            }
        });
        *heartbeat = Some((latest, beating));
    }

    fn withdraw_progress(&self) {
        let heartbeat = self
            .heartbeat
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take();
        if let Some((latest, beating)) = heartbeat {
            drop(latest);
            let abort = beating.abort_handle();
            if !self.is_unreachable() {
                self.wait(async { tokio::time::timeout(LONGEST_TIDYING, beating).await });
            }
            abort.abort();
        }
    }

    fn live_progress(&self) -> Option<Bytes> {
        let file = self.get(PROGRESS).ok()??;
        let age = SystemTime::now().duration_since(file.modified?);
        (age.unwrap_or_default() < LONGEST_SILENCE).then_some(file.bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_is_a_bucket_and_any_prefix_without_empty_parts() {
        let parsed = |url: &'static str| {
            let parts = parse(Path::new(url)).ok();
            parts.map(|(bucket, prefix)| format!("{bucket}|{prefix}"))
        };
        assert_eq!(parsed("s3://runs").unwrap(), "runs|");
        assert_eq!(parsed("s3://runs/a b/é/").unwrap(), "runs|a b/é");
        for url in [
            "s3://",
            "s3:///a",
            "s3://a b/c",
            "s3://../c",
            "s3://a/b//c",
            "s3://a/../c",
        ] {
            assert_eq!(parsed(url), None, "{url}");
        }
    }
}
