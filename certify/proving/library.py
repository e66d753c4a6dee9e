"""Coq itself: finding it, compiling our theory once into a cache, and running it on one file."""

import fcntl
import os
import re
import shutil
import subprocess
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from graphlib import TopologicalSorter
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory

from certify.support.files import cache_folder
from certify.support.progress import Progress, silent
from proofs_checks import prover
from proofs_checks.verdict import BadInput

NAME = "CertifyProver"  # under which a file imports the theory
SOURCES = Path(prover.__file__).parent
INSTALL = "on Debian or Ubuntu, run: sudo apt-get install coq libcoq-interval"
MOST_JOBS = 4  # each takes about half a gigabyte
IMPORT = re.compile(rf"From {NAME} Require (?:Import |Export )?([\w\s]+)\.")
LACKING = re.compile("Cannot find a physical path|Unable to locate library|Cannot find library")


def coqc() -> str:
    if (found := shutil.which("coqc")) is None:
        raise BadInput(f"Coq is not installed: {INSTALL}", "coqc")
    return found


def version() -> str:
    """Such as 8.16.1."""
    return next(iter(_answer("-print-version").split()), "unknown")


def compiled(progress: Progress = silent) -> Path:
    """The folder of the compiled theory. It is built on first use, which takes a minute or two."""
    cache = cache_folder()
    folder = cache / f"coq-{_fingerprint()}"
    if folder.is_dir():
        return folder
    try:
        cache.mkdir(parents=True, exist_ok=True)
        with open(cache / "coq.lock", "w") as lock:
            progress("Waiting for another process to compile the Coq library")
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not folder.is_dir():
                _build_into(folder, progress)
    except OSError as error:
        cause = f"the Coq library cannot be kept here ({error.strerror}): set XDG_CACHE_HOME"
        raise BadInput(cause, str(cache)) from None
    return folder


def run(text: str, library: Path, seconds: float | None) -> tuple[bool, str]:
    """Whether Coq accepts a file of this text, and what it says. It may raise `TimeoutExpired`."""
    with TemporaryDirectory() as scratch:
        (source := Path(scratch, "task.v")).write_text(text, encoding="ascii")
        done = _compile(source, library, seconds)
        is_accepted = done.returncode == 0 and source.with_suffix(".vo").is_file()
    return is_accepted, done.stdout


def _answer(flag: str) -> str:
    try:
        return subprocess.run([coqc(), flag], capture_output=True, text=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        raise BadInput(f"Coq does not start: {INSTALL}", "coqc") from None


def _fingerprint() -> str:
    """Compiled files serve only the Coq, and the libraries, that they were compiled with."""
    intervals = Path(_answer("-where").strip(), "user-contrib", "Interval", "Tactic.vo")
    installed = intervals.stat().st_mtime_ns if intervals.is_file() else 0
    digest = sha256(f"{version()} {installed}".encode())
    for source in sorted(SOURCES.glob("*.v")):
        digest.update(source.name.encode() + source.read_bytes())
    return digest.hexdigest()[:16]


def _compile(
    source: Path, library: Path, seconds: float | None
) -> subprocess.CompletedProcess[str]:
    command = [coqc(), "-q", "-no-glob", "-Q", str(library), NAME, source.name]
    return subprocess.run(
        command,
        cwd=source.parent,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        timeout=seconds,
        check=False,
    )


def _build_into(folder: Path, progress: Progress) -> None:
    """The folder appears only when all of it is there."""
    with TemporaryDirectory(dir=folder.parent) as scratch:
        draft = Path(scratch, "draft")
        draft.mkdir()
        for source in SOURCES.glob("*.v"):
            shutil.copyfile(source, draft / source.name)
        _build(draft, progress)
        draft.rename(folder)


def _build(folder: Path, progress: Progress) -> None:
    needs = {
        source.stem: " ".join(IMPORT.findall(source.read_text(encoding="utf-8"))).split()
        for source in folder.glob("*.v")
    }
    order, finished = TopologicalSorter(needs), 0
    order.prepare()
    running: dict[Future[subprocess.CompletedProcess[str]], str] = {}
    with ThreadPoolExecutor(min(MOST_JOBS, os.cpu_count() or 1)) as pool:
        while order.is_active():
            progress(f"Compiling the Coq library, once: {finished} of {len(needs)} files")
            for name in order.get_ready():
                running[pool.submit(_compile, folder / f"{name}.v", folder, None)] = name
            for job in wait(running, return_when=FIRST_COMPLETED).done:
                _require_built(job.result())
                order.done(running.pop(job))
                finished += 1


def _require_built(done: subprocess.CompletedProcess[str]) -> None:
    said = " ".join(done.stdout.split())
    if done.returncode and LACKING.search(said):
        raise BadInput(f"Coq lacks the coq-interval library: {INSTALL}", "coqc")
    if done.returncode:
        cause = f"Coq {version()} cannot compile our library, which is tested with 8.16"
        raise BadInput(f"{cause}: {said[-300:]}", "coqc")
