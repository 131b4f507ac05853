//! What the operating system says about memory and processors, and the defaults that follow.

use std::fs;
use std::path::Path;
use std::time::Duration;

/// This much memory is assumed if the system does not report it.
const FALLBACK_MEMORY_BYTES: u64 = 8 << 30;

/// By default a worker takes no more threads than have this much memory each.
const THREAD_BYTES: u64 = 32 << 20;

/// Returns the memory for each of `workers` workers that share this machine.
pub fn default_memory_bytes(workers: u32) -> u64 {
    available_memory_bytes() / 4 * 3 / u64::from(workers)
}

/// Returns the number of threads for each of `workers` workers that share this machine.
pub fn default_threads(workers: u32, memory_bytes: u64) -> u32 {
    let cores = std::thread::available_parallelism().map_or(1, usize::from) as u64;
    let threads = (cores / u64::from(workers)).min(memory_bytes / THREAD_BYTES);
    threads.max(1) as u32
}

pub fn host_name() -> String {
    let system = rustix::system::uname();
    system.nodename().to_string_lossy().into_owned()
}

/// Returns the CPU time of all threads of this process, if the system reports it.
pub fn cpu_time() -> Option<Duration> {
    let stat = fs::read_to_string("/proc/self/stat").ok()?;
    // The program's name comes in brackets, and may hold spaces.
    let user_and_system = stat.rsplit_once(')')?.1.split_whitespace().skip(11).take(2);
    let ticks: Option<u64> = user_and_system.map(|text| text.parse::<u64>().ok()).sum();
    let millis = ticks? * 1000 / rustix::param::clock_ticks_per_second();
    Some(Duration::from_millis(millis))
}

fn kibibyte_field(text: &str, name: &str) -> Option<u64> {
    let line = text.lines().find_map(|line| line.strip_prefix(name))?;
    Some(line.trim().strip_suffix(" kB")?.parse::<u64>().ok()? << 10)
}

/// Returns this process's present and peak resident memory, or zeros if the system reports none.
pub fn resident_bytes() -> (u64, u64) {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let field = |name| kibibyte_field(&status, name).unwrap_or(0);
    (field("VmRSS:"), field("VmHWM:"))
}

/// Returns the memory that the machine has available, or the limit of this process's cgroup if that
/// is less.
pub fn available_memory_bytes() -> u64 {
    let machine = fs::read_to_string("/proc/meminfo").unwrap_or_default();
    let machine = kibibyte_field(&machine, "MemAvailable:").unwrap_or(FALLBACK_MEMORY_BYTES);
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    cgroup_limit(Path::new("/sys/fs/cgroup"), &groups).map_or(machine, |limit| limit.min(machine))
}

/// Returns the tightest limit of the groups listed in `groups` and their ancestors, of either
/// version.
fn cgroup_limit(root: &Path, groups: &str) -> Option<u64> {
    let limits = groups.lines().filter_map(|line| {
        let mut fields = line.splitn(3, ':').skip(1);
        let (folder, file) = match fields.next()? {
            "" => (root.to_owned(), "memory.max"),
            "memory" => (root.join("memory"), "memory.limit_in_bytes"),
            _ => return None,
        };
        let ancestors = Path::new(fields.next()?.trim_start_matches('/')).ancestors();
        let limit = |group| {
            let text = fs::read_to_string(folder.join(group).join(file)).ok()?;
            text.trim().parse().ok()
        };
        ancestors.filter_map(limit).min()
    });
    limits.min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_ancestor_group_limits_its_children() {
        let root = tempfile::tempdir().unwrap();
        fs::create_dir_all(root.path().join("job/step")).unwrap();
        fs::write(root.path().join("job/memory.max"), "4096\n").unwrap();
        fs::write(root.path().join("job/step/memory.max"), "max\n").unwrap();
        assert_eq!(
            cgroup_limit(root.path(), "3:cpu:/other\n0::/job/step\n"),
            Some(4096)
        );
        assert_eq!(cgroup_limit(root.path(), "0::/\n"), None);
    }
}
