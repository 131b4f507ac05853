//! An object store in memory, which can be made to fail.

use futures_util::StreamExt;
use futures_util::stream::{self, BoxStream};
use object_store::memory::InMemory;
use object_store::path::Path as Key;
use object_store::{
    CopyOptions, Error, GetOptions, GetResult, ListResult, MultipartUpload, ObjectMeta,
    ObjectStore, PutMode, PutMultipartOptions, PutOptions, PutPayload, PutResult, Result,
};
use statefleet_rundir::{Bucket, Storage};
use std::sync::{Arc, Mutex};

pub const URL: &str = "s3://bucket/run";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Health {
    #[default]
    Sound,
    Down,
    /// A write of the manifest happens, but its answer is lost.
    LosesAnswers,
    /// Every write happens twice, as when a client repeats one whose answer was lost.
    RepeatsWrites,
    Full,
    IgnoresConditions,
}

#[derive(Debug, Default)]
pub struct FaultyStore {
    objects: InMemory,
    health: Mutex<Health>,
}

fn failure(cause: &'static str) -> Error {
    Error::Generic {
        store: "test",
        source: cause.into(),
    }
}

impl FaultyStore {
    pub fn set(&self, health: Health) {
        *self.health.lock().unwrap() = health;
    }

    pub fn storage(self: &Arc<Self>) -> Arc<dyn Storage> {
        Arc::new(Bucket::new(URL.as_ref(), self.clone()).unwrap())
    }

    fn answer(&self) -> Result<Health> {
        match *self.health.lock().unwrap() {
            Health::Down => Err(failure("connection refused")),
            health => Ok(health),
        }
    }
}

impl std::fmt::Display for FaultyStore {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.objects.fmt(out)
    }
}

#[tonic::async_trait]
impl ObjectStore for FaultyStore {
    async fn put_opts(
        &self,
        key: &Key,
        content: PutPayload,
        options: PutOptions,
    ) -> Result<PutResult> {
        let put = |options| self.objects.put_opts(key, content.clone(), options);
        match self.answer()? {
            Health::LosesAnswers if key.filename() == Some("manifest") => {
                put(options).await.and(Err(failure("connection reset")))
            }
            Health::RepeatsWrites => put(options.clone()).await.and(put(options).await),
            Health::Full => Err(failure("507 Insufficient Storage")),
            Health::IgnoresConditions => put(PutMode::Overwrite.into()).await,
            _ => put(options).await,
        }
    }

    async fn get_opts(&self, key: &Key, options: GetOptions) -> Result<GetResult> {
        self.answer()?;
        self.objects.get_opts(key, options).await
    }

    fn delete_stream(
        &self,
        keys: BoxStream<'static, Result<Key>>,
    ) -> BoxStream<'static, Result<Key>> {
        match self.answer() {
            Ok(_) => self.objects.delete_stream(keys),
            Err(error) => stream::iter([Err(error)]).boxed(),
        }
    }

    async fn list_with_delimiter(&self, prefix: Option<&Key>) -> Result<ListResult> {
        self.answer()?;
        self.objects.list_with_delimiter(prefix).await
    }

    fn list(&self, _: Option<&Key>) -> BoxStream<'static, Result<ObjectMeta>> {
        unreachable!("a run has no folders within it")
    }

    async fn put_multipart_opts(
        &self,
        _: &Key,
        _: PutMultipartOptions,
    ) -> Result<Box<dyn MultipartUpload>> {
        unreachable!("a segment is written at once")
    }

    async fn copy_opts(&self, _: &Key, _: &Key, _: CopyOptions) -> Result<()> {
        unreachable!("a run copies nothing")
    }
}
