# The disjunctive model under outages, scenarios and stages.
# Includes are named from ampl/, the folder in which AMPL must run.
include disjunctive.mod;                    # (22)-(32) in each condition
include conditions/copies.mod;              # the conditions; a preventive dispatch
include conditions/shared_build.mod;        # one plan for all; what is built stays built
