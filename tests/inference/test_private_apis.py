"""What we use of libraries' insides. A failure here names the thing that a new release has changed."""

from typing import NamedTuple

import numba
import numpy as np
import pytest

import bayes_hc as hc
from bayes_hc.core.stack import library
from bayes_hc.inference.evidence.exact_events import table_settings
from bayes_hc.inference.likelihoods.rate_table import likelihood_of
from bayes_hc.inference.nuts.density import posterior_density
from bayes_hc.inference.nuts.nutpie_internals import compiled_by_numba, native_model
from bayes_hc.inference.request import Request
from bayes_hc.kernels.late_code import as_helper, late_code
from bayes_hc.kernels.numba_internals import chosen, density_address, prefetch
from bayes_hc.kernels.packing import Packed, unpacked


@pytest.fixture(scope="module")
def density(grid_path):
    table = hc.node_table(grid_path)
    return posterior_density(likelihood_of(table, {}), table_settings(table, Request()).priors)


def test_pytensor_keeps_a_numba_function_in_vm_jit_fn():
    x = library("pytensor.tensor").dvector()
    function = library("pytensor").function([x], [2 * x], mode="NUMBA")
    assert compiled_by_numba(function)(np.ones(1))[0].tolist() == [2]


def test_numba_gives_the_address_of_an_overload(density):
    assert density_address(density.function, (np.ones(3), *density.data))
    assert density_address(density.function, (np.ones(3),)) is None


def test_nutpies_compiled_pymc_model_has_the_fields_that_we_fill():
    model = native_model(3, "density", "expand", "entries", "starts", None)
    given = model.compiled_logp_func, model.compiled_expand_func, model.user_data, model.initial_point_func
    assert given == ("density", "expand", "entries", "starts") and model.n_dim == 3


class Inner(NamedTuple):
    table: np.ndarray
    is_first: bool


class Outer(NamedTuple):
    count: int
    inner: Inner
    weight: float


def test_numbas_code_generator_takes_our_intrinsics_and_packed_tuples():
    @numba.njit
    def read(outer):
        prefetch(outer.inner.table, 10**12)
        table, is_first = unpacked(outer.inner)
        return chosen(is_first, table[0, 1], table[1, 2]) * outer.weight + outer.count

    table = np.arange(6, dtype=np.int16).reshape(2, 3)
    assert read(Packed(Outer(-7, Inner(table, False), 0.5))) == 5 * 0.5 - 7
    assert read(Packed(Outer(2, Inner(table, True), 3.0))) == 1 * 3 + 2
    assert read(Packed(Outer(0, Inner(table[::-1, ::-1], True), 1.0))) == 4


def test_numbas_libraries_let_a_helper_do_without_machine_code():
    def double(x):
        return 2 * x

    as_helper(double, double)
    outer = numba.njit(lambda x: double(x) + double(1))
    with late_code():
        assert outer(20) == 42
    ((helper,),) = [outer.typingctx.resolve_value_type(double).dispatcher.overloads.values()]
    assert helper.library.is_waiting and not outer.overloads[outer.signatures[0]].library.is_waiting
    assert numba.njit(lambda x: double(x))(4) == 8  # a user's own code can still link it
