"""How work runs on this machine: compiled kernels, threads and memory."""

from ._compile import kernel, step
from ._threads import one_blas_thread, thread_map, worker_count

__all__ = ["kernel", "one_blas_thread", "step", "thread_map", "worker_count"]
