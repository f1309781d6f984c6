"""Doing a studio's jobs. As a program, it takes them from standard input and answers y or n for each."""

import gc
import io
import multiprocessing
import os
import pickle
import shutil
import sys
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module

from matplotlib.figure import Figure

from wrfpost.core.host import keep_freed_memory
from wrfpost.core.pictures import in_few_colours, picture_of_pdf
from wrfpost.plots.sheet import drawn
from wrfpost.plots.shortcuts import take_shortcuts
from wrfpost.plots.studio import Job
from wrfpost.plots.style import style, write_figure

_USUAL_MODULES = ("field_maps", "loss_charts", "wake_charts", "atmosphere", "recovery", "rose")


def paint(job: Job) -> None:
    with style(job.look.font):
        if job.preview.suffix == ".gif":
            job.drawing()(job.preview)
            shutil.copyfile(job.preview, *job.files)
        else:
            write_figure(drawn(job.drawing), job.files, job.look.dpi, job.preview)


def _warm_up() -> None:
    """Load once what every process would need."""
    keep_freed_memory()
    take_shortcuts()
    for name in _USUAL_MODULES:
        import_module(f"wrfpost.plots.{name}")
    import_module("wrfpost.plots.coast").shores("i")
    with style():
        figure = Figure(figsize=(2, 1))
        figure.add_subplot(projection="polar").pcolormesh([[0, 1]], rasterized=True)
        figure.savefig(pdf := io.BytesIO(), format="pdf")
    in_few_colours(picture_of_pdf(pdf.getvalue(), 10))
    gc.freeze()
    gc.set_threshold(300_000)
    gc.enable()


def _let_go_of_the_answers() -> None:
    """So that the studio sees the pipe close if the process that answers it dies."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


def serve(count: int) -> None:
    if hasattr(os, "nice"):
        os.nice(10)  # The study goes first, since the figures wait for its results.
    gc.disable()
    _warm_up()
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    pool = ProcessPoolExecutor(count, context, _let_go_of_the_answers)
    try:
        jobs = iter(lambda: pickle.load(sys.stdin.buffer), None)
        for future in [pool.submit(paint, job) for job in jobs]:
            sys.stdout.buffer.write(b"n" if future.exception() else b"y")
            sys.stdout.buffer.flush()
    finally:
        # If the study was killed, its pipes have closed, and nothing more is drawn into its folder.
        pool.shutdown(cancel_futures=True)


if __name__ == "__main__":
    serve(int(sys.argv[1]))
