"""The report's sections on the table file itself: where it came from, and what it stores."""

from hpcpot import __version__
from hpcpot.report.listing import Listing
from hpcpot.report.page import Section
from hpcpot.tables.layout import flattened
from hpcpot.tables.reader import TableReader

_MOST_ROWS = 200


def provenance_section(reader: TableReader, file_name: str) -> Section:
    """Return the section that lists the file's versions, job and tables."""
    header = reader.header
    origin = [
        ("table file", file_name),
        ("computed by", f"hpcpot {reader.program_version}"),
        ("report by", f"hpcpot {__version__}"),
        ("fingerprint", header.fingerprint),
    ]
    tables = [(name, t.points, ", ".join(t.values)) for name, t in reader.tables.items()]
    listings = [
        Listing("File", ("item", "value"), origin),
        Listing(
            "The job's keys, in the units of the job file",
            ("key", "value"),
            list(flattened(header.job)),
        ),
        Listing("Stored tables", ("table", "rows", "values"), tables),
    ]
    return Section("Provenance", [], listings)


def stored_section(reader: TableReader) -> Section:
    """Return the scalar columns of each small table, for a job kind that has no plots."""
    listings = []
    for path, table in reader.tables.items():
        if table.points <= _MOST_ROWS:
            columns = {name: v for name, v in reader.read(table).items() if v.ndim == 1}
            header = [f"{name} ({table.columns[name]})".removesuffix(" (1)") for name in columns]
            listings.append(Listing(path, header, list(zip(*columns.values(), strict=True))))
    text = (
        f"Tables of up to {_MOST_ROWS} rows are shown; hpcpot export --format csv writes them all."
    )
    return Section("Results", [text], listings)
