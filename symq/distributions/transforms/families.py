"""The laws that a user gives by a transform."""
