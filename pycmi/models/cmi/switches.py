"""The switches of a response: which terms may enter which channel, and how often each is tried."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pycmi._kernels.cmi.sweep import CONSTANTS
from pycmi.models.cmi.basis.scores import Floats
from pycmi.models.cmi.basis.terms import INTERCEPT, MOST_SOURCES, Term
from pycmi.models.cmi.prior import CMIPrior
from pycmi.models.cmi.responses import Part
from pycmi.models.cmi.search.greedy import STRONG, Choice
from pycmi.models.cmi.search.library import Library

Integers = NDArray[np.intc]

MEAN, SPREAD, EXPERT = CONSTANTS["MEAN"], CONSTANTS["SPREAD"], CONSTANTS["EXPERT"]
SPREAD_LOG_ODDS, EXPERT_LOG_ODDS = -1.2, -2.5
HOPELESS = -6.0  # the log odds below which a term that the search tried gets no switch
EXPERTS_WITH_TERMS, MOST_SPREAD_LEVELS, PAIRED = 3, 12, 12
# How often a switch that is off is tried: by band, in a table of few inputs.
BAND_RATES, PRODUCT_RATE, EXPERT_RATE, FEW_INPUTS = (0.5, 0.12, 0.02, 0.01, 0.005), 0.03, 0.06, 24
STRONG_DEATH_RATE, LEISURE = 0.15, 0.3
# Classes that can be separated leave the coefficients' size to the prior, so its tails are lighter.
BINARY_SLAB_FACTOR, BINARY_SLAB_FREEDOM = 1.6, 3.0


class Switch(NamedTuple):
    term: Term
    channel: int
    log_odds: float
    birth_rate: float
    death_rate: float = 1.0
    column: int = 0  # in the SPREAD channel, which of the term's columns
    start: float = 0.0  # the prior variance at which the search had it on


class Plan(NamedTuple):
    """A response's switches, and the rest of its prior."""

    switches: list[Switch]
    entry: float  # the log odds for each input that a switch brings in
    slab_scale: float
    slab_freedom: float

    def at_most(self, columns: int) -> "Plan":
        """Drop the least promising terms beyond this many columns, but no line or chosen term."""
        kept: set[Term] = set()
        for switch in sorted(self.switches, key=lambda s: (not s.start, -s.birth_rate)):
            term = switch.term
            essential = switch.start or (len(term.factors) == 1 and term.log_odds == 0)
            if term not in kept and (essential or term.width <= columns):
                kept.add(term)
                columns -= term.width
        return self._replace(switches=[switch for switch in self.switches if switch.term in kept])


def plan_response(
    library: Library, allowed: int, part: Part, choice: Choice, entry: float, prior: CMIPrior
) -> Plan:
    """Plan for a response that may use the first inputs, and whose parts are like this one."""
    experts, spreads = part.experts, not part.binary
    shift = math.log(prior.mean_terms / CMIPrior.mean_terms)
    rates = dict(_standing_terms(library, allowed, choice))
    for term, odds in choice.odds.items():
        if odds > HOPELESS:
            rates[term] = max(rates.get(term, 0.02), math.exp(min(odds + 1.5, 0)))
    switches = [
        Switch(
            term,
            MEAN,
            term.log_odds + shift,
            rate,
            STRONG_DEATH_RATE if choice.odds.get(term, 0) > 2 * STRONG else 1.0,
            start=choice.variances.get(term, 0.0),
        )
        for term, rate in rates.items()
    ]
    lines = [term for term in rates if len(term.factors) == len(term.sources) == 1]
    for k in range(1, experts):
        switches.append(Switch(INTERCEPT, EXPERT + k, math.inf, 1.0))
        switches += [
            Switch(
                term, EXPERT + k, term.log_odds + EXPERT_LOG_ODDS + shift, rates[term] * EXPERT_RATE
            )
            for term in lines
            if k < EXPERTS_WITH_TERMS
            and term.factors[0][1] < 3
            and term.width <= MOST_SPREAD_LEVELS
        ]
    spread_odds = SPREAD_LOG_ODDS + math.log(prior.variance_terms)
    switches += [
        Switch(
            term, SPREAD, term.log_odds + spread_odds - math.log(term.width), rates[term], column=c
        )
        for term in lines
        if spreads and term.factors[0][1] < 2 and term.width <= MOST_SPREAD_LEVELS
        for c in range(term.width)
    ]
    if part.binary:
        switches = [_leisurely(switch) for switch in switches]
        return Plan(switches, entry, BINARY_SLAB_FACTOR * prior.slab_scale, BINARY_SLAB_FREEDOM)
    return Plan(switches, entry, prior.slab_scale, 1.0)


