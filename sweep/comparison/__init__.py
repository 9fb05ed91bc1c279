"""Which arm wins, by how much and how surely: the statistics, from runs to rankings."""
