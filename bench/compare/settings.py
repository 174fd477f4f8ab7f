"""What the command line chose for a run."""

from dataclasses import dataclass
from pathlib import Path


@dataclass
class Settings:
    sections: list[str]
    repeats: int
    seconds: float
    cpus: list[str]  # the near side's, then the far side's
    docs: bool
    saved: bool
    build: Path
