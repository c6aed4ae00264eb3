"""The experiments of the four papers, rerun as published and with the optimum moved."""
