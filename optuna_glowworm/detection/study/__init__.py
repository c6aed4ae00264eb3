"""What a run keeps in its Optuna study, and opening the studies of every release."""
