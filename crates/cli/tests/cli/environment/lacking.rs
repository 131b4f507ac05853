//! A library for `LD_PRELOAD` that makes the calls named in `$LACKS` fail, as on some file systems.
//!
//! It is unsafe only in that it stands in for the C library's functions, with their signatures.

use std::ffi::{c_char, c_int, c_long, c_void};

const EPERM: c_int = 1;
const ENOSYS: c_int = 38;
const F_OFD_SETLK: c_int = 37;
const RTLD_NEXT: *mut c_void = usize::MAX as _;

unsafe extern "C" {
    fn __errno_location() -> *mut c_int;
    fn dlsym(
        handle: *mut c_void,
        name: *const c_char,
    ) -> extern "C" fn(c_long, c_long, c_long) -> c_int;
}

fn call(name: &std::ffi::CStr, failure: Option<c_int>, [a, b, c]: [c_long; 3]) -> c_int {
    let is_lacking = |_: &c_int| {
        std::env::var("LACKS")
            .is_ok_and(|all| all.split(',').any(|own| own.as_bytes() == name.to_bytes()))
    };
    // SAFETY: the C library has all three functions, and they take at most three words.
    unsafe {
        match failure.filter(is_lacking) {
            Some(error) => *__errno_location() = error,
            None => return dlsym(RTLD_NEXT, name.as_ptr())(a, b, c),
        }
    }
    -1
}

#[unsafe(no_mangle)]
extern "C" fn link(from: c_long, to: c_long) -> c_int {
    call(c"link", Some(EPERM), [from, to, 0])
}

#[unsafe(no_mangle)]
extern "C" fn flock(file: c_long, operation: c_long) -> c_int {
    call(c"flock", Some(ENOSYS), [file, operation, 0])
}

#[unsafe(no_mangle)]
extern "C" fn fcntl(file: c_long, command: c_int, argument: c_long) -> c_int {
    call(
        c"fcntl",
        (command == F_OFD_SETLK).then_some(ENOSYS),
        [file, command.into(), argument],
    )
}
