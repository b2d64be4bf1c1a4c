"""The work, threads, cluster and checkpoint of a batch, which a simulation uses too."""

from spm._batch.cards import DeviceFunction
from spm._batch.cards import every as every_card
from spm._batch.cards import taken as taken_cards
from spm._batch.checkpoint import KIND as CHECKPOINT
from spm._batch.checkpoint import Checkpoint
from spm._batch.cluster import distributed
from spm._batch.cluster import run as on_cluster
from spm._batch.jobs import BASE, Finished, Job, Record, Work, failure, named_fallbacks, overlaid
from spm._batch.jobs import changes as model_changes
from spm._batch.jobs import listed as jobs_of
from spm._batch.runner import CARD_CHUNK, check_running, locally
from spm._batch.runner import run as run_batch
from spm._batch.runner import table as table_of
from spm._batch.threads import default_workers
from spm._batch.threads import run as on_threads
from spm._batch.trial import Finding, finding
from spm._batch.trial import chosen as chosen_backend
from spm._batch.trial import trusted as trusted_cards
from spm._batch.warm import Start

__all__ = [
    "BASE",
    "CARD_CHUNK",
    "CHECKPOINT",
    "Checkpoint",
    "DeviceFunction",
    "Finding",
    "Finished",
    "Job",
    "Record",
    "Start",
    "Work",
    "check_running",
    "chosen_backend",
    "default_workers",
    "distributed",
    "every_card",
    "failure",
    "finding",
    "jobs_of",
    "locally",
    "model_changes",
    "named_fallbacks",
    "on_cluster",
    "on_threads",
    "overlaid",
    "run_batch",
    "table_of",
    "taken_cards",
    "trusted_cards",
]
