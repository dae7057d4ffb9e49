"""Classical estimators and their intervals."""
