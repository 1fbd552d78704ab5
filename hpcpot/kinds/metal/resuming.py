"""Resuming a metal's table file that was begun with other defaults than today's."""

from hpcpot.kinds.metal.keys import MetalJob
from hpcpot.kinds.metal.settings import MetalSettings
from hpcpot.tables.layout import Header


def default_tapers(stored: Header | None) -> dict[str, float]:
    """Return the tapers, in bohr by section, that the file's job left to their defaults."""
    if not stored:
        return {}
    job, settings = MetalJob.of(stored), MetalSettings.of(stored)
    tables = {"pairs": (job.pairs, settings.pairs), "triplets": (job.triplets, settings.triplets)}
    return {key: used.taper for key, (given, used) in tables.items() if not (given and given.taper)}


def with_stored_shears(job: MetalJob, stored: Header | None) -> MetalJob:
    """Return the job without sheared crystals, if its file has none and it asks for none."""
    keys, local = job.local_keys, MetalSettings.of(stored).local if stored else None
    if job.model != "local" or not local or "shears" in {*local.cells, *keys.model_fields_set}:
        return job
    return job.model_copy(update={"local": keys.model_copy(update={"shears": 0})})
