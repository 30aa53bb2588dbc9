"""The losses by themselves, for the user's own training loop.

Those that compare two views take (2 * batch, features): all first views, and then all second views.
"""

from weeklong.methods.debiased import debiased_nt_xent
from weeklong.methods.masked_reconstruction import masked_l1
from weeklong.methods.moco import info_nce
from weeklong.methods.simclr import nt_xent
from weeklong.methods.simsiam import negative_cosine

__all__ = ["debiased_nt_xent", "info_nce", "masked_l1", "negative_cosine", "nt_xent"]
