"""The machine around a job: memory, processors, temporary files and progress."""
