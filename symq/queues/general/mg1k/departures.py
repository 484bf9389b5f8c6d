"""The finite chain embedded at departures, its solution, and the step to time averages."""

from collections.abc import Sequence

import sympy as sp

from symq.algebra.expansion import NoSeriesError, expansion
from symq.algebra.nodes import DerivativeAt, Factors, Measure, Named, Ratio, terms
from symq.algebra.trees import big, free, nodes, raw, relation, replace
from symq.algebra.values import decimal
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain, by
from symq.derivation.record import MatrixDisplay, Step, Table, Text
from symq.derivation.substitution import value_of
from symq.errors import NoAnswerError
from symq.queues.general.mg1.arrivals import during_a_service, missed
from symq.queues.general.mg1k import numerical
from symq.queues.general.mg1k.recursion import Solution, exactly
from symq.queues.general.mg1k.room import MAX_WRITTEN_OUT, Room

ZERO, ONE = sp.S.Zero, sp.S.One
MAX_EXACT = 12
MAX_WITH_LETTERS = 40
SHOWN_ROWS = 12
CHAIN = "The chain embedded at departures"


def _is_elementary(formula: sp.Expr) -> bool:
    kinds = (sp.Add, sp.Mul, sp.Pow, sp.exp, sp.log)
    return all(node.is_Atom or isinstance(node, kinds) for node in nodes(formula))


