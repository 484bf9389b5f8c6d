"""The birth-death method, for any rates.

The state moves from n to n + 1 at rate lambda_n and to n - 1 at rate mu_n. In the order of the
lecture: ``rates`` finds the states and the stretches with one formula; ``equations`` gives the
generator and the balance equations; ``product_form`` solves them; ``recurrence`` says when the
solution can be normalized; ``steady_state`` normalizes it; ``measures`` sums over it.
"""
