#!/busybox sh
# shellcheck shell=dash
# The guest's first process. /modules, /shares and /command come from boot.py.
set -eu
/busybox mkdir -p /proc /sys /dev /run /tmp /etc
/busybox mount -t proc proc /proc
/busybox mount -t sysfs sysfs /sys
/busybox mount -t debugfs debugfs /sys/kernel/debug
/busybox mount -t devtmpfs dev /dev
/busybox mkdir /dev/shm
/busybox chmod 1777 /tmp /dev/shm
/busybox ln -s /run /var/run
while read -r module options; do
    # shellcheck disable=SC2086
    /busybox insmod "/$module" $options
done < /modules
while read -r tag folder; do
    /busybox mkdir -p "$folder"
    /busybox mount -t 9p -o ro,trans=virtio,cache=loose,msize=512000 "$tag" "$folder"
done < /shares
/busybox ip link set lo up
status=0
/busybox sh /command || status=$?
echo "$status" > /dev/ttyS1
/busybox poweroff -f
