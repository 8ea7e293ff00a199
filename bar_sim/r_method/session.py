"""The Rscript that is kept alive for one method, and the calls that it answers.

Each method has an R of its own, so that none sees another's functions, options, packages or folder.
"""

import atexit
import os
import shutil
import signal
import subprocess
import threading
from collections import OrderedDict
from collections.abc import Hashable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar

from bar_sim._util.study_files import USED_BY, content_hash, short_name
from bar_sim.errors import FitError, InputError
from bar_sim.r_method.values import decoded, encoded

#: The folder that a study removes when its worker ends, even if that is killed.
SCRATCH_VARIABLE = "BAR_SIM_SCRATCH"
#: Each R takes 60 MB or more. Beyond this many, the one that was used longest ago is ended.
_MOST_ALIVE = 16
_HERE = Path(__file__).parent


class Session:
    """R ends when its pipe closes, and a study's worker takes it along when it is killed."""

    _alive: ClassVar[OrderedDict[Hashable, "Session"]] = OrderedDict()

    def __init__(self, file: Path, entries: Sequence[str]) -> None:
        if not (program := shutil.which("Rscript")):
            raise InputError(
                "it is written in R, but there is no Rscript on the PATH: install R, on Debian or "
                "Ubuntu with apt install r-base-core"
            )
        (calls, to_r), (from_r, answers) = os.pipe(), os.pipe()
        environment = os.environ | {"LANGUAGE": "en"}
        if scratch := environment.get(SCRATCH_VARIABLE):
            Path(scratch).mkdir(exist_ok=True)
            environment["TMPDIR"] = scratch
        folder, start_up_files = _start_up(file)
        pipes = f"/dev/fd/{calls}", f"/dev/fd/{answers}"
        self._process = subprocess.Popen(
            [program, _HERE / "serve.R", _HERE, *pipes, Path.cwd()],
            stdin=subprocess.DEVNULL,
            pass_fds=(calls, answers),
            env=environment,
            cwd=folder,
        )
        os.close(calls)
        os.close(answers)
        self._to_r, self._from_r = os.fdopen(to_r, "wb"), os.fdopen(from_r, "rb")
        self._owner, self._guard = os.getpid(), threading.Lock()
        #: The hash of each file that R has read, as it was then.
        self.files: dict[Path, str] = {}
        self._stamps: dict[Path, Any] = {}
        #: What stands for the fit whose `predict` R holds.
        self.latest_fit: object = None
        #: What R has said of the method, and the files that it read in loading that.
        self.method = self.call(
            "load_method", path=str(file), start_up_files=start_up_files, entries=entries
        )
        self.loaded_files = dict(self.files)

    @classmethod
    def of(cls, file: Path, settings: Hashable, entries: Sequence[str] = ("fit",)) -> "Session":
        """That of this file with these settings. After an edit to what it has read, a fresh one.

        Of several functions in the file, it runs the one that has a name in `entries`.
        """
        key = os.getpid(), Path.cwd(), file, settings
        session = cls._alive.pop(key, None)
        if session and not session._is_current():
            session.close()
            session = None
        cls._alive[key] = session = session or cls(file, entries)
        if "error" in session.method:  # What it lacks may be there the next time.
            cls._alive.pop(key).close()
        if len(cls._alive) > _MOST_ALIVE:
            cls._alive.popitem(last=False)[1].close()
        return session

    @classmethod
    def close_all(cls) -> None:
        while cls._alive:
            cls._alive.popitem()[1].close()

    def check_loaded(self, name: str) -> None:
        if absent := self.method.get("absent"):
            raise InputError(
                f"{name} needs the R package {absent[0]}: install it, in R with "
                f'install.packages("{absent[0]}"), or on Debian as r-cran-{absent[0].lower()}'
            )
        if "error" in self.method:
            raise InputError(f"{name}: {' '.join(self.method['error'][0].split())}")

    def fingerprint(self, files: dict[Path, str], shipped: Path | None = None) -> dict[str, str]:
        packages = {f"R package {k}": v[0] for k, v in self.method["versions"].items()}
        return {"R": self.method["r_version"][0], **packages} | {
            f"{short_name(path, shipped)}{USED_BY}the study": digest
            for path, digest in files.items()
        }

    def _is_current(self) -> bool:
        touched = (path for path, stamp in self._stamps.items() if _stamp(path) != stamp)
        is_edited = any(content_hash(path) != self.files[path] for path in touched)
        return self._process.poll() is None and not is_edited

    def call(self, name: str, **arguments: Any) -> dict[str, Any]:
        """Run the function of this name in `serve.R`."""
        message = b"".join(encoded({"name": name, "arguments": arguments}))
        with self._guard:
            try:
                self._to_r.write(message)
                self._to_r.flush()
                answer = decoded(self._from_r)
            except (BrokenPipeError, EOFError):
                raise RCrashError(self._process.wait()) from None
            except BaseException:  # Such as Ctrl-C. The next answer would be that to this call.
                self.close()
                raise
        for path in set(map(Path, answer["files"])) - self.files.keys():
            self._stamps[path], self.files[path] = _stamp(path), content_hash(path)
        return answer

    def close(self) -> None:
        if self._owner == os.getpid():
            with suppress(OSError):
                self._to_r.close()
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(0.5)
            self._process.kill()
            self._process.wait()
            self._from_r.close()


atexit.register(Session.close_all)


class RCrashError(FitError):
    def __init__(self, exit_code: int) -> None:
        names = {number.value: number.name for number in signal.Signals}
        super().__init__(f"R ended with {names.get(-exit_code, f'exit code {exit_code}')}")


def _start_up(file: Path) -> tuple[Path, list[str]]:
    """The folder in which R starts, and the files that it then reads, if they exist."""
    is_beside = not os.environ.get("R_PROFILE_USER") and (file.parent / ".Rprofile").is_file()
    folder, files = file.parent if is_beside else Path.cwd(), []
    for name, variable in ((".Rprofile", "R_PROFILE_USER"), (".Renviron", "R_ENVIRON_USER")):
        usual = name if (folder / name).is_file() else f"~/{name}"
        files.append(str(folder / Path(os.environ.get(variable) or usual).expanduser()))
    return folder, files


def _stamp(path: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        status = path.stat()
        return status.st_size, status.st_ctime_ns
    return None
