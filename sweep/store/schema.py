"""The columns of a results folder. Changing their meaning needs a new format version and a migration."""

import pyarrow as pa

FORMAT_VERSION = 4

TRACE = pa.list_(pa.struct([("evaluations", pa.int64()), ("seconds", pa.float64()), ("cost", pa.float64())]))

RUNS = pa.schema(
    [
        ("run_id", pa.string()),
        ("study", pa.string()),
        ("arm", pa.string()),
        ("algorithm", pa.string()),
        ("problem", pa.string()),
        ("instance", pa.string()),
        ("trial", pa.int64()),  # a validation run has its winner's number, a baseline run -1
        ("phase", pa.string()),
        ("seed", pa.int64()),
        ("status", pa.string()),
        ("score", pa.float64()),  # null in a failed run, like cost and solution
        ("cost", pa.float64()),
        ("solved", pa.bool_()),
        ("evaluations", pa.int64()),
        ("cpu_seconds", pa.float64()),
        ("stop_reason", pa.string()),
        ("params", pa.string()),
        ("solution", pa.string()),
        ("trace", TRACE),
        ("node", pa.string()),
        ("error", pa.string()),
        # With these, a comparison needs nothing but the rows.
        ("instance_digest", pa.string()),  # of the content: tells same name from same instance
        ("instance_size", pa.int64()),
        ("budget_evaluations", pa.int64()),
        ("budget_seconds", pa.float64()),
        ("minimize", pa.string()),
        ("best_known", pa.float64()),
        ("metrics", pa.string()),
        ("is_baseline", pa.bool_()),
        ("front", pa.string()),
        ("wall_seconds", pa.float64()),
        ("peak_memory", pa.int64()),
        ("clock", pa.string()),  # of budget_seconds, the trace and a goal in time; null is cpu
        ("budget_memory", pa.int64()),
        ("used_seconds", pa.float64()),  # on that clock, also after a target was reached
        ("started", pa.float64()),  # seconds since 1970, by the worker's clock
    ]
)

LATER_COLUMNS = RUNS.names[RUNS.names.index("minimize") + 1 :]
"""Parts that earlier releases wrote lack these, and are read with nulls in them."""

# A study adds one typed `param_<name>` column for each parameter of any of its arms.
TRIALS = pa.schema(
    [
        ("study", pa.string()),
        ("arm", pa.string()),
        ("algorithm", pa.string()),
        ("problem", pa.string()),
        ("trial", pa.int64()),
        ("state", pa.string()),  # complete, pruned (dropped by racing or capping) or failed
        ("value", pa.float64()),
        ("runs", pa.int64()),
        ("params", pa.string()),
    ]
)

LOGS = pa.schema(
    [
        ("run_id", pa.string()),
        ("command", pa.string()),
        ("exit_code", pa.int64()),
        ("stdout", pa.string()),
        ("stderr", pa.string()),
        ("size", pa.int64()),
        ("required", pa.bool_()),  # whether it is kept beyond the folder's limit
    ]
)
