"""How trouble with the cluster is reported."""


class ClusterError(OSError):
    """Ray couldn't start, or was lost. No run is to blame, so none is stored as failed."""


class NoAnswer(ClusterError):
    """A server took the connection and then said nothing, so what it runs may well be running still."""
