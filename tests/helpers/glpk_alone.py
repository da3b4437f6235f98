"""Translate and solve model files with GLPK, and with none of our code."""

from contextlib import contextmanager

import swiglpk as glpk


@contextmanager
def _translated(model, data, output=None):
    glpk.glp_term_out(glpk.GLP_OFF)
    workspace, problem = glpk.glp_mpl_alloc_wksp(), glpk.glp_create_prob()
    try:
        assert glpk.glp_mpl_read_model(workspace, str(model), 1) == 0, model
        for path in data:
            assert glpk.glp_mpl_read_data(workspace, str(path)) == 0, path
        assert glpk.glp_mpl_generate(workspace, output and str(output)) == 0, model
        glpk.glp_mpl_build_prob(workspace, problem)
        yield workspace, problem
    finally:
        glpk.glp_mpl_free_wksp(workspace)
        glpk.glp_delete_prob(problem)


def glpk_optimum(model, *data, output=None):
    """The optimum, or None if nothing is feasible. `output` takes what the model prints."""
    with _translated(model, data, output) as (workspace, problem):
        settings = glpk.glp_iocp()
        glpk.glp_init_iocp(settings)
        settings.presolve = glpk.GLP_ON
        assert glpk.glp_intopt(problem, settings) in (0, glpk.GLP_ENOPFS)
        if glpk.glp_mip_status(problem) == glpk.GLP_NOFEAS:
            return None
        assert glpk.glp_mip_status(problem) == glpk.GLP_OPT
        assert glpk.glp_mpl_postsolve(workspace, problem, glpk.GLP_MIP) == 0
        return glpk.glp_mip_obj_val(problem)


def glpk_rows(model, *data):
    """Each row by name, as (lower, {column: coefficient}, upper). No bound reads as ±1.8e308."""
    with _translated(model, data) as (_, problem):
        size = glpk.glp_get_num_cols(problem) + 1
        where, what, rows = glpk.intArray(size), glpk.doubleArray(size), {}
        for i in range(1, glpk.glp_get_num_rows(problem) + 1):
            filled = range(1, glpk.glp_get_mat_row(problem, i, where, what) + 1)
            terms = {glpk.glp_get_col_name(problem, where[p]): what[p] for p in filled}
            lower, upper = glpk.glp_get_row_lb(problem, i), glpk.glp_get_row_ub(problem, i)
            rows[glpk.glp_get_row_name(problem, i)] = lower, terms, upper
        return rows


def glpk_bounds(model, *data):
    """Each column's (lower, upper), by name."""
    with _translated(model, data) as (_, problem):
        return {
            glpk.glp_get_col_name(problem, j): (
                glpk.glp_get_col_lb(problem, j),
                glpk.glp_get_col_ub(problem, j),
            )
            for j in range(1, glpk.glp_get_num_cols(problem) + 1)
        }
