"""The matrices, completed: stocks tied to flows, revaluations and net worth."""
