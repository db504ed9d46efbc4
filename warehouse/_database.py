from pathlib import Path

from ._catalogue import Catalogue


def sync_database(root: Path, catalogue: Catalogue, staging: Path) -> None:
    pass
