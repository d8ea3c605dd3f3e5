"""A sweep's parent: place the jobs, run those that are not finished, then summarise and log them all."""

import contextlib
import shlex
import uuid
from collections.abc import Iterator, Sequence
from pathlib import Path

from filelock import FileLock, Timeout
from omegaconf import OmegaConf

from vcdyn.cli import display, log, signals
from vcdyn.cli.exits import Exit, exit_for
from vcdyn.cli.folders import SWEEP_MARK, output_folder
from vcdyn.cli.job import POLL_S, State, every
from vcdyn.cli.launch import Launch
from vcdyn.cli.overrides import literal
from vcdyn.cli.plan import Plan
from vcdyn.cli.resume import Slot, place
from vcdyn.errors import InputError
from vcdyn.output.files import load_run
from vcdyn.output.wording import value_text
from vcdyn.sweep.summary import Job, summarise
from vcdyn.sweep.terminal import print_sweep


def run_sweep(plan: Plan) -> Exit:
    """Run the plan's jobs. The summary is written however they end."""
    screen = display.console()
    log.check(plan.output)
    with output_folder(plan.composed, is_sweep=True) as folder, _alone_in(folder):
        plan.composed.hydra.sweep.dir = literal(str(folder))
        slots = place(plan.jobs, folder)
        _run_unfinished(plan, slots, folder)
        log.warm_up(plan.output)  # not before: it would slow the jobs, whose runtimes are compared
        jobs = [_outcome(slot) for slot in slots]
        try:
            summary = summarise(jobs, folder, figures=not signals.exit_code())
        except KeyboardInterrupt:
            summary = summarise(jobs, folder, figures=False)
        print_sweep(screen, summary)
        if signals.exit_code():
            again = f"hydra.sweep.dir={shlex.quote(str(folder))}"
            display.say(screen, f"Stopped. To resume, run the same command with {again}", "yellow")
            if plan.output["name"] == "mlflow":
                display.say(screen, "Logging what is done to MLflow. Ctrl-C again skips this.")
        log.after_saving(screen, folder, plan.output)
    codes = {exit_for(job.status, slot.job.settings["solver"]) for job, slot in zip(jobs, slots, strict=True)}
    return Exit.FAILED if Exit.FAILED in codes else max(codes)


def _run_unfinished(plan: Plan, slots: Sequence[Slot], folder: Path) -> None:
    waiting = [slot for slot in slots if slot.job.config and not slot.finished]
    permit = folder / f".running-{uuid.uuid4().hex}"
    launch = Launch(plan, permit, len(waiting))
    with contextlib.suppress(KeyboardInterrupt), display.Display() as shown, contextlib.ExitStack() as stack:
        with signals.held():
            OmegaConf.save(plan.composed, folder / SWEEP_MARK)
            for stale in folder.glob(".running-*"):
                stale.unlink()
            permit.touch()
            stack.callback(launch.close)
            stack.callback(permit.unlink, missing_ok=True)
            for slot in waiting:
                slot.folder.assign(slot.identity, slot.job.config or {}, permit.name)
        for note in plan.notes:
            shown.note(note)
        for slot in slots:
            if slot.job.refusal:
                shown.remark(f"Refused {_name(slot)}: {slot.job.refusal}", "red")
        skipped = sum(slot.finished for slot in slots)
        skipping = f", skipping {skipped} that finished earlier" if skipped else ""
        shown.remark(f"Running {len(waiting)} of {len(slots)} jobs in {folder}{skipping}.")
        watcher = _Watcher(shown, waiting)
        with every(POLL_S, watcher.look):
            launch.run(waiting)
        watcher.look()


class _Watcher:
    """Shows the progress of the whole sweep, and a line for each job that ends."""

    def __init__(self, shown: display.Display, slots: Sequence[Slot]) -> None:
        self._shown = shown
        self._open = list(slots)
        self._total = len(slots)

    def look(self) -> None:
        running: list[tuple[Slot, State]] = []
        for slot, state in [(slot, state) for slot in self._open if (state := slot.folder.state())]:
            file = slot.job.swept.get("graph.path")
            for note in state.notes:
                self._shown.note(f"{file}: {note}" if file else note)
            if state.compiling:
                self._shown.remark(display.COMPILING)
            if state.status:
                self._open = [other for other in self._open if other is not slot]
                count = f"[{self._total - len(self._open)}/{self._total}]"
                self._shown.remark(f"{count} {_name(slot)}: {state.status}. {state.cause}".rstrip(". "))
            else:
                running.append((slot, state))
        ended = self._total - len(self._open)
        text = f"{ended}/{self._total} jobs"
        if running:
            text += f", {len(running)} running" if len(running) > 1 else ""
            text += f"; {running[0][1].text}"
        self._shown.update((ended + sum(state.fraction for _, state in running)) / (self._total or 1), text)


def _name(slot: Slot) -> str:
    swept = " ".join(f"{key}={value_text(value)}" for key, value in slot.job.swept.items())
    return swept or f"solver={slot.job.settings['solver']}"


def _outcome(slot: Slot) -> Job:
    """How a job ended, from its folder: a saved result counts even if its process died afterwards."""
    job, path = slot.job, slot.folder.path
    if job.config is None:
        return Job(path, job.swept | {"solver": job.settings["solver"]}, None, "failed", job.refusal)
    state = slot.folder.state() or State()
    with contextlib.suppress(InputError):
        run = load_run(path)
        if not (run.result.status == "partial" and state.status == "failed"):
            return Job(path, job.swept, dict(run.config), run.result.status)
    failed = state.status not in ("", "not run")
    return Job(path, job.swept, job.config, "failed" if failed else "not run", state.cause)


@contextlib.contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    lock = FileLock(folder / ".lock", timeout=0)
    try:
        lock.acquire()
    except Timeout as error:
        raise InputError(f"Another sweep is running in {folder}. Wait, or change hydra.sweep.dir.") from error
    except (NotImplementedError, OSError):  # some cluster file systems have no locks
        pass
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            Path(lock.lock_file).unlink()
        lock.release()
