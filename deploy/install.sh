#!/bin/bash
# Installs one board. `kdgp deploy --push` runs it there as root, in a folder that holds
# etc/ (the board's files), python/ and kdgp_msgs/.
#
# Arguments: the release's folder, the messages' folder, and the script that sets ROS 2 up, or "".
# Lines that begin with "kdgp: " or "kdgp failed: " are for the operator.
set -eu
umask 022
trap '' HUP PIPE  # a lost connection must not stop it halfway

release=$1 messages=$2 ros=$3
units=(kdgp.service kdgp-driver.service)
state=/var/lib/private/kdgp
log=/var/log/kdgp-install.log

say() { echo "kdgp: $*" || true; }
fail() { echo "kdgp failed: $*" || true; exit 1; }

# ROS 2's scripts read variables that are not set.
with() { bash -c 'source "$0" && exec "$@"' "$@"; }

find_ros() {
    command -v systemctl > /dev/null || fail "it has no systemd, which runs the services"
    local each
    for each in /opt/ros/{jazzy,lyrical,kilted}/setup.bash; do
        [ -n "$ros" ] || [ ! -r "$each" ] || ros=$each
    done
    [ -n "$ros" ] || fail "it has no ROS 2 in /opt/ros; install Jazzy, or give setup_file"
    with "$ros" python3 -c 'import rclpy' >> "$log" 2>&1 ||
        fail "$ros does not set ROS 2 up; install ros-base, or correct setup_file"
}

install_lacking() {
    local lacking=() each
    for each in numpy scipy yaml serial psutil; do
        with "$ros" python3 -c "import $each" 2> /dev/null || lacking+=("python3-$each")
    done
    for each in cmake make g++; do
        [ -e "$messages/built" ] || with "$ros" which "$each" > /dev/null || lacking+=("$each")
    done
    if grep -Eq '^ *source: "wifi_(scan|link|station)"' etc/rssi_driver.yaml &&
        grep -q '^ *iw_program: "iw"' etc/rssi_driver.yaml && ! command -v iw > /dev/null; then
        lacking+=(iw)
    fi
    [ ${#lacking[@]} != 0 ] || return 0
    say "installing ${lacking[*]}"
    apt-get update >> "$log" 2>&1 || true
    # A board that has just been flashed upgrades itself, and holds the lock meanwhile.
    local patient=(-y -o DPkg::Lock::Timeout=900)
    DEBIAN_FRONTEND=noninteractive apt-get install "${patient[@]}" "${lacking[@]}" >> "$log" 2>&1 ||
        fail "it lacks ${lacking[*]}, and apt-get failed; see $log there, and install them"
}

# Each version has a folder of its own, so nothing that runs is touched.
build() {
    if [ ! -e "$messages/built" ] || [ "$(cat "$messages/built")" != "$ros" ]; then
        say "building the messages, which takes minutes on a small board"
        {
            with "$ros" cmake -S kdgp_msgs -B build -DBUILD_TESTING=OFF \
                "-DCMAKE_INSTALL_PREFIX=$messages" &&
                with "$ros" cmake --build build --target install
        } >> "$log" 2>&1 || fail "the messages did not build; see $log there"
        echo "$ros" > "$messages/built"
    fi
    if [ ! -e "$release" ]; then
        say "copying kdgp"
        rm -rf "$release.new"
        mkdir -p "$release.new"
        cp -r python "$release.new"
        with "$ros" python3 -m compileall -q "$release.new" >> "$log" 2>&1 || true
        mv "$release.new" "$release"
    fi
    {
        printf 'source %q\n' "$ros" "$messages/share/kdgp_msgs/local_setup.bash"
        # shellcheck disable=SC2016
        printf 'export PYTHONPATH=%q:"$PYTHONPATH"\n' "$release/python"
    } > "$release/setup.new"
    mv "$release/setup.new" "$release/setup.bash"
}

processes() { systemctl show --value -p MainPID -p NRestarts "${units[@]}"; }

start() {
    cp "${units[@]/#//etc/kdgp/}" /etc/systemd/system &&
        systemctl daemon-reload &&
        systemctl enable --quiet kdgp.service &&
        systemctl restart "${units[@]}"
}

# A node that cannot work ends soon after its imports, and systemd starts it again.
keeps_running() {
    local first
    first=$(processes)
    sleep "$1"
    [ "$(processes)" = "$first" ] && is_running
}

is_running() {
    systemctl is-active --quiet "${units[0]}" && systemctl is-active --quiet "${units[1]}"
}

restore() {
    systemctl disable --quiet kdgp.service || true
    systemctl stop "${units[@]}" || true
    rm -rf /etc/kdgp "$state" "${units[@]/#//etc/systemd/system/}"
    [ ! -e state.old ] || cp -a state.old "$state"
    if [ -e etc.old ]; then
        cp -a etc.old /etc/kdgp
        start
    else
        systemctl daemon-reload
    fi
}

switch_over() {
    SECONDS=0
    with "$release/setup.bash" python3 -c 'import kdgp_node.estimator, kdgp_node.rssi.node' \
        >> "$log" 2>&1 || fail "the new nodes do not load; see $log there"
    local patience=$((3 * SECONDS + 6))
    say "starting"
    [ ! -e /etc/kdgp ] || cp -a /etc/kdgp etc.old
    systemctl stop "${units[@]}" >> "$log" 2>&1 || true
    if { [ ! -e "$state" ] || cp -a "$state" state.old; } >> "$log" 2>&1; then
        if { rm -rf /etc/kdgp && cp -a etc /etc/kdgp && sync && start; } >> "$log" 2>&1 &&
            keeps_running "$patience"; then
            return
        fi
        journalctl --no-pager -n 40 "${units[@]/#/--unit=}" >> "$log" 2>&1 || true
        restore >> "$log" 2>&1 || fail "it could not be put back as it was; see $log there"
        fail "the new services did not keep running, so it is back as it was; see $log there"
    fi
    systemctl start "${units[@]}" || true
    fail "its checkpoint could not be copied; free some space in ${PWD%/*}"
}

exec 9> /run/kdgp-install.lock
flock -n 9 || fail "another push is under way; wait for it"
: > "$log" || fail "its disk is full or read-only; mend that, or replace the card"
find_ros
install_lacking
build
if diff -r etc /etc/kdgp > /dev/null 2>&1 && is_running; then
    say "up to date"
    exit 0
fi
switch_over
for each in "${release%/*}"/*; do
    [ "$each" = "$release" ] || [ "$each" = "$messages" ] || rm -rf "$each"
done
say "running"
