"""Stock folders: stock.toml, plain tables and a posterior. docs/stock-folder.md describes them."""

from cra_mpe.stock.contents import Stock, stock_digest
from cra_mpe.stock.reading import read_stock
from cra_mpe.stock.settings import StockFile
from cra_mpe.stock.writing import write_stock

__all__ = ["Stock", "StockFile", "read_stock", "stock_digest", "write_stock"]
