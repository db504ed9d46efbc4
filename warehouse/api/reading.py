"""What `reports` and `cli` use of the warehouse: reading scores."""

from spreadskill.warehouse.engine.connection import explained, identifier
from spreadskill.warehouse.query.conditions import one_of, plain
from spreadskill.warehouse.query.handle import Warehouse, staleness, why_absent
from spreadskill.warehouse.query.row_formats import write_rows
from spreadskill.warehouse.query.status import status
from spreadskill.warehouse.storage.catalogue import Catalogue

__all__ = [
    "Catalogue",
    "Warehouse",
    "explained",
    "identifier",
    "one_of",
    "plain",
    "staleness",
    "status",
    "why_absent",
    "write_rows",
]
