"""From a job to its plan and tasks, and the ways to run them; checking a store, and clearing it."""
