"""What one dashboard server may use. docs/serving.md explains each limit."""

from __future__ import annotations

import os
from dataclasses import dataclass

from mrf_core.errors import InputError
from mrf_core.memory import cores, total_memory

PUBLIC_VARIABLE = "MRF_PPM_PUBLIC"
WORKERS_VARIABLE = "MRF_PPM_WORKERS"
MEMORY_VARIABLE = "MRF_PPM_MEMORY_MB"
DEFAULT_WORKERS = 2
DEFAULT_MEMORY_MB = 2000
_LIBRARIES_MB, _LEAST_MEMORY_MB = 700, 100


@dataclass(frozen=True)
class Limits:
    workers: int = DEFAULT_WORKERS
    memory_bytes: int = DEFAULT_MEMORY_MB * 10**6
    waiting_jobs: int = 60
    jobs_per_browser: int = 3
    runs_per_browser: int = 12
    idle_seconds: float = 24 * 3600

    @classmethod
    def from_environment(cls) -> Limits:
        # Half of what the libraries leave, since files being read and fits need the rest.
        memory = max((total_memory() // 10**6 - _LIBRARIES_MB) // 2, _LEAST_MEMORY_MB)
        if is_public():
            workers = max(DEFAULT_WORKERS, cores() // 2)
        else:
            workers, memory = DEFAULT_WORKERS, min(memory, DEFAULT_MEMORY_MB)
        return cls(
            workers=positive_variable(WORKERS_VARIABLE, workers),
            memory_bytes=positive_variable(MEMORY_VARIABLE, memory) * 10**6,
        )


def is_public() -> bool:
    text = os.environ.get(PUBLIC_VARIABLE, "").strip()
    if text.lower() not in ("", "0", "false", "1", "true"):
        raise InputError(f"{PUBLIC_VARIABLE} is {text!r}. Use 1 or 0.")
    return text.lower() in ("1", "true")


def positive_variable(variable: str, default: int) -> int:
    text = os.environ.get(variable, "").strip() or str(default)
    if not text.isdecimal() or int(text) < 1:
        raise InputError(f"{variable} is {text!r}. Give a whole number, 1 or more.")
    return int(text)
