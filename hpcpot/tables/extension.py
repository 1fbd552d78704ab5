"""Giving a table file further tables, with every finished block kept."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import closing
from pathlib import Path

import numpy as np

from hpcpot.tables.file_system import sync
from hpcpot.tables.layout import Header, Table, create_file
from hpcpot.tables.plain_file import PlainFile
from hpcpot.tables.reader import open_tables
from hpcpot.tables.writer import BlockWriter, dataset_offsets


def extend_file(
    path: Path,
    header: Header,
    tables: Sequence[Table],
    outdated: Collection[str] = (),
    moved: Mapping[str, int] | None = None,
) -> None:
    """Replace the file by one with `tables`, which include its old ones, perhaps longer.

    Tables named in `outdated` are left empty, and so are as many last blocks as `moved` has for a
    table's name. The file is replaced at the very end, or not at all.
    """
    larger = path.with_name(path.name + ".extended")
    try:
        create_file(larger, header, tables)
        offsets = dataset_offsets(larger)
        with closing(PlainFile(larger, offsets)) as file, open_tables(path) as reader:
            writer = BlockWriter(larger, header.fingerprint, file.write)
            for table in (old for old in reader.tables.values() if old.name not in outdated):
                kept = len(table.block_sizes) - (moved or {}).get(table.name, 0)
                for block in np.flatnonzero(reader.verify(table).done[:kept]).tolist():
                    rows = table.rows(block)
                    columns = {name: reader.read_rows(table, name, rows) for name in table.columns}
                    writer.write(table, block, columns)
        sync(larger)
        larger.replace(path)
    finally:
        larger.unlink(missing_ok=True)
