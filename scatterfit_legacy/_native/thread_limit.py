"""Make the main thread's ``threadpoolctl.threadpool_limits`` hold for calls from other threads too.

OpenMP keeps its setting for each thread, so threadpoolctl alone limits only the thread that calls it. It also takes
controllers of other libraries, and this one notes the limit for the whole process.

On Windows the OpenMP runtime is linked into the extension, where threadpoolctl does not look for it. So this controller
also changes the calling thread's setting.
"""

import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from .core import extension


@dataclass
class _Limit:
    threads: int = 0  # 0 for none
    unlimited: int = 0  # the main thread's setting before the limit, to which threadpoolctl will return
    own_setting: Callable[[], int] = int  # OpenMP's, for the calling thread


_limit = _Limit()


def default_threads() -> int:
    """For the core, to which 0 means OpenMP's setting for the calling thread."""
    threads = _limit.threads
    return min(threads, _limit.own_setting()) if threads else 0


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


with suppress(ImportError):  # before version 3.2 it takes no controllers
    from threadpoolctl import LibController, register  # type: ignore[import-untyped, import-not-found, unused-ignore]

    class _Controller(LibController):  # type: ignore[misc]
        user_api = "openmp"
        internal_api = "scatterfit_legacy"
        filename_prefixes = (Path(extension.__file__).name.lower(),)
        check_symbols = ("f2pyinitsf_codes_",)  # other packages have a module named _core too

        def get_num_threads(self) -> int:
            setting = int(self.dynlib.omp_get_max_threads())
            if _is_main_thread() and not _limit.threads:
                _limit.unlimited = setting
            return setting

        def set_num_threads(self, num_threads: int) -> None:
            self.dynlib.omp_set_num_threads(num_threads)
            if _is_main_thread():
                _limit.own_setting = self.dynlib.omp_get_max_threads
                _limit.threads = 0 if num_threads == _limit.unlimited else num_threads

        def get_version(self) -> None:
            return None

    register(_Controller)
