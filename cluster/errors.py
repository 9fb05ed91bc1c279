"""How trouble with the cluster is reported."""


class ClusterError(OSError):
    """Ray couldn't start, or was lost. No run is to blame, so none is stored as failed."""
