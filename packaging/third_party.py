"""Which other people's code the frozen application carries, and under which licences."""

from __future__ import annotations

import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

HERE = Path(__file__).resolve().parent
_QT = """Qt and Qt for Python are used under the GNU Lesser General Public License, version 3, which follows
with the General Public License that it refers to. They are separate, unmodified libraries in the program's
folder, and may be replaced. Their source is at https://download.qt.io/official_releases/ and the licences of
the code that Qt itself carries are at https://doc.qt.io/qt-6/licenses-used-in-qt.html"""


def runtime_distributions() -> dict[str, metadata.Distribution]:
    """The project's dependencies and theirs, without those of the tests and the build."""
    project = tomllib.loads((HERE.parent / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    waiting, found = list(project["dependencies"]), dict[str, metadata.Distribution]()
    while waiting:
        requirement = Requirement(waiting.pop())
        name = canonicalize_name(requirement.name)
        if name not in found and (not requirement.marker or requirement.marker.evaluate({"extra": ""})):
            found[name] = metadata.distribution(name)
            waiting += found[name].requires or []
    return dict(sorted(found.items()))


def foreign_modules() -> list[str]:
    """What else is installed here. Libraries import such things where they find them."""
    wanted = {*runtime_distributions(), "riserscope"}
    return [
        module
        for module, owners in metadata.packages_distributions().items()
        if module.isidentifier() and not wanted & {canonicalize_name(owner) for owner in owners}
    ]


def licence_name(distribution: metadata.Distribution) -> str:
    fields = distribution.metadata.json
    classes = [
        each.split(" :: ")[-1] for each in fields.get("classifier", []) if each.startswith("License ::")
    ]
    stated = str(fields.get("license", "")).partition("\n")[0]
    return str(fields.get("license_expression") or " OR ".join(classes) or stated)


def licences(system_libraries: Iterable[str]) -> str:
    """`system_libraries` are the paths of those that were copied from the build machine."""
    parts = {
        "Qt": "\n\n".join([_QT, *(_text(path) for path in sorted(HERE.glob("licences/*"), reverse=True))])
    }
    places = (Path(sysconfig.get_path("stdlib")), Path(sys.base_prefix))
    python = [place / "LICENSE.txt" for place in places if (place / "LICENSE.txt").is_file()]
    parts[f"Python {sys.version.split()[0]}"] = _text(python[0])
    for distribution in (*runtime_distributions().values(), metadata.distribution("pyinstaller")):
        texts = [
            _text(Path(str(file.locate())))
            for file in distribution.files or ()
            if re.match(r"licen[cs]e|copying|notice", file.name, re.IGNORECASE)
            and file.suffix not in (".py", ".pyc")
        ]
        title = f"{distribution.name} {distribution.version} ({licence_name(distribution)})"
        stated = str(distribution.metadata.json.get("license", ""))
        parts[title] = "\n\n".join(dict.fromkeys(texts)) or stated
    for package in _debian_packages(system_libraries):
        parts[package] = _text(Path("/usr/share/doc", package, "copyright"))
    return "".join(f"{'=' * 100}\n{title}\n{'=' * 100}\n\n{text}\n\n" for title, text in parts.items())


def _debian_packages(libraries: Iterable[str]) -> list[str]:
    patterns = [f"*/{Path(path).resolve().name}" for path in libraries]
    if not patterns or not shutil.which("dpkg-query"):
        return []
    listed = subprocess.run(["dpkg-query", "-S", *patterns], capture_output=True, text=True, check=False)
    packages = {line.partition(":")[0] for line in listed.stdout.splitlines()}
    return sorted(package for package in packages if Path("/usr/share/doc", package, "copyright").is_file())


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace")
