# The frozen application. packaging/build.py runs this, after making the icons and compiling the kernels.
import re
import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_submodules, copy_metadata

ROOT = Path(SPECPATH).parent
sys.path[:0] = [SPECPATH, str(ROOT)]

import third_party
from engine import __version__

MADE = ROOT / "build" / "made"
# readline and gdbm are under the GPL.
UNUSED = ["readline", "dbm", "tkinter", "sqlite3", "curses", "numba.cuda", "pyqtgraph.examples", "pyqtgraph.opengl"]
UNUSED += [f"PySide6.Qt{name}" for name in ("Network", "Test", "DBus", "UiTools", "PrintSupport", "Qml", "Xml")]
UNUSED_FILES = re.compile(
    r"Qt6?(Qml|Quick|Pdf|VirtualKeyboard|Network|EglFS|EglFs|WlShell)|opengl32sw|/translations/"
    r"|/plugins/(egldeviceintegrations|generic|networkinformation|tls|xcbglintegrations|wayland-graphics)"
    r"|q(eglfs|linuxfb|minimal|vkkhrdisplay|vnc|gtk3|pdf|tga|tiff|wbmp|webp|tvirtualkeyboard)|wl-shell"
    r"|(omp|tbb)pool"
)
# The system's other libraries must match the desktop's drivers and fonts, and every desktop has them.
SYSTEM_LIBRARIES = re.compile(r"lib(python|xcb-(cursor|icccm|image|keysyms|render-util|util)|z\.|zstd|bz2|lzma|ffi|ssl|crypto|uuid)")

analysis = Analysis(
    [str(ROOT / "packaging" / "frozen_start.py")],
    pathex=[SPECPATH, str(ROOT)],
    hiddenimports=[
        "frozen_cache",
        "resources",
        # numba imports these from C, where PyInstaller cannot see it.
        "numba._devicearray",
        "numba.mviewbuf",
        *(name for package in ("engine", "gui", "serial.urlhandler") for name in collect_submodules(package)),
    ],
    datas=[
        (str(ROOT / "resources"), "resources"),
        (str(ROOT / "docs"), "resources/manual"),
        (str(MADE / "compiled"), "compiled"),
        *(entry for name in third_party.runtime_distributions() for entry in copy_metadata(name)),
    ],
    excludes=[*UNUSED, *third_party.foreign_modules()],
)


def is_from_the_system(source):
    return sys.platform.startswith("linux") and source.startswith(("/lib", "/usr/lib")) and "python" not in source


def is_kept(name, source, kind):
    name, file = "/" + name.replace("\\", "/"), Path(name).name
    if UNUSED_FILES.search(name) or "__pycache__" in name or file == "direct_url.json":
        return False
    return not is_from_the_system(source) or bool(SYSTEM_LIBRARIES.match(file))


binaries = [entry for entry in analysis.binaries if is_kept(*entry)]
datas = [entry for entry in analysis.datas if is_kept(*entry)]
licences = MADE / "THIRD-PARTY-LICENCES.txt"
licences.write_text(
    third_party.licences(source for _, source, _ in binaries if is_from_the_system(source)), encoding="utf-8"
)
datas.append((licences.name, str(licences), "DATA"))

options = {"exclude_binaries": True, "upx": False}
if sys.platform == "win32":
    from PyInstaller.utils.win32 import versioninfo as info

    numbers = (*map(int, __version__.split(".")), 0)
    names = {"ProductName": "RiserScope", "FileDescription": "RiserScope", "ProductVersion": __version__}
    table = info.StringTable("040904B0", [info.StringStruct(*pair) for pair in names.items()])
    options["icon"] = str(MADE / "riserscope.ico")
    options["version"] = info.VSVersionInfo(
        ffi=info.FixedFileInfo(filevers=numbers, prodvers=numbers),
        kids=[info.StringFileInfo([table]), info.VarFileInfo([info.VarStruct("Translation", [1033, 1200])])],
    )
modules = PYZ(analysis.pure)
# A Windows program either has a console or has not, so the commands and the window need one each.
consoles = {"riserscope": sys.platform != "darwin"} | ({"riserscope-window": False} if sys.platform == "win32" else {})
programs = [EXE(modules, analysis.scripts, name=name, console=has, **options) for name, has in consoles.items()]
folder = COLLECT(*programs, binaries, datas, name="riserscope", upx=False)
if sys.platform == "darwin":
    BUNDLE(
        folder,
        name="RiserScope.app",
        icon=str(MADE / "riserscope.icns"),
        bundle_identifier="riserscope.RiserScope",
        version=__version__,
        info_plist={
            "NSHighResolutionCapable": True,
            "CFBundleDocumentTypes": [
                {
                    "CFBundleTypeName": "Measurement record",
                    "CFBundleTypeExtensions": ["tdms", "lvm", "uff", "unv", "h5"],
                    "CFBundleTypeRole": "Viewer",
                    "LSHandlerRank": "Alternate",
                }
            ],
        },
    )
