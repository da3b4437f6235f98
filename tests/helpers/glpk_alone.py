"""Solve exported files with GLPK, and with none of our code."""

import swiglpk as glpk


def glpk_optimum(model, data):
    glpk.glp_term_out(glpk.GLP_OFF)
    workspace, problem = glpk.glp_mpl_alloc_wksp(), glpk.glp_create_prob()
    assert glpk.glp_mpl_read_model(workspace, str(model), 1) == 0
    assert glpk.glp_mpl_read_data(workspace, str(data)) == 0
    assert glpk.glp_mpl_generate(workspace, None) == 0
    glpk.glp_mpl_build_prob(workspace, problem)
    assert glpk.glp_simplex(problem, None) == glpk.glp_intopt(problem, None) == 0
    assert glpk.glp_mip_status(problem) == glpk.GLP_OPT
    optimum = glpk.glp_mip_obj_val(problem)
    glpk.glp_mpl_free_wksp(workspace)
    glpk.glp_delete_prob(problem)
    return optimum
