fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=statefleet.proto");
    let schema = protox::compile(["statefleet.proto"], ["."])?;
    tonic_prost_build::configure()
        .bytes(".")
        .btree_map(".")
        .boxed(".statefleet.FromWorker.event.report")
        .compile_fds(schema)?;
    Ok(())
}
