"""Two random variables with a joint table."""
