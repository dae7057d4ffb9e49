"""What is concluded: estimators, posteriors, checks, studies and test plans."""
