"""What every engine runs on: budgets, workers, memory, compiling, and HiGHS."""
