"""Worker processes that end with the command, at once and without tracebacks."""

import signal
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor
from contextlib import contextmanager
from typing import Any


@contextmanager
def workers(count: int) -> Iterator[Executor | None]:
    """A pool of this many processes, or None for the command's own."""
    if count == 1:
        yield None
        return
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import active_children, get_context

    class Pool(ProcessPoolExecutor):
        """Its work cannot be cancelled: a pool that breaks with cancelled work prints an error."""

        def submit(self, *args: Any, **kwargs: Any) -> Any:
            future: Any = super().submit(*args, **kwargs)
            future.cancel = lambda: False
            return future

    others = set(active_children())
    pool = Pool(count, get_context("spawn"), _leave_ctrl_c_to_the_command)
    try:
        yield pool
    except BrokenExecutor as error:
        raise OSError(
            "a worker process ended, perhaps for want of memory; with --out the finished runs "
            "are saved, and the same command goes on from them"
        ) from error
    except BaseException:
        for process in set(active_children()) - others:
            process.terminate()
        raise
    finally:
        pool.shutdown()


def _leave_ctrl_c_to_the_command() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
