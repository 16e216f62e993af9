"""Where the values lie: on a line, among the counts, or in several variables."""
