"""A study's finished replications, a file each, so that runs can stop, resume and overlap."""

import json
from dataclasses import asdict
from pathlib import Path

from mrf_core import __version__
from mrf_core.errors import InputError
from mrf_core.storage.files import replacing
from mrf_core.study.replication import Outcome


class Ledger:
    def __init__(self, folder: Path, seed: int) -> None:
        self._folder = folder / "replications"
        self._seed = seed
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot write to {folder}: {error.strerror}. Give another --out."
            ) from error

    def add(self, outcome: Outcome) -> None:
        self._check(outcome)
        if outcome.version != __version__:
            raise InputError(
                f"A worker has mrf-ppm {outcome.version}, and this is {__version__}. "
                "Install one version here and on every worker."
            )
        name = f"{outcome.method}-{outcome.design}-{outcome.replication}.json"
        with replacing(self._folder / name) as file:
            file.write(json.dumps(asdict(outcome)).encode())

    def outcomes(self) -> list[Outcome]:
        found = []
        for path in self._folder.glob("*.json"):
            try:
                outcome = Outcome(**json.loads(path.read_bytes()))
            except (ValueError, TypeError):
                continue  # damaged: it counts as not yet run
            self._check(outcome)
            found.append(outcome)
        return found

    def _check(self, outcome: Outcome) -> None:
        if outcome.seed != self._seed:
            raise InputError(
                f"{self._folder.parent} holds a study with seed {outcome.seed}. "
                f"Give --seed {outcome.seed} to go on with it, or another --out."
            )
