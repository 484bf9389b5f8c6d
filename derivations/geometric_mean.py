"""A derivation written by hand, in which symq checks each step."""

import symq

TITLE = "The mean of a geometric law, by differentiating its series"


def derive() -> symq.Derivation:
    notes = symq.Derivation(TITLE)
    notes.assume("0 < rho < 1")
    notes.text("Let $N$ take the value $n$ with probability")
    law = notes.define("p_n = (1 - rho) rho^n")
    notes.text("Each term of its mean is a derivative:")
    notes.define("E[N] = sum(n p_n, n, 0, inf)")
    notes.step("= (1 - rho) rho sum(n rho^(n - 1), n, 1, inf)", by=law)
    notes.step("= (1 - rho) rho diff(sum(rho^n, n, 0, inf), rho)", "term by term")
    notes.step("= (1 - rho) rho diff(1/(1 - rho), rho)", "geometric series")
    notes.step("= rho/(1 - rho)")
    notes.answer()
    return notes
