"""Install into a clean environment outside the checkout, and use it: python -m scripts.check_install

It installs a wheel built from the source archive, and then, in its place, the last commit by its git URL.
"""

import os
import subprocess
import sys
import venv
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.request import ProxyHandler, build_opener

ROOT = Path(__file__).resolve().parent.parent


class Install:
    """An environment with no extras, in a folder of its own."""

    def __init__(self, folder: Path) -> None:
        venv.create(folder / "env", with_pip=True)
        self._folder = folder
        self._programs = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
        self._environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
        self._environment["CRA_MPE_CACHE"] = str(folder / "cache")

    def _call(self, program: str, *arguments: str) -> None:
        command = [str(self._programs / program), *arguments]
        subprocess.run(command, cwd=self._folder, env=self._environment, stdout=subprocess.DEVNULL, check=True)

    def _pip(self, *arguments: str) -> None:
        self._call("python", "-m", "pip", "--quiet", "--disable-pip-version-check", *arguments)

    def _fetch_live_page(self) -> None:
        command = [str(self._programs / "cra-mpe"), "explore", "--no-browser"]
        with subprocess.Popen(
            command, cwd=self._folder, env=self._environment, stdout=subprocess.PIPE, text=True
        ) as server:
            try:
                assert server.stdout is not None
                build_opener(ProxyHandler({})).open(server.stdout.readline().strip(), timeout=60).read()
            finally:
                server.terminate()

    def check(self, name: str, source: str, *run_options: str) -> None:
        """Install `source`, use it and remove it. Its dependencies stay, which makes the next check quick."""
        self._pip("install", "--no-compile", source)
        self._call("cra-mpe", "run", "--out", f"{name}-run", *run_options)
        self._call("cra-mpe", "report", f"{name}-run")
        self._call("cra-mpe", "init", f"{name}-stock")
        self._call("cra-mpe", "analyse", "production", "--out", f"{name}-analysis")
        self._fetch_live_page()
        self._pip("uninstall", "--yes", "cra-mpe")
        size = (self._folder / f"{name}-run" / "report" / "report.html").stat().st_size
        print(f"The {name} install ran run, report and explore with no extras; its report has {size:,} bytes.")


def main() -> None:
    """Raise if any step fails."""
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        build = [sys.executable, "-m", "build", "--quiet", "--outdir", str(folder / "dist"), str(ROOT)]
        subprocess.run(build, cwd=folder, stdout=subprocess.DEVNULL, check=True)
        install = Install(folder)
        install.check("wheel", str(next((folder / "dist").glob("*.whl"))))
        if (ROOT / ".git").exists():
            install.check("git", f"git+{ROOT.as_uri()}", "--draws", "50")
        else:
            print("This is not a git clone, so the install from a git URL was NOT checked.")


if __name__ == "__main__":
    main()
