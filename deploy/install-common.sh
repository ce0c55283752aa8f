# What the install scripts share.
#
# With DESTDIR set, they write only under that folder, and leave packages and services alone. APT_GET and SYSTEMCTL
# name programs to run in place of those two, with or without it.

root=${DESTDIR:-}
if [ -z "$root" ]; then
    APT_GET=${APT_GET:-apt-get} SYSTEMCTL=${SYSTEMCTL:-systemctl}
else
    APT_GET=${APT_GET:-} SYSTEMCTL=${SYSTEMCTL:-}
fi

fail() {
    echo "Error: $1" >&2
    exit 1
}

check_host() {
    [ "$(id -u)" -eq 0 ] || fail "This changes users and services. Run it as root."
    [ -z "$root" ] || return 0
    [ -d /run/systemd/system ] || fail "systemd does not run here. Have your own supervisor start 'eewd run'."
    command -v "$APT_GET" >/dev/null || fail "This is not Debian. Install eewd with pip, and copy deploy/eewd.service."
}

# Installs those of the Debian packages that are missing. One that is there is not upgraded, and so not restarted.
add_packages() {
    [ -n "$APT_GET" ] || return 0
    "$APT_GET" update -qq
    (umask 022 && DEBIAN_FRONTEND=noninteractive "$APT_GET" install -y -qq --no-upgrade "$@")
}

manage() {
    [ -z "$SYSTEMCTL" ] || "$SYSTEMCTL" "$@"
}

is_active() {
    [ -n "$SYSTEMCTL" ] && "$SYSTEMCTL" is-active --quiet "$1"
}

# From `begin` until `commit`, a failure or Ctrl-C puts back every path given to `keep`, and then runs the function $1.
begin() {
    kept=$(mktemp -d) kept_count=0 after_roll_back=$1
    trap roll_back EXIT
    trap 'exit 1' HUP INT TERM
}

keep() {
    for path; do
        kept_count=$((kept_count + 1))
        ln -s "$path" "$kept/$kept_count.path"
        if [ -e "$path" ] || [ -L "$path" ]; then cp -a "$path" "$kept/$kept_count"; fi
    done
}

commit() {
    trap - EXIT
    rm -r "$kept"
}

roll_back() {
    set +e
    trap '' HUP INT TERM
    while [ "$kept_count" -gt 0 ]; do
        path=$(readlink "$kept/$kept_count.path")
        rm -rf "$path"
        if [ -e "$kept/$kept_count" ] || [ -L "$kept/$kept_count" ]; then cp -a "$kept/$kept_count" "$path"; fi
        kept_count=$((kept_count - 1))
    done
    rm -r "$kept"
    "$after_roll_back"
    echo "The install failed, and its files are put back as they were. Any Debian packages that it added stay." >&2
    exit 1
}