def _stays_short(function: sp.Expr, capacity: int) -> bool:
    """Whether the exact answer, a rational function of its irrational parts, is worth having."""
    parts = {n for n in nodes(function) if n.is_Function or (n.is_Pow and not n.exp.is_Integer)}
    return capacity <= max(MAX_EXACT // max(len(parts), 1), 3)


def _poisson(room: Room, j: sp.Expr) -> sp.Expr:
    mean = room.rate * room.service.symbol
    return sp.exp(-mean) * (mean**j if j.is_Integer else raw(sp.Pow, mean, j)) / sp.factorial(j)


def _generating_function(room: Room) -> sp.Expr:
    transform = value_of(room.argument, room.service.lst().formula)
    return replace(transform, {room.setting.s: room.rate * (1 - room.setting.z)})


@lemma
def solution(room: Room) -> Solution:
    """It writes only what it needs to know of the service law."""
    service, argument, z, capacity = room.service, room.argument, room.setting.z, room.capacity
    if room.load().formula is sp.oo:
        raise NoAnswerError(
            "the service time has an infinite mean, so in the long run the system is always full "
            "and the throughput is 0",
            "take a service law with a finite mean",
        )
    rho, orders = value_of(argument, room.rho), range(capacity - 1)
    if not service.law.is_known:
        return exactly([room.term("a", j) for j in orders], rho)
    function = _generating_function(room)
    is_numeric, is_elementary = free(function) | free(rho) <= {z}, _is_elementary(function)
    if is_numeric and is_elementary and not _stays_short(function, capacity):
        return numerical.from_series(function, z, rho, capacity)
    if (
        is_numeric
        and not is_elementary
        and service.shape().densities
        and not service.shape().masses
    ):
        mean = value_of(argument, service.E())
        return numerical.from_density(service.shape(), room.setting.t, room.rate, mean, capacity)
    if capacity > MAX_WITH_LETTERS:
        raise NoAnswerError(
            f"for this law, formulas are derived up to the capacity {MAX_WITH_LETTERS}",
            "give each parameter a value, or take a smaller capacity",
        )
    try:
        return exactly(expansion(function, z, ZERO, capacity - 2, argument.scope), rho)
    except NoSeriesError:
        means = (service.expectation(_poisson(room, sp.Integer(j))) for j in orders)
        return exactly([value_of(argument, known.formula) for known in means], rho)


def _is_listed(room: Room) -> bool:
    return room.is_small and solution(room).error is None


@lemma
def _arrivals(room: Room) -> None:
    """The a_j."""
    found, argument, j, z = solution(room), room.argument, room.j, room.setting.z
    general = during_a_service(room)
    argument.section("Arrivals during a service")
    argument.say(
        "The probability of {} is the coefficient of {} there:",
        relation(room["V"].symbol, "==", j),
        z**j,
    )
    Chain(argument, room.sequence("a")(j)).cited(Measure("E", _poisson(room, j)), by(general.step))
    if not room.service.law.is_known:
        argument.say("These depend on the whole service law, so they stay in the answers.")
    elif _is_listed(room):
        function = _generating_function(room)
        if _is_elementary(function):
            argument.say("For the given law,")
            Chain(argument, room.service.L(missed(room, z))).equals(
                function, by(room.service.lst().step)
            )
        argument.say("The chain needs these:")
        for order, value in enumerate(found.arrivals):
            chain = Chain(argument, room.term("a", order))
            if _is_elementary(function):
                slope = DerivativeAt(function, z, sp.Integer(order), ZERO)
                argument.define(
                    chain.head,
                    slope / sp.factorial(order) if order else replace(function, {z: ZERO}),
                )
                chain.equals(value).result(slack=-1000)
            else:
                chain.by_definition(value, "").result(slack=-1000)


def matrix(room: Room, a: Sequence[sp.Expr]) -> list[list[sp.Expr]]:
    """The transition probabilities, from a_0 to a_(K-2)."""
    rows = []
    for state in range(room.capacity):
        skipped = max(state - 1, 0)
        reached = a[: room.capacity - 1 - skipped]
        rows.append([*[ZERO] * skipped, *reached, terms(ONE, *(-x for x in reached))])
    return rows


@lemma
def balance(room: Room) -> Step:
    _arrivals(room)
    argument, capacity, i, j = room.argument, room.capacity, room.i, room.j
    a, pi, count = room.sequence("a"), room.sequence("pi"), room["V"].symbol
    argument.section(CHAIN)
    argument.say(
        "Just after a departure no service is under way, so the numbers that departures leave "
        "behind form a Markov chain. Its largest state is {}. If one leaves {} jobs, the next "
        "leaves {}, unless that exceeds the largest state. The state 0 moves like the state 1, "
        "since a job must first arrive.",
        *(sp.Integer(capacity - 1), relation(i, ">=", ONE), terms(i, -ONE, count)),
    )
    if room.is_small:
        argument.say("The transition matrix is")
        rows = matrix(room, [room.term("a", k) for k in range(capacity - 1)])
        name = room.setting.letters.own("P", "Q", role="matrix")
        argument.add(MatrixDisplay(name, tuple(map(tuple, rows))))
    argument.say("The stationary probabilities {} of all but the largest state satisfy", pi(j))
    inflow = big(sp.Sum, Factors(pi(i), a(j - i + 1)), i, ONE, j + 1)
    when = [relation(j, ">=", ZERO), relation(j, "<=", capacity - 2)]
    return Chain(argument, pi(j), when).cited(terms(Factors(pi(ZERO), a(j)), inflow)).steps[-1]


def _total(room: Room) -> Named:
    return room.setting.letters.own("R", "H", role="total", kind=Named)


def _recursion(room: Room) -> None:
    equations, argument, found, i, j = balance(room), room.argument, solution(room), room.i, room.j
    a, r, pi = (room.sequence(role) for role in ("a", "r", "pi"))
    argument.section(CHAIN)
    argument.say(
        "Each equation in {} brings in one new unknown. So the ratios {} follow one from another, "
        "starting at {}:",
        *(equations, relation(r(j), "==", Ratio(pi(j), pi(ZERO))), relation(r(ZERO), "==", ONE)),
    )
    earlier = big(sp.Sum, Factors(r(i), a(j - i + 1)), i, ONE, j)
    rule = Chain(argument, r(j + 1)).cited(Ratio(terms(r(j), -a(j), -earlier), a(ZERO))).steps[-1]
    ratios = [ONE, *(room.term("r", k) for k in range(1, room.capacity))]
    if _is_listed(room):
        argument.say("With {} in turn,", rule)
        for k in range(room.capacity - 1):
            inflow = (-ratios[m] * room.term("a", k - m + 1) for m in range(1, k + 1))
            line = Ratio(terms(ratios[k], -room.term("a", k), *inflow), room.term("a", 0))
            chain = Chain(argument, ratios[k + 1]).by_theorem(line, "")
            chain.equals(found.ratios[k + 1]).result(slack=-1000)
    argument.say(
        "Let {} be their sum. The probabilities add up to 1, so {}.",
        relation(_total(room), "==", big(sp.Sum, r(j), j, ZERO, sp.Integer(room.capacity - 1))),
        relation(pi(j), "==", Ratio(r(j), _total(room))),
    )
    argument.define(_total(room), terms(*ratios))


@lemma
def time_averages(room: Room) -> None:
    """From here on each p_n is defined."""
    _recursion(room)
    argument, found, rho, j = room.argument, solution(room), room.rho, room.j
    p, pi, r = (room.sequence(role) for role in ("p", "pi", "r"))
    full, total = room.term("p", room.capacity), _total(room)
    admitted, scale = terms(ONE, -full), terms(ONE, Factors(rho, total))
    argument.section("From departures to time averages")
    argument.say(
        "Let {} be the long-run share of time with {} jobs. Poisson arrivals see these shares "
        "(PASTA), so the share {} of them is admitted. The admitted jobs find what the departures "
        "leave, since the number moves by single steps. Hence {} below the capacity. The server "
        "is busy for as long as the admitted work takes, so {}. The two equations for {} give",
        *(p(j), j, admitted, relation(p(j), "==", Factors(admitted, pi(j)))),
        *(relation(terms(ONE, -p(ZERO)), "==", Factors(rho, admitted)), p(ZERO)),
    )
    left = Factors(admitted, Ratio(ONE, total))
    share = Chain(argument, admitted).equals(Ratio(total, scale)).steps[-1]
    share.claim = (replace(1 - left, {admitted: share.right}), Factors(rho, share.right))
    argument.say("It follows that")
    Chain(argument, p(j), [relation(j, "<", room.capacity)]).cited(Ratio(r(j), scale))
    if not _is_listed(room):
        for n, value in enumerate(found.shares):
            argument.define(room.term("p", n), value)
        _tabulate(room, found)
        return
    argument.say("State by state,")
    for n, value in enumerate(found.shares):
        is_full = n == room.capacity
        line = (
            terms(ONE, -share.right) if is_full else Ratio(room.term("r", n) if n else ONE, scale)
        )
        Chain(argument, room.term("p", n)).by_theorem(line, "").equals(value).result(slack=-1000)


def _tabulate(room: Room, found: Solution) -> None:
    argument, j = room.argument, room.j
    if any(map(free, found.shares)):
        argument.say("The formulas are not listed for a capacity above {}.", str(MAX_WRITTEN_OUT))
        return
    how = "exactly" if found.error is None else "numerically, with spare digits for what cancels"
    argument.say("The recursion is carried out {}. Rounded, its values are", how)

    def row(n: int) -> tuple[Text, ...]:
        columns = (found.arrivals, found.ratios, found.shares)
        cells = (decimal(column[n], 6) if n < len(column) else "" for column in columns)
        return tuple(Text("{}", cell) for cell in (sp.Integer(n), *cells))

    rows = [row(n) for n in range(room.capacity + 1) if n < SHOWN_ROWS or n > room.capacity - 3]
    if len(rows) <= room.capacity:
        rows.insert(SHOWN_ROWS, (Text("..."),) * 4)
    head = (j, *(room.sequence(role)(j) for role in ("a", "r", "p")))
    argument.add(Table(tuple(Text("{}", name) for name in head), tuple(rows)))
