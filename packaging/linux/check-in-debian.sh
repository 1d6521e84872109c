#!/usr/bin/env bash
# Install the .deb into a minimal Debian with no Python, and use it there as an ordinary user.
#
#   sudo packaging/linux/check-in-debian.sh DEB NEW-FOLDER RECORD SETUP
#
# MIRROR names Debian's mirror. The screenshot and the reports are left in NEW-FOLDER/home/crew.
set -euo pipefail
deb=$1 root=$2 record=$3 setup=$4

[ -e "$root/etc/debian_version" ] || debootstrap --variant=minbase bookworm "$root" ${MIRROR:+"$MIRROR"}
inside() {
    unshare --mount sh -c 'mount -t proc proc "$0/proc" && exec chroot "$0" "$@"' "$root" "$@"
}
as_crew() {
    inside setpriv --reuid crew --regid crew --init-groups \
        env -i HOME=/home/crew PATH=/usr/bin:/bin LANG=C.UTF-8 sh -ec "cd; $1"
}
install() {
    inside env DEBIAN_FRONTEND=noninteractive apt-get -qq install -y --no-install-recommends "$@" >/dev/null
}

cp "$deb" "$root/tmp/riserscope.deb"
install /tmp/riserscope.deb
inside sh -c 'id crew >/dev/null 2>&1 || useradd --create-home crew'
cp "$record" "$root/home/crew/record.${record##*.}"
cp "$setup" "$root/home/crew/setup.toml"
as_crew '! command -v python3 && ! test -w /opt/riserscope'
as_crew 'riserscope self-test'
as_crew 'riserscope fatigue record.* --setup setup.toml | head -2'
as_crew 'riserscope report record.* --setup setup.toml --out report.pdf'
as_crew 'riserscope project work --setup setup.toml --add record.*'

# The screen comes last, so that its libraries cannot hide a dependency that the package forgot.
as_crew '! LD_LIBRARY_PATH=/opt/riserscope/_internal ldd /opt/riserscope/_internal/PySide6/Qt/plugins/platforms/libqxcb.so | grep "not found"'
install xvfb xauth xdotool
as_crew 'xvfb-run -a -s "-screen 0 1366x768x24 -fbdir ." sh -ec "
    riserscope open work &
    timeout 60 xdotool search --sync --name \"work.*RiserScope\"
    sleep 8; cp Xvfb_screen0 window.xwd; kill \$!"'

inside apt-get -qq purge -y riserscope >/dev/null
as_crew '! test -e /opt/riserscope && test -f work/project.json'
echo "The package passed."
