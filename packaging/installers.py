"""Packing the frozen application: a .deb and an archive, a Windows installer, or a macOS disk image."""

from __future__ import annotations

import os
import platform
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from string import Template

from engine import __version__

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
DIST = ROOT / "dist"
FROZEN = DIST / "riserscope"
MADE = ROOT / "build" / "made"
LICENCES = "THIRD-PARTY-LICENCES.txt"


def frozen_program() -> Path:
    if sys.platform == "darwin":
        return DIST / "RiserScope.app" / "Contents" / "MacOS" / "riserscope"
    return FROZEN / ("riserscope.exe" if sys.platform == "win32" else "riserscope")


def for_this_platform() -> Iterator[Path]:
    system = {"win32": "windows", "darwin": "macos"}.get(sys.platform, sys.platform)
    stem = str(DIST / f"riserscope-{__version__}-{system}-{platform.machine().lower()}")
    if sys.platform == "darwin":
        yield disk_image(DIST / "RiserScope.app", Path(f"{stem}.dmg"))
    elif sys.platform == "win32":
        yield windows_installer(FROZEN, MADE / "riserscope.ico", Path(f"{stem}-setup.exe"))
        yield Path(shutil.make_archive(stem, "zip", DIST, FROZEN.name))
    else:
        subprocess.run(
            ["tar", "--owner=0", "--group=0", "-czf", f"{stem}.tar.gz", "-C", DIST, FROZEN.name], check=True
        )
        yield Path(f"{stem}.tar.gz")
        if shutil.which("dpkg-deb"):
            yield debian_package(FROZEN, DIST)
        else:
            print("build: there is no dpkg-deb here, so no .deb was made.")


def debian_package(frozen: Path, folder: Path) -> Path:
    architecture = subprocess.check_output(["dpkg", "--print-architecture"], text=True).strip()
    target = folder / f"riserscope_{__version__}_{architecture}.deb"
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        root = Path(scratch)
        shutil.copytree(frozen, root / "opt/riserscope", symlinks=True)
        places = {
            HERE / "linux/riserscope.desktop": "usr/share/applications/riserscope.desktop",
            HERE / "linux/riserscope.xml": "usr/share/mime/packages/riserscope.xml",
            ROOT / "resources/icons/riserscope.svg": "usr/share/icons/hicolor/scalable/apps/riserscope.svg",
            frozen / LICENCES: "usr/share/doc/riserscope/copyright",
        }
        for source, place in places.items():
            (root / place).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, root / place)
        (root / "usr/bin").mkdir()
        (root / "usr/bin/riserscope").symlink_to("/opt/riserscope/riserscope")
        control = Template((HERE / "linux/control").read_text(encoding="utf-8")).substitute(
            version=__version__,
            architecture=architecture,
            kilobytes=sum(path.lstat().st_size for path in root.rglob("*")) // 1024,
            glibc=platform.libc_ver()[1],
        )
        (root / "DEBIAN").mkdir()
        (root / "DEBIAN/control").write_text(control, encoding="utf-8")
        # Whatever the builder's umask, everyone may read it and only root may change it.
        subprocess.run(["chmod", "-R", "u=rwX,go=rX", root], check=True)
        subprocess.run(["dpkg-deb", "--root-owner-group", "-Zxz", "-z2", "--build", root, target], check=True)
    return target


def windows_installer(frozen: Path, icon: Path, target: Path) -> Path:
    usual = Path(os.environ.get("PROGRAMFILES(X86)", ""), "NSIS")
    makensis = shutil.which("makensis") or shutil.which("makensis", path=usual)
    if not makensis:
        raise SystemExit("build: the Windows installer needs NSIS, whose makensis was not found.")
    values = {"VERSION": __version__, "SOURCE": frozen, "ICON": icon, "TARGET": target}
    defines = [f"-D{name}={value}" for name, value in values.items()]
    subprocess.run([makensis, "-V2", "-WX", *defines, HERE / "windows" / "installer.nsi"], check=True)
    return target


def disk_image(bundle: Path, target: Path) -> Path:
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run(["ditto", bundle, Path(scratch, bundle.name)], check=True)
        shutil.copy(MADE / LICENCES, scratch)
        Path(scratch, "Applications").symlink_to("/Applications")
        options = ("-volname", "RiserScope", "-srcfolder", scratch, "-format", "ULMO", "-ov")
        subprocess.run(["hdiutil", "create", *options, target], check=True)
    return target
