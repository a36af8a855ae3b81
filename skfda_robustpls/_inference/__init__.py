"""What is built on a regressor: intervals, selection and tests."""
