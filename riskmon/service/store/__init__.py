"""What outlives the process: the journal, alarms, history and the outbox, in SQLite or PostgreSQL."""
