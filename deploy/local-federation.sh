#!/usr/bin/env bash
# Starts a root and two provincial nodes on this machine, joins them, and prints commands to try.
# Ctrl-C stops them and deletes their data. MOID names the program to use; PORT is the first of twelve ports.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
if [ -z "${MOID:-}" ]; then
    cargo build --release --manifest-path "$here/../Cargo.toml"
    MOID=$here/../target/release/moid
fi
port=${PORT:-4170}
data=$(mktemp -d)
nodes=()
trap 'kill "${nodes[@]}" 2>/dev/null; wait; rm -rf "$data"' EXIT
trap 'exit 0' INT TERM

# Runs a command until it succeeds, for at most 30 seconds.
await() {
    for _ in $(seq 300); do "$@" >/dev/null 2>&1 && return || sleep 0.1; done
    cat "$data"/*.log >&2
    exit 1
}

# start NAME CODE [FLAG]: starts a node, and defines NAME as a command of its administrator.
start() {
    "$MOID" serve --data "$data/$1" --node "$2" "${@:3}" --grpc "127.0.0.1:$port" --http "127.0.0.1:$((port + 1))" \
        --peer "127.0.0.1:$((port + 2))" --dns "127.0.0.1:$((port + 3))" 2>"$data/$1.log" &
    nodes+=($!)
    printf '%s() { %q --server 127.0.0.1:%s --token-file %q "$@"; }\n' "$1" "$MOID" "$port" "$data/$1/admin.token" >>"$data/commands"
    source "$data/commands"
    await "$1" node show
    port=$((port + 4))
}

has_joined() { "$1" node status | grep '^active'; }
root_peer=127.0.0.1:$((port + 2))
start root CMA --root
start anhui CMA-AH
start beijing CMA-BJ

fingerprint=$(root node show | grep -o 'SHA256:.*')
for node in anhui beijing; do
    code=$($node node apply --root "$root_peer" --fingerprint "$fingerprint" --file "$here/application.toml")
    root node approve "$code" >/dev/null
    await has_joined $node
done
record=$(anhui register --moid 1.2.156.416.CMA-AH.D3.SURF.DAY --title 安徽省地面气温日值（示例） --set contact.phone=13800000000)
await beijing resolve "$record"

cat <<TOUR
# A root and two provinces are running; Ctrl-C stops them. Paste these into another terminal.

$(cat "$data/commands")
M=$record

root node list
root node status
beijing resolve \$M                      # forwarded to Anhui: the contact is masked
anhui grant \$M --org CMA-BJ/CMA-BJ
beijing resolve \$M                      # now as a party
beijing follow 1.2.156.416.CMA-AH.D3.SURF
# The end of the tour.
TOUR
wait
