"""One run: solve, save, print, and only then log."""

from functools import cache
from pathlib import Path
from typing import Any

from hydra.core.utils import run_job
from hydra.types import HydraContext
from omegaconf import DictConfig

from vcdyn.cli import build, display, log
from vcdyn.cli.config.composer import resolving
from vcdyn.cli.config.internals import load_callbacks
from vcdyn.cli.config.request import Request
from vcdyn.cli.exits import Exit, exit_for
from vcdyn.cli.launch import hydra_files, signals, worker
from vcdyn.cli.launch.objective import choices, objective
from vcdyn.cli.launch.output_folder import output_folder
from vcdyn.output.terminal import print_line, print_run
from vcdyn.progress import Progress
from vcdyn.result import Result


def run_one(request: Request) -> Exit:
    """Run the request's only job. An earlier run in its folder is replaced once there is a new result."""
    config, name = request.composed, request.composer.name
    log.check(request.output)
    with resolving(config):
        callbacks = load_callbacks(config, hydra_files.RestoreSubdir(config))
    results: list[Result] = []
    errors: list[Exception] = []  # Hydra would print a line of its own before it raised one again

    def task(composed: DictConfig) -> Any:
        try:
            _solve_and_print(request, folder, results, drafted)
        except Exception as error:
            errors.append(error)
            raise
        return objective(results[0], composed.get("objective"))

    with output_folder(request) as folder:
        log.warm_up(request.output, may_create=False)
        callbacks.on_run_start(config=config, config_name=name)
        with hydra_files.drafting(config, folder, results) as drafted:
            context = HydraContext(request.composer.loader, callbacks)
            ended = run_job(task, config, "hydra.run.dir", None, context)
        callbacks.on_run_end(config=config, config_name=name, job_return=ended)
    if errors:
        raise errors[0]
    log.after_saving(display.console(), folder, request.output, skip=bool(signals.exit_code()))
    return exit_for(results[0].status, request.jobs[0].settings["solver"])


def _solve_and_print(request: Request, folder: Path, saved: list[Result], drafted: bool) -> None:
    from vcdyn.jit import on_compile  # which imports numba

    config, screen = request.jobs[0].config or {}, display.console()
    start_mlflow = cache(lambda: log.warm_up(request.output))
    with display.Display() as shown, on_compile(shown.compiling):

        def report(progress: Progress) -> None:
            shown.update(progress.fraction, display.progress_text(progress, config), progress.stage)
            if progress.fraction > 0 and not request.composed.hydra.job.chdir:  # the store's path is relative
                start_mlflow()

        result, used = build.solve(config, report, shown.note, request.notes)
        with signals.held():
            try:
                run = hydra_files.save(result, used, folder, drafted=drafted)
            except OSError:
                print_line(screen, f"The result ({result.status}) could not be saved: {choices(result)}")
                raise
            saved.append(result)
            worker.JobFolder(folder).forget()
    try:
        if trouble := worker.draw(run, request.output):
            print_line(screen, f"Warning: {trouble}", "yellow")
    finally:
        with signals.held():
            print_run(screen, run, shown.notes)
