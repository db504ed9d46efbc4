"""What `ingest` uses of the warehouse: storing facts in a transaction."""

from spreadskill.warehouse.engine.compute import Compute
from spreadskill.warehouse.engine.worker import opened
from spreadskill.warehouse.storage.catalogue import Catalogue, Dataset, Kind
from spreadskill.warehouse.storage.fact_writer import open_dataset, set_grid, set_mask, store
from spreadskill.warehouse.storage.facts.merge import Part, Stored
from spreadskill.warehouse.storage.transaction import Transaction, writing

__all__ = [
    "Catalogue",
    "Compute",
    "Dataset",
    "Kind",
    "Part",
    "Stored",
    "Transaction",
    "open_dataset",
    "opened",
    "set_grid",
    "set_mask",
    "store",
    "writing",
]
