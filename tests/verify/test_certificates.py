"""Hand-made certificates through `poslp.verify`: each check has a forgery that only it can stop."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest

import poslp
from poslp.errors import VerificationError
from poslp.model import Model
from poslp.model.certificate import Certificate, Kind
from poslp.model.give import widened
from poslp.result import Result, Status

pytestmark = pytest.mark.kernel

INF = math.inf
REFUTE, BOUND, SPLIT, _, CUT, FORM, SIDE = Kind
LEAF = Kind.LEAF, 0, {}
OPEN, NO_ROW = "a leaf does not reach the bound", "a multiplier is for a row or a side that is not there"
BAD_SPLIT, BAD_FORM = "a split is not at a whole value of one integer variable", "a cut's split is not on a form"
BAD_CUT, WRONG_SIGN = "a cut does not hold on both sides", "a cut's split has a multiplier of the wrong sign"


def model_of(cost, rows, lower=0, upper=1, integer=True):
    """Each row is its low side, its entries and its high side."""
    low, A, high = (np.array(each, float) for each in zip(*rows, strict=True))
    cost, lower, upper, integer = (np.full(len(cost), each, float) for each in (cost, lower, upper, integer))
    return Model(cost, A, low, high, lower, upper, range(len(low)), range(len(cost)), integer=integer > 0).checked()


def certificate_of(level, records):
    kinds, numbers, vectors = zip(*records, strict=True)
    entries = [entry for vector in vectors for entry in vector.items()]
    start = np.cumsum([0, *map(len, vectors)])
    return Certificate(level, kinds, numbers, start, [i for i, _ in entries], [value for _, value in entries])


def claim(model, certificate, bound, **fields):
    """Verify a result that has no point, and only this bound. An infinite one stands for `infeasible`."""
    status, x = Status.infeasible if bound == INF else Status.time_limit, np.clip(0, model.lower, model.upper)
    result = Result(status, x, INF, np.zeros(len(model.low)), bound, INF, 1.0, 0, 0, 0, "", [], 1e-6)
    poslp.verify(model, replace(result, **{"_integer": model.integer, "_certificate": certificate} | fields))


def refused(message):
    return pytest.raises(VerificationError, match=re.escape(message))


# A triangle to cover, which costs 2; one of three more variables, which costs 1; and a continuous variable.
MODEL = model_of(
    [1, 1, 1, 1, 1, 5, 0],
    [
        (1, [1, 1, 0, 0, 0, 0, 0], INF),
        (1, [0, 1, 1, 0, 0, 0, 0], INF),
        (1, [1, 0, 1, 0, 0, 0, 0], INF),
        (1, [0, 0, 0, 2, 2, 2, 0], INF),
        (-INF, [-1, 0, 0, 0, 0, 0, 1], 0.25),
    ],
    integer=[1, 1, 1, 1, 1, 1, 0],
)
LEVEL, THREE, BY_CUT = 2.9, {0: 1, 1: 1, 2: 1}, (BOUND, 0, {5: 1})
HONEST = [
    (CUT, 2, THREE),
    (FORM, 1, THREE),
    (SIDE, -1, THREE),
    (SIDE, 1, {}),
    (BOUND, 0, {}),  # 4: its reduced cost fixes variable 5 at 0
    (SPLIT, 0, {3: 1}),
    (REFUTE, 0, {3: 1}),  # 6: so variable 4 is 1
    BY_CUT,
    LEAF,
    BY_CUT,  # 9: where variable 3 is 1
    LEAF,
]
CERTIFICATE = certificate_of(LEVEL, HONEST)


def changed(changes):
    """The honest certificate, with a list of records in the place of some of its own."""
    return certificate_of(LEVEL, [new for k, old in enumerate(HONEST) for new in changes.get(k, [old])])


HARMLESS = {
    "as it is": {},
    "a first part that is empty": {4: [HONEST[4], (SPLIT, -1, {0: 1}), LEAF]},
    "a second part that is empty": {4: [HONEST[4], (SPLIT, 1, {0: 1})], 10: [LEAF, LEAF]},
    "a split beyond the upper bound": {4: [HONEST[4], (SPLIT, 7, {5: 1})], 10: [LEAF, LEAF]},
    "a split below the lower bound": {4: [HONEST[4], (SPLIT, -7, {3: 1}), LEAF]},
    "anything in a closed part": {8: [(SPLIT, 0.5, {99: 1}), (CUT, 9, {}), LEAF, (BOUND, 0, {99: 1}), LEAF]},
    "more moves than there is room for at first": {5: [(SPLIT, 1, {0: 1})] * 200 + [HONEST[5]], 10: [LEAF] * 201},
    "a whole cut, rounded up": {2: [(SIDE, 0, {0: 0.5, 1: 0.5, 2: 0.5})]},
}
FORGED = {
    "no reduced-cost fixing": ({4: []}, 7, OPEN),
    "no propagation": ({6: []}, 7, OPEN),
    "no bound in the first part": ({7: []}, 7, OPEN),
    "no bound in the second part": ({9: []}, 9, OPEN),
    "a weaker cut": ({0: [(CUT, 1, THREE)]}, 8, OPEN),
    "a fixing from the first part": ({5: [(SPLIT, 0, {0: 1}), HONEST[5]], 10: [LEAF, BY_CUT, LEAF]}, 13, OPEN),
    "a bound that is no refutation": ({7: [(REFUTE, 0, {5: 1})]}, 8, OPEN),
    "multipliers that overflow": ({9: [(BOUND, 0, {0: 1e308, 1: 1e308})]}, 10, OPEN),
    "a split at the lower bound": ({9: [(SPLIT, 0, {0: 1}), LEAF, BY_CUT]}, 10, OPEN),
    "a split just below the upper bound": ({9: [(SPLIT, 0, {0: 1}), BY_CUT, LEAF]}, 12, OPEN),
    "a dropped branch": ({9: [], 10: []}, 9, "a part of a split is missing"),
    "a dropped branch in a closed part": ({10: [HONEST[5], LEAF]}, 12, "a part of a split is missing"),
    "a dropped split": ({5: [], 6: [], 7: [], 8: []}, 6, OPEN),
    "a record after the end": ({10: [LEAF, LEAF]}, 10, "the tree ends before its records do"),
    "a split on a continuous variable": ({5: [(SPLIT, 0, {6: 1})]}, 5, BAD_SPLIT),
    "a split at a fraction": ({5: [(SPLIT, 0.5, {3: 1})]}, 5, BAD_SPLIT),
    "a split where floats skip numbers": ({5: [(SPLIT, 2.0**53, {3: 1})]}, 5, BAD_SPLIT),
    "a split on no variable": ({5: [(SPLIT, 0, {})]}, 5, BAD_SPLIT),
    "a split on two variables": ({5: [(SPLIT, 0, {3: 1, 4: 1})]}, 5, BAD_SPLIT),
    "a split on a variable that is not there": ({5: [(SPLIT, 0, {2**31 - 1: 1})]}, 5, BAD_SPLIT),
    "a row that is not there": ({7: [(BOUND, 0, {6: 1})]}, 7, NO_ROW),
    "a cut that is yet to come": ({0: [BY_CUT, HONEST[0]]}, 0, NO_ROW),
    "a high side that is not there": ({6: [(REFUTE, 0, {3: -1})]}, 6, NO_ROW),
    "a low side that is not there": ({6: [(REFUTE, 0, {4: 1})]}, 6, NO_ROW),
    "a cut's high side": ({7: [(BOUND, 0, {5: -1})]}, 7, NO_ROW),
    "a cut that rests on itself": ({2: [(SIDE, 0, {5: 1})]}, 0, NO_ROW),
    "a cut below a split": ({6: HONEST[:4]}, 6, "a cut is not at the root"),
    "a cut in the last part": ({9: HONEST[:4]}, 9, "a cut is not at the root"),
    "a cut with one side": ({3: []}, 0, "a cut lacks its derivation"),
    "a cut with no form": ({1: []}, 0, "a cut lacks its derivation"),
    "a cut at the very end": ({k: [] for k in range(1, 11)}, 0, "a cut lacks its derivation"),
    "a form with a fraction": ({1: [(FORM, 1, THREE | {2: 0.5})]}, 0, BAD_FORM),
    "a form with a continuous variable": ({1: [(FORM, 1, THREE | {6: 1})]}, 0, BAD_FORM),
    "a form with a variable that is not there": ({1: [(FORM, 1, THREE | {7: 1})]}, 0, BAD_FORM),
    "a form split at a fraction": ({1: [(FORM, 1.5, THREE)]}, 0, BAD_FORM),
    "a form split where floats skip numbers": ({1: [(FORM, 2.0**53, THREE)]}, 0, BAD_FORM),
    "a cut with a variable that is not there": ({0: [(CUT, 2, THREE | {7: 1})]}, 0, "a cut has a variable that is not"),
    "a wrong sign on the first side": ({2: [(SIDE, 1, {})]}, 0, WRONG_SIGN),
    "a wrong sign on the second side": ({3: [(SIDE, -1, THREE)]}, 0, WRONG_SIGN),
    "a cut that is too deep": ({0: [(CUT, 2.001, THREE)]}, 0, BAD_CUT),
    "a cut that fails on the first side": ({2: [(SIDE, 0, {})]}, 0, BAD_CUT),
    "a cut that fails on the second side": ({3: [(SIDE, 0, {})]}, 0, BAD_CUT),
    "a cut with a fraction, rounded up": ({0: [(CUT, 2, THREE | {2: 0.75})]}, 0, BAD_CUT),
    "a cut with a continuous variable, rounded up": ({0: [(CUT, 2, THREE | {6: 1})]}, 0, BAD_CUT),
    "a cut whose sum overflows": ({3: [(SIDE, 1e308, {})]}, 0, BAD_CUT),
    "a form with no cut": ({4: [HONEST[1]]}, 4, "it is out of place"),
    "a third side": ({4: [HONEST[3]]}, 4, "it is out of place"),
    "an unknown kind": ({4: [(7, 0, {})]}, 4, "it is out of place"),
}
NO_LISTS, LENGTHS = "the certificate is not a level with five lists", "the certificate's lists differ in length"
NOT_FINITE, UNSORTED = "offsets that fall, or a number that is not finite", "whose indices do not rise from 0"


def with_entry(name, k, value):
    part = list(getattr(CERTIFICATE, name))
    part[k] = value
    return CERTIFICATE._replace(**{name: part})


MALFORMED = {
    "a plain tuple": (tuple(CERTIFICATE), NO_LISTS),
    "a table": (CERTIFICATE._replace(kinds=[CERTIFICATE.kinds]), NO_LISTS),
    "a number for a list": (CERTIFICATE._replace(values=1.0), NO_LISTS),
    "no level": (CERTIFICATE._replace(level=None), NO_LISTS),
    "a word": (with_entry("numbers", 0, "two"), NO_LISTS),
    "a list in a list": (with_entry("values", 0, [1, 1]), NO_LISTS),
    "an index beyond 64 bits": (with_entry("places", 0, 2**70), NO_LISTS),
    **{
        f"too few {name}": (CERTIFICATE._replace(**{name: getattr(CERTIFICATE, name)[:-1]}), LENGTHS)
        for name in Certificate._fields[1:]
    },
    "nothing at all": (Certificate(LEVEL, [], [], [], [], []), LENGTHS),
    "no records": (Certificate(LEVEL, [], [], [0], [], []), "a part of a split is missing"),
    "a first offset below 0": (with_entry("start", 0, -1), LENGTHS),
    "a last offset beyond the end": (with_entry("start", -1, 99), LENGTHS),
    "an offset that falls": (with_entry("start", 1, 10**9), NOT_FINITE),
    "a level that is no number": (CERTIFICATE._replace(level=math.nan), NOT_FINITE),
    "an infinite number": (with_entry("numbers", 0, -INF), NOT_FINITE),
    "a value that is no number": (with_entry("values", 0, math.nan), NOT_FINITE),
    "an index twice": (with_entry("places", 1, 0), UNSORTED),
    "an index that falls": (with_entry("places", 1, 99), UNSORTED),
    "an index below 0": (with_entry("places", 0, -1), UNSORTED),
}


@pytest.mark.parametrize("name", HARMLESS)
def test_an_honest_certificate(name):
    claim(MODEL, changed(HARMLESS[name]), 3)


@pytest.mark.parametrize("name", FORGED)
def test_a_forged_record(name):
    changes, record, message = FORGED[name]
    with refused(f"fails at record {record}: {message}"):
        claim(MODEL, changed(changes), 3)


@pytest.mark.parametrize("name", MALFORMED)
def test_malformed_arrays(name):
    certificate, message = MALFORMED[name]
    with refused(message):
        claim(MODEL, certificate, 3)


@pytest.mark.parametrize(
    ("certificate", "bound", "message"),
    [
        (CERTIFICATE, 3.001, "the certificate proves only 3.0"),
        (CERTIFICATE, INF, "does not prove infeasibility, but a bound of 3.0"),
        (CERTIFICATE._replace(level=3.001), 4, OPEN),
        (CERTIFICATE._replace(level=INF), INF, OPEN),
        (certificate_of(-INF, [LEAF]), 0, "the certificate is for a bound of -inf"),
        (certificate_of(-INF, [LEAF]), INF, "does not prove infeasibility"),
    ],
)
def test_a_claim_beyond_the_certificate(certificate, bound, message):
    with refused(message):
        claim(MODEL, certificate, bound)


@pytest.mark.parametrize("bound", [3, INF])
def test_a_certificate_needs_integer_variables(bound):
    with refused("has a certificate, but no integer variables"):
        claim(replace(MODEL, integer=None), CERTIFICATE, bound)


def test_a_refutation_is_no_finite_bound():
    model = model_of([1, 1], [(1, [2, -2], 1)])
    by_rows = [(REFUTE, 0, {0: 1}), (REFUTE, 0, {0: -1})]
    certificate = certificate_of(INF, [*by_rows, *by_rows, LEAF])
    claim(model, certificate, INF)
    with refused("the certificate is for a bound of inf"):
        claim(model, certificate, 5)


def test_the_common_divisor_of_a_whole_row():
    rows = [(1, [4, -6, 0], 9), (-7, [0, -3, 0], 7), (0.25, [0.5, 0.5, 0], 0.75), (1, [2, 0, 2], 3)]
    lp = widened(model_of([1, 1, 1], rows, -INF, INF, [1, 1, 0]), give=False)
    assert (lp.low.tolist(), lp.high.tolist()) == ([2, -6, 0.25, 1], [8, 6, 0.75, 3])


@pytest.mark.parametrize(
    ("row", "upper", "is_whole"),
    [
        ((1, [2, 1], INF), 5, True),
        ((1, [2, 1], INF), 4.5, False),
        ((1.5, [2, 1], INF), 5, False),
        ((1, [0.5, 1], INF), 5, False),
        ((1, [2, 2], INF), 5, False),
    ],
)
def test_a_split_on_a_variable_that_is_whole_unasked(row, upper, is_whole):
    model = model_of([1, 1], [row], upper=[1, upper], integer=[1, 0])
    certificate = certificate_of(-0.5, [(SPLIT, 0, {1: 1}), (BOUND, 0, {}), LEAF, (BOUND, 0, {}), LEAF])
    if is_whole:
        return claim(model, certificate, 0)
    with refused(BAD_SPLIT):
        claim(model, certificate, 0)


@pytest.mark.parametrize(
    ("cost", "integer", "level", "proved"),
    [
        ([0.3, 0.3], 1, 0.1, 0.3),
        ([0.3, 0.5], 1, 0.12, 0.2),
        ([0.3, 0.3], [1, 0], 0.1, 0.1),
        ([1 / 3] * 2, 1, 0.1, 0.1),
    ],
)
def test_a_bound_rises_to_the_next_step_of_the_objective(cost, integer, level, proved):
    model = model_of(cost, [(1, [2, 2], INF)], integer=integer)
    certificate = certificate_of(level, [(BOUND, 0, {0: 0.15}), LEAF])
    claim(model, certificate, proved)
    with refused("proves only"):
        claim(model, certificate, proved + 1e-6)


def test_a_level_that_is_a_step_but_for_its_decimals_does_not_rise():
    model = model_of([0.1, 0.1], [(0, [1, 1], INF)], -1, 1)
    with refused("proves only"):
        claim(model, certificate_of(math.nextafter(-0.3, 0), [(BOUND, 0, {}), LEAF]), -0.2)


def test_steps_beside_the_largest_bounds():
    model = model_of([0.6], [(-INF, [1], INF)], -1e308, 1e308)
    claim(model, certificate_of(-7e307, [(BOUND, 0, {}), LEAF]), -7e307)


TWICE = [(0, [1, -1, 0, 0], 0)] * 2  # opposite multipliers on these make any reduced cost look like rounding
# The optimum is −1, at (3, 3, 1, 0).
FAR = model_of([-1 / 3, 0, 0, 0], [*TWICE, (-INF, [1, 0, -3, 0], 0), (-INF, [0, 0, 1, 1], 1)], upper=[INF, INF, 1, 1])
EXCESS = 5e-13  # of a multiplier, which passes for rounding
COVER = model_of([1, 1], [(5, [1, 1], INF)], upper=INF)
FALSE = {
    "a waiver that is not negligible": (FAR, -0.1, [(BOUND, 0, {0: 1e13, 1: -1e13})]),
    "a waiver beside a huge sum": (FAR, -0.1, [(BOUND, 0, {0: 1e13, 1: -1e13, 3: -1e12}), (BOUND, 0, {2: -1 / 3})]),
    "a waiver of more than rounding": (replace(COVER, cost=np.full(2, 1 / 3)), 1, [(BOUND, 0, {0: 1 / 3 + 1e-11})]),
    "a waiver that gains a step": (COVER, 5 + EXCESS, [(BOUND, 0, {0: 1 + EXCESS})]),
    "a waiver in a refutation": (
        model_of([0] * 4, [*TWICE, (5, [1, 1, 0, 0], INF)], upper=INF),
        INF,
        [(REFUTE, 0, {0: 1e13, 1: -1e13, 2: 1})],
    ),
    "a waiver beside near bounds": (
        model_of([1 / 3] * 2, [(5, [1, 1], INF)], upper=9),
        5 / 3 + EXCESS,
        [(BOUND, 0, {0: 1 / 3 + EXCESS})],
    ),
    "a cost lost in the rounding of its column": (
        model_of([-1, 0, 0, 0], TWICE),
        -0.5,
        [(BOUND, 0, {0: 1e17, 1: -1e17})],
    ),
    "a term lost in the rounding of the sum": (
        model_of([1, 1, 1], [(-INF, [1, 1, 1], INF)], [1e17, -1, -1e17], [1e17, 0, -1e17]),
        -0.5,
        [(BOUND, 0, {})],
    ),
    "products that underflow": (
        model_of([0, 0], [(1, [1e-50, 1e-50], INF)], upper=1e300),
        INF,
        [(REFUTE, 0, {0: 1e-280})],
    ),
    "a row that is just met": (model_of([0, 0], [(2, [1, 1], INF)]), INF, [(REFUTE, 0, {0: 1})]),
    "a bound on one of two endless variables": (
        model_of([1, 0], [(0, [1, 1], INF)], -INF, INF),
        -0.5,
        [(REFUTE, 0, {0: 1}), (BOUND, 0, {})],
    ),
    "a continuous variable rounded": (
        model_of([0, 1], [(1, [0.5, 2], INF)], integer=[1, 0]),
        0.26,
        [(REFUTE, 0, {0: 1}), (BOUND, 0, {})],
    ),
    "one value too many cut off": (
        model_of([0, 1], [(4, [2, 2], INF)], upper=[1, 9]),
        1.5,
        [(REFUTE, 0, {0: 1}), (BOUND, 0, {})],
    ),
    "a column dropped that only a part has at 0": (
        model_of([0, -1], [(0, [1, 1], INF)]),
        -0.5,
        [(SPLIT, 0, {1: 1}), (SPLIT, 0, {0: 1}), *[(BOUND, 0, {}), LEAF] * 2, (BOUND, 0, {})],
    ),
}


@pytest.mark.parametrize("name", FALSE)
def test_arithmetic_proves_no_more_than_is_true(name):
    model, level, records = FALSE[name]
    with refused(f"fails at record {len(records)}: {OPEN}"):
        claim(model, certificate_of(level, [*records, LEAF]), level)


def test_rounding_is_waived_where_a_bound_is_missing():
    claim(COVER, certificate_of(4.5, [(BOUND, 0, {0: 1 + EXCESS}), LEAF]), 5)


def test_nothing_is_waived_in_a_cut():
    cut = [(CUT, 6, {0: 1, 1: 1}), (FORM, 0, {}), *[(SIDE, 0, {0: 1 + EXCESS})] * 2]
    with refused(BAD_CUT):
        claim(COVER, certificate_of(5.5, [*cut, (BOUND, 0, {1: 1}), LEAF]), 6)


def test_a_row_bounds_its_one_endless_variable():
    model = model_of([0, 1], [(1, [0.5, 2], INF)], [0, -INF], [1, INF], [1, 0])
    claim(model, certificate_of(0.2499, [(REFUTE, 0, {0: 1}), (BOUND, 0, {}), LEAF]), 0.2499)