def _leisurely(switch: Switch) -> Switch:
    """Each try costs a yes-or-no part a pass over the rows, so its minor terms get fewer."""
    if switch.start or switch.term.log_odds >= 0:
        return switch
    birth, death = (LEISURE * rate for rate in (switch.birth_rate, switch.death_rate))
    return switch._replace(birth_rate=birth, death_rate=death)


def _standing_terms(library: Library, allowed: int, choice: Choice) -> Iterator[tuple[Term, float]]:
    """The terms that have a switch whatever the search made of them, with their birth rates."""
    used, rarity = set(choice.sources), min(1, FEW_INPUTS / allowed)
    eagerness = min(1 / rarity, 2)  # Among many inputs, those in use have more rivals.
    yield INTERCEPT, 1.0
    for term in compress(library.terms, library.shaped_by < allowed):
        (source,), band = term.sources, term.factors[0][1]
        if source in used:
            yield term, BAND_RATES[band] * eagerness / math.sqrt(1 + term.width / 20)
        elif source < allowed and (band < 2 or rarity > 0.2):
            yield term, BAND_RATES[band] * rarity / math.sqrt(1 + term.width / 20)
    leading = list(dict.fromkeys(j for term in choice.variances for j in term.sources))
    for j, k in combinations(range(allowed) if allowed <= PAIRED else leading[:PAIRED], 2):
        product = Term.of((library.main[j], 0), (library.main[k], 0))
        if product.allowed:
            yield product, PRODUCT_RATE / math.sqrt(product.width)


@dataclass(frozen=True, eq=False)
class SwitchTable:
    """The switches of all the responses, as the arrays that cython_ext/cmi/state.pxd describes."""

    first_switch: Integers
    entry: Floats
    slab_scale: Floats
    slab_freedom: Floats
    first: Integers
    width: Integers
    channel: Integers
    sources: Integers
    log_odds: Floats
    birth_rate: Floats
    death_rate: Floats
    start: Floats


def tabulate(plans: Sequence[Plan], starts: dict[Term, int]) -> SwitchTable:
    """``starts`` gives each term's first column of the design."""
    switches = [switch for plan in plans for switch in plan.switches]
    first_switch = np.cumsum([0, *(len(plan.switches) for plan in plans)], dtype=np.intc)
    first = np.array([starts[s.term] + s.column for s in switches], np.intc)
    channel = np.array([s.channel for s in switches], np.intc)
    padded = [(*s.term.sources, *[-1] * MOST_SOURCES)[:MOST_SOURCES] for s in switches]
    return SwitchTable(
        first_switch=first_switch,
        entry=np.array([plan.entry for plan in plans]),
        slab_scale=np.array([plan.slab_scale for plan in plans]),
        slab_freedom=np.array([plan.slab_freedom for plan in plans]),
        first=first,
        width=np.array([1 if s.channel == SPREAD else s.term.width for s in switches], np.intc),
        channel=channel,
        sources=np.array(padded, np.intc),
        log_odds=np.array([s.log_odds for s in switches]),
        birth_rate=np.array([s.birth_rate for s in switches]),
        death_rate=np.array([s.death_rate for s in switches]),
        start=np.array([s.start for s in switches]),
    )
