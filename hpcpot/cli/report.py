"""hpcpot report"""

from argparse import Namespace

from hpcpot.cli.properties import model_and_request
from hpcpot.cli.saving import check_replaceable, save_file, save_files
from hpcpot.errors import print_warning
from hpcpot.kinds.reading import kind_of, methods_of, read_doubts, read_model
from hpcpot.kinds.registry import part_of
from hpcpot.report.contents import contents
from hpcpot.report.page import render


def execute(arguments: Namespace) -> int:
    model, request = model_and_request(arguments)
    output = arguments.output or arguments.file.with_suffix(".html")
    check_replaceable(output)
    own = part_of(kind_of(arguments.file), "report")
    doubts = read_doubts(arguments.file, model, dynamics=False)
    borrowed = any(term.order == 2 and not term.computed for term in model.body_terms)
    computed = read_model(arguments.file, "computed") if borrowed else None
    sections, methods = own.sections if own else None, methods_of(arguments.file)
    found = contents(arguments.file, model, computed, doubts, request, sections, methods)
    page, images = render(found.title, found.sections)
    save_file(output, page)
    plots = output.with_name(f"{output.stem}-plots")
    save_files(plots, images.items())
    print(f"wrote {output}" + (f", and its plots as PNG and SVG in {plots}" if images else ""))
    for text in found.warnings:
        print_warning(text)
    return 0
