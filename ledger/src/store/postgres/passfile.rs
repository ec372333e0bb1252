//! libpq's password file: lines of `host:port:database:user:password`, of which the first that matches counts.
//! See <https://www.postgresql.org/docs/current/libpq-pgpass.html>.

use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

use moid_proto::{Notice, notice};
use tokio_postgres::Config;
use tokio_postgres::config::Host;

const DEFAULT_PORT: u16 = 5432;
/// A socket in libpq's default folder goes by `localhost`. Which folder that is depends on who built libpq.
const SOCKET_FOLDERS: [&str; 3] = ["/tmp", "/run/postgresql", "/var/run/postgresql"];

/// The file that is used if the URL names none.
pub(super) fn usual() -> Option<PathBuf> {
    let named = env::var_os("PGPASSFILE").filter(|file| !file.is_empty());
    named.map(PathBuf::from).or_else(|| Some(env::home_dir()?.join(".pgpass")))
}

/// The password for the one host of `config`. An error says why the file is ignored.
pub(super) fn password(file: &Path, config: &Config) -> Result<Option<Vec<u8>>, Notice> {
    let metadata = match fs::metadata(file) {
        Err(error) if error.kind() == io::ErrorKind::NotFound && usual().is_some_and(|usual| usual == file) => {
            return Ok(None);
        }
        metadata => metadata?,
    };
    if !metadata.is_file() {
        return Err(notice!(POSTGRES_PASSWORD_FILE_NOT_PLAIN));
    } else if metadata.mode() & 0o077 != 0 {
        return Err(notice!(POSTGRES_PASSWORD_FILE_EXPOSED));
    }
    Ok(find(&fs::read(file)?, config))
}

fn find(text: &[u8], config: &Config) -> Option<Vec<u8>> {
    let hosts: Vec<&[u8]> = match config.get_hosts().first()? {
        Host::Tcp(name) => vec![name.as_bytes()],
        Host::Unix(folder) if SOCKET_FOLDERS.iter().any(|usual| folder == Path::new(usual)) => {
            vec![folder.as_os_str().as_bytes(), b"localhost"]
        }
        Host::Unix(folder) => vec![folder.as_os_str().as_bytes()],
    };
    let port = config.get_ports().first().unwrap_or(&DEFAULT_PORT).to_string();
    let user = config.get_user().map(str::to_owned).or_else(|| whoami::username().ok())?;
    let database = config.get_dbname().unwrap_or(&user);
    let wanted: [&[&[u8]]; 4] = [&hosts, &[port.as_bytes()], &[database.as_bytes()], &[user.as_bytes()]];

    text.split(|byte| *byte == b'\n').filter(|line| !line.starts_with(b"#")).find_map(|line| {
        let mut rest = line.strip_suffix(b"\r").unwrap_or(line);
        for names in wanted {
            let (value, after) = field(rest);
            if !rest.starts_with(b"*:") && !names.contains(&&value[..]) {
                return None;
            }
            rest = after?;
        }
        Some(field(rest).0)
    })
}

/// The first field without its escapes, and what follows its colon if it has one.
fn field(mut rest: &[u8]) -> (Vec<u8>, Option<&[u8]>) {
    let mut value = Vec::new();
    loop {
        match rest {
            [] => return (value, None),
            [b':', after @ ..] => return (value, Some(after)),
            [b'\\', byte, after @ ..] | [byte, after @ ..] => {
                value.push(*byte);
                rest = after;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_line_that_matches_gives_the_password() {
        let lines = [
            "#db:5432:moid:ann:comment",
            "db:5432:moid:ann",
            "db:5432:moid:ann:exact:ignored\r",
            r"db:6432:*:ann:a\:b\\c",
            r"\:\:1:*:*:*:six",
            r"\*:*:*:*:a host named star",
            "localhost:5432:bob:bob:socket",
            "*:*:*:ann:any",
        ];
        for (url, password) in [
            ("ann@db/moid", Some("exact")),
            ("ann@db:6432/other", Some(r"a:b\c")),
            ("ann@[::1]/moid", Some("six")),
            ("ann@db/other", Some("any")),
            ("bob@db/moid", None),
            ("bob@%2Frun%2Fpostgresql", Some("socket")),
            ("bob@%2Fsrv%2Fsockets", None),
        ] {
            let found = find(lines.join("\n").as_bytes(), &format!("postgres://{url}").parse().unwrap());
            assert_eq!(found.as_deref(), password.map(str::as_bytes), "{url}");
        }
    }
}
