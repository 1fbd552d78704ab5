"""A table file's model, by the file's path."""

from hpcpot.kinds.reading import TermChoice, error_sources_in, model_in
from hpcpot.tables.reader import open_tables


def read_model(path, pair=None, without=()):
    with open_tables(path) as reader:
        return model_in(reader, TermChoice.parse(pair, without))


def read_with_errors(path, choice, dynamics):
    with open_tables(path) as reader:
        model = model_in(reader, choice)
        return model, error_sources_in(reader, model, dynamics)
