"""Many certified runs, over seeds and swept values, on Dask distributed."""

from certify.campaigns.conductor import campaign
from certify.campaigns.outcomes import Campaign

__all__ = ["Campaign", "campaign"]
